"""OpenFOAM cases, however they were saved."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from foam_cases import Case, flow

from compomap.errors import InputError
from compomap.io.inputs.ingest import ingest
from compomap.io.readers import read_solution, read_steps, read_times
from compomap.io.readers.references import referenced_files
from compomap.io.readers.via_vtk import process as vtk_process
from compomap.io.store.snapshots import read_snapshots, write_snapshots
from compomap.mesh.repair.weld import weld
from compomap.study import assembly, steps
from compomap.study.settings import Settings

pytestmark = pytest.mark.filterwarnings("error")
CYCLIC = {"bottom": "cyclic; neighbourPatch top", "top": "cyclic; neighbourPatch bottom", "outlet": "wall"}
RANKS = np.array([1, 0, 0, 2] * 3)


def assert_flow(solution, case, time):
    for name, values in flow(case.centres, time).items():
        np.testing.assert_allclose(solution.cell_fields[name], values, rtol=1e-6)


def sizes(solution):
    return {name: len(facets) for name, facets in solution.mesh.boundaries.items()}


@pytest.mark.parametrize("options", [{}, {"binary": True}, {"compressed": True}], ids=str)
def test_a_flat_case_has_its_cells_patches_and_times(tmp_path, options):
    case = Case(tmp_path / "Mach 2 é", **options)
    assert read_times(case.write()) == [0, 0.5, 10]
    last, first = read_steps(case.folder, [2, 0])
    assert (last.mesh.sizes.sum(), last.mesh is first.mesh) == (pytest.approx(2), True)
    assert sizes(last) == {"inlet": 3, "outlet": 3, "bottom": 4, "top": 4}
    assert (last.walls, last.periodic, last.node_fields) == (("bottom",), (), {})
    assert_flow(last, case, 10)
    assert_flow(first, case, 0)


def test_a_case_in_space_by_its_foam_file(tmp_path):
    case = Case(tmp_path, (4, 3, 2), CYCLIC | {"back": "patch", "front": "wall"})
    (case.write() / "case.foam").touch()
    with pytest.warns(UserWarning, match="3 time steps"):
        solution = read_solution(tmp_path / "case.foam")
    assert_flow(solution, case, 10)
    assert sizes(solution) == {"inlet": 6, "outlet": 6, "bottom": 8, "top": 8, "back": 12, "front": 12}
    assert (solution.walls, solution.periodic) == (("outlet", "front"), (("bottom", "top"),))
    files = {file.relative_to(tmp_path).as_posix() for file in referenced_files(tmp_path / "case.foam")}
    assert {"constant/polyMesh/points", "0.5/U"} < files


@pytest.mark.parametrize("binary", [False, True])
def test_a_decomposed_case_gives_the_whole_ones_nodes_and_cells(tmp_path, binary):
    case = Case(tmp_path, binary=binary)
    case.write(times=[0])
    first, last = read_steps(case.decompose(RANKS), [0, 2])
    assert last.mesh is first.mesh or np.array_equal(last.mesh.cells, first.mesh.cells)
    assert (last.mesh.points.tolist(), sizes(last)) == (first.mesh.points.tolist(), sizes(first))
    assert_flow(last, case, 10)


def test_a_moving_mesh_keeps_its_patches(tmp_path):
    case = Case(tmp_path)
    case.file(case.write() / "10/polyMesh/points", "vectorField", case.listed(case.points * [3, 1, 1]))
    first, last = read_steps(tmp_path, [0, 2])
    assert [first.mesh.sizes.sum(), last.mesh.sizes.sum()] == pytest.approx([2, 6])
    assert sizes(last) == sizes(first) == {"inlet": 3, "outlet": 3, "bottom": 4, "top": 4}


def test_directives_in_the_first_boundary_conditions_cost_no_field(tmp_path):
    case = Case(tmp_path)
    text = (case.write() / "0/U").read_text()
    (tmp_path / "0/U").write_text(text.replace("front { type empty; }", '#includeEtc "caseDicts/setConstraintTypes"'))
    for solution, time in zip(read_steps(tmp_path, [0, 1]), [0, 0.5], strict=True):
        assert_flow(solution, case, time)


def test_regions_make_one_mesh_without_the_one_that_they_were_cut_from(tmp_path):
    case = Case(tmp_path)
    case.write([1])
    case.decompose(np.arange(12) // 8, [1])
    for rank, region in enumerate(["fluid", "solid"]):
        (tmp_path / f"processor{rank}/constant").rename(tmp_path / "constant" / region)
        (tmp_path / f"processor{rank}/1").rename(tmp_path / "1" / region)
        shutil.rmtree(tmp_path / f"processor{rank}")
    solution = read_solution(tmp_path)
    assert solution.mesh.sizes.sum() == pytest.approx(2)
    expected = flow(case.centres, 1)["p"]
    np.testing.assert_allclose(np.sort(solution.cell_fields["p"]), np.sort(expected), rtol=1e-6)


def test_a_mesh_that_was_made_in_parallel_comes_in_pieces(tmp_path):
    case = Case(tmp_path)
    (solution,) = read_steps(case.decompose(RANKS, addressing=False), [1])
    assert len(weld(solution.mesh)[0].points) == 20
    assert sizes(solution) == {"inlet": 3, "outlet": 3, "bottom": 4, "top": 4}
    centres = np.pad(solution.mesh.points[solution.mesh.cells].mean(axis=1), [(0, 0), (0, 1)], constant_values=0.25)
    np.testing.assert_allclose(solution.cell_fields["p"], flow(centres, 0.5)["p"], rtol=1e-6)

    for lost in ("processor2/0.5", "processor2"):
        shutil.rmtree(tmp_path / lost)
        with pytest.raises(InputError, match=f"lacks the folder .*{lost}"):
            read_solution(Path(f"{tmp_path}#1"))


def test_the_patch_types_give_a_run_its_walls_and_periodic_pairs(tmp_path):
    snapshots = ingest([f"{Case(tmp_path, (6, 6, 1), CYCLIC).write()}#{k}" for k in range(3)], ["t"], [[0], [1], [2]])
    write_snapshots(tmp_path / "set.nc", snapshots)
    train = read_snapshots(tmp_path / "set.nc")
    settings = Settings.model_validate({"snapshots": {"table": ""}, "maps": {"kind": "compositional"}, "sensor": "p"})
    assert assembly.quantities_of(train, settings).walls == ["outlet"]
    assert len(steps.build_geometry(train, settings).planar.polytope.periodic)
    named = Settings.model_validate({"snapshots": {"table": "", "walls": ["inlet"]}})
    assert assembly.quantities_of(train, named).walls == ["inlet"]


def test_damage_is_named(tmp_path):
    Case(tmp_path).write(times=[1])
    (tmp_path / "1/p").write_bytes((tmp_path / "1/p").read_bytes().partition(b"\n)")[0])
    with pytest.raises(InputError, match=r"1/p, line \d+: it is cut short"):
        read_solution(tmp_path)
    faces = tmp_path / "constant/polyMesh/faces"
    faces.write_bytes(faces.read_bytes()[:400])
    with pytest.raises(InputError, match=r"VTK cannot read: .*faces"):
        read_solution(tmp_path)


def test_what_is_no_readable_case_is_named(tmp_path, monkeypatch):
    def refusal(path):
        with pytest.raises(InputError) as caught:
            read_solution(path)
        return str(caught.value)

    assert "no OpenFOAM case" in refusal(tmp_path)
    Case(tmp_path).write()
    assert f"Name it as {tmp_path}#1" in refusal(tmp_path / "0.5")
    assert "Name the folder of its case" in refusal(tmp_path / "0.5/p")
    monkeypatch.setattr(vtk_process, "find_spec", lambda _: None)
    assert "pip install vtk" in refusal(tmp_path)
    shutil.copytree(tmp_path / "10", tmp_path / "processors4/20")
    assert "collated" in refusal(tmp_path)
    shutil.rmtree(tmp_path / "processors4")
    shutil.rmtree(tmp_path / "constant")
    assert "blockMesh" in refusal(tmp_path)
