"""Files with several steps: their times, each step, and the last as the default."""

import json
from pathlib import Path

import numpy as np
import pytest
from reader_files import (
    COMSOL,
    GMSH_2,
    LEGACY,
    POINTS,
    TECPLOT,
    U,
    assert_sample,
    exodus_file,
    names,
    piece,
    read,
    refusal,
    save,
    vtu,
)

from compomap.errors import InputError
from compomap.io.inputs.drafting import draft_table
from compomap.io.readers import read_solution, read_steps, read_times
from compomap.io.readers.references import referenced_files

TIMES = [10.0, 0.5, 2.0]
MESH = """<Topology TopologyType="Mixed"><DataItem Dimensions="9">5 0 1 2 3 4 1 4 2</DataItem></Topology>
<Geometry GeometryType="XY"><DataItem Dimensions="5 2">0 0 1 0 1 1 0 1 2 0.5</DataItem></Geometry>"""


def text(values):
    return " ".join(map(str, values))


def step(time, name="u", points=POINTS):
    field = f'<PointData><DataArray Name="{name}" type="Float64">{text(time * U)}</DataArray></PointData>'
    return vtu(piece(points, [[0, 1, 2, 3], [1, 4, 2]], [9, 5], field))


def collection(folder, steps):
    files = [(time, save(folder, content, f"{k}.vtu").name) for k, (time, content) in enumerate(steps)]
    sets = "".join(f'<DataSet timestep="{time}" file=".\\{name}"/>' for time, name in files)
    return f'<VTKFile type="Collection"><Collection>{sets}</Collection></VTKFile>'


def pvd(folder):
    return collection(folder, [(time, step(time)) for time in TIMES])


def series(folder, content=step):
    files = [{"name": save(folder, content(time), f"at {time}").name, "time": time} for time in TIMES]
    return json.dumps({"file-series-version": "1.0", "files": files})


def temporal(times=TIMES, name="u", listed=""):
    def grid(time):
        field = f'<Attribute Name="{name}"><DataItem Dimensions="5">{text(time * U)}</DataItem></Attribute>'
        return "<Grid>" + f'<Time Value="{time}"/>' * (not listed) + f"{MESH}{field}</Grid>"

    return f'<Grid GridType="Collection" CollectionType="Temporal">{listed}{"".join(map(grid, times))}</Grid>'


def xdmf(*grids):
    return f"<Xdmf><Domain>{''.join(grids)}</Domain></Xdmf>"


def tecplot(_folder):
    head, _, zone = TECPLOT.partition("ZONE ")
    settings, *_, quad, triangle = zone.splitlines()
    rows = {time: "\n".join(map(text, np.column_stack([POINTS[:, :2], time * U]))) for time in TIMES}
    return head + "".join(f"ZONE {settings} SOLUTIONTIME={t}\n{rows[t]}\n{quad}\n{triangle}\n" for t in TIMES)


def gmsh(_folder):
    rows = {time: "\n".join(map(text, zip([10, 20, 30, 7, 50], time * U, strict=True))) for time in TIMES}
    return GMSH_2 + "".join(
        f'$NodeData\n1\n"u"\n1\n{time}\n3\n{k}\n1\n5\n{rows[time]}\n$EndNodeData\n' for k, time in enumerate(TIMES)
    )


def comsol(_folder):
    data = "".join(f"% Data (u @ t={time})\n" + "\n".join(map(str, time * U)) + "\n" for time in TIMES)
    return COMSOL[: COMSOL.index("% Data")] + data


def exodus_steps(folder):
    cells = {"connect1": ("QUAD4", [[1, 2, 3, 4]]), "connect2": ("TRI3", [[2, 5, 3]])}
    return exodus_file(folder, POINTS, cells, time_whole=TIMES, vals_nod_var1=np.outer(TIMES, U))


WRITERS = {
    "tecplot": tecplot,
    "gmsh": gmsh,
    "comsol": comsol,
    "exodus": exodus_steps,
    "pvd": pvd,
    "series": series,
    "xdmf": lambda _: xdmf(temporal()),
    "xdmf with a list of times": lambda _: xdmf(
        temporal(listed=f'<Time TimeType="List"><DataItem Dimensions="3">{text(TIMES)}</DataItem></Time>')
    ),
    "xdmf with a series for each field": lambda _: xdmf(temporal(sorted(TIMES), "v"), temporal()),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_steps_are_counted_in_the_order_of_time_and_share_their_mesh(tmp_path, writer):
    path = save(tmp_path, WRITERS[writer](tmp_path))
    assert read_times(path) == [0.5, 2, 10]
    late, early = read_steps(path, [2, 0])
    assert_sample(late, fields=False)
    assert late.mesh is early.mesh
    np.testing.assert_equal([late.node_fields["u"], early.node_fields["u"]], [10 * U, U / 2])

    with pytest.warns(UserWarning, match="3 time steps.*snapshots.times"):
        np.testing.assert_equal(read_solution(path).node_fields["u"], 10 * U)
    np.testing.assert_equal(read_solution(Path(f"{path}#1")).node_fields["u"], 2 * U)
    assert read_times(Path(f"{path}#1")) == [2]
    with pytest.raises(InputError, match="no step 3: name one from a file#0 to #2"):
        read_solution(Path(f"{path}#3"))


@pytest.mark.parametrize("content", [LEGACY, xdmf(f"<Grid>{MESH}</Grid>")], ids=["vtk", "xdmf"])
def test_a_single_solution_has_no_times(tmp_path, content):
    assert read_times(save(tmp_path, content)) is None
    assert_sample(*read_steps(tmp_path / "a file", [0]), fields=False)


def test_a_series_may_list_any_format(tmp_path):
    path = save(tmp_path, series(tmp_path, lambda time: LEGACY.replace("0 1 11 10 7", text(time * U))))
    assert [each.node_fields["u"][1] for each in read_steps(path, range(3))] == [0.5, 2, 10]


def test_a_mesh_may_move_between_steps(tmp_path):
    path = save(tmp_path, collection(tmp_path, [(time, step(1, points=time * POINTS)) for time in (1, 2)]))
    assert [each.mesh.sizes.sum() for each in read_steps(path, [0, 1])] == [1.5, 6]


def test_the_files_of_one_time_pool_their_fields_and_the_later_holds(tmp_path):
    solution = read(tmp_path, collection(tmp_path, [(1, step(5)), (1, step(3, "v")), (1, step(1))]))
    assert_sample(solution)
    np.testing.assert_equal(solution.node_fields["v"], 3 * U)


def test_the_blocks_of_a_lower_dimension_are_boundaries(tmp_path):
    save(tmp_path, step(1), "inside.vtu")
    save(tmp_path, vtu(piece(POINTS[[4, 1, 0]], [[2, 1], [1, 0]], [3, 3])), "wall.vtu")
    blocks = """<VTKFile type='vtkMultiBlockDataSet'><vtkMultiBlockDataSet><DataSet name='fluid' file='inside.vtu'/>
    <Block name='edges'><Piece name='hot wall'><DataSet file='wall.vtu'/><DataSet/></Piece></Block>
    </vtkMultiBlockDataSet></VTKFile>"""
    solution = read(tmp_path, blocks)
    assert_sample(solution)
    assert names(solution) == {"hot wall": [[0, 1], [1, 4]]}

    listed = referenced_files(save(tmp_path, series(tmp_path, lambda _: blocks)))
    assert [file.name for file in listed] == ["at 10.0", "at 0.5", "at 2.0", "inside.vtu", "wall.vtu"]
    (tmp_path / "wall.vtu").unlink()
    assert "wall.vtu, which is missing" in refusal(tmp_path, blocks)
    assert "none of VTK's XML data files" in refusal(tmp_path, blocks.replace("inside.vtu", "a file"))


def checkpoint(family, degree, unknowns, values):
    items = "".join(f'<DataItem Dimensions="{len(each)} 1">{text(each)}</DataItem>' for each in (unknowns, values))
    return xdmf(f"""<Grid><Topology TopologyType="Triangle"><DataItem Dimensions="2 3">0 1 3 0 2 3</DataItem></Topology>
    <Geometry GeometryType="XY"><DataItem Dimensions="4 2">0 0 2 0 0 1 2 1</DataItem></Geometry>
    <Attribute ItemType="FiniteElementFunction" ElementFamily="{family}" ElementDegree="{degree}" Name="T"
    Center="Other">{items}</Attribute></Grid>""")


def test_the_functions_of_a_fenics_checkpoint(tmp_path):
    scalar = checkpoint("CG", 1, [3, 2, 0, 3, 1, 0], [40, 30, 20, 10])
    assert read(tmp_path, scalar).node_fields["T"].tolist() == [10, 20, 30, 40]
    vector = checkpoint("CG", 1, [0, 2, 6, 1, 3, 7, 0, 4, 6, 1, 5, 7], range(8))
    assert read(tmp_path, vector).node_fields["T"].tolist() == [[0, 1], [2, 3], [4, 5], [6, 7]]
    assert read(tmp_path, checkpoint("DG", 0, [1, 0], [5, 6])).cell_fields["T"].tolist() == [6, 5]
    with pytest.warns(UserWarning, match="only the cells' corners are read"):
        quadratic = read(tmp_path, checkpoint("CG", 2, [0, 1, 3, 4, 5, 6, 0, 2, 3, 7, 5, 8], range(9)))
    assert quadratic.node_fields["T"].tolist() == [0, 1, 2, 3]
    with pytest.warns(UserWarning, match="RT1 elements are not read"):
        assert read(tmp_path, checkpoint("RT", 1, range(6), range(6))).node_fields == {}


def test_the_pieces_of_a_decomposed_exodus_file_are_one_mesh_and_one_run(tmp_path):
    square = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    for position, rank in np.ndindex(3, 2):
        blocks, values = {"connect1": ("QUAD4", [[1, 2, 3, 4]])}, [square[:, 0] + rank + position]
        content = exodus_file(tmp_path, square + [rank, 0], blocks, vals_nod_var1=values, time_whole=[0.0])  # noqa: RUF005
        save(tmp_path, content, f"pos{position}.e.2.{rank}")
    (tmp_path / "written.e").unlink()
    assert read_solution(tmp_path / "pos0.e.2.1").mesh.sizes.sum() == 2
    assert draft_table(tmp_path, tmp_path).table.split() == ["file,pos", *(f"pos{k}.e.2.0,{k}" for k in range(3))]
