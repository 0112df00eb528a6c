"""Every value of a file comes back from the model, or the account says why not."""

import meshio
import numpy as np
import pytest
from fluent_files import POINTS as CHANNEL
from fluent_files import write_legacy, zones
from foam_cases import Case
from reader_files import exodus_file, piece, save, vtu
from solutions import unregistered

from compomap.io.inputs.in_memory import snapshots_from
from compomap.model import Model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Sample:
    """A jittered lattice of quadrilaterals with a floor, and random values on its nodes, its cells and that floor."""

    def __init__(self, seed, run):
        shape = np.random.default_rng(seed)
        self.nx, self.ny = (int(n) for n in shape.integers(2, 6, 2))
        x, y = np.meshgrid(np.arange(self.nx + 1.0), np.arange(self.ny + 1.0))
        self.points = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()])
        self.points[:, :2] += shape.integers(-20, 20, (x.size, 2)) / 128
        corner = np.arange(x.size).reshape(x.shape)[:-1, :-1].ravel()
        self.cells = corner[:, None] + [0, 1, self.nx + 2, self.nx + 1]
        self.floor, self.random, self.written = self.cells[: self.nx, :2], np.random.default_rng([seed, run]), {}

    def values(self, name, *shape):
        """Draw some that single precision and five digits hold exactly."""
        values = self.random.integers(1, 9999, shape) / 1.0
        self.written[name] = np.append(self.written.get(name, []), values)
        return values


def words(values, separator=" "):
    return separator.join(f"{value:.8g}" for value in np.ravel(values))


def by_meshio(writer, suffix, **options):
    def write(s, folder):
        count, edges = len(s.cells), len(s.floor)
        on_cells = {
            "c": [s.values("c", count), s.values("c", edges)],
            "v": [s.values("v", count, 3), s.values("v", edges, 3)],
        }
        on_nodes = {"n": s.values("n", len(s.points)), "GlobalNodeId": s.values("GlobalNodeId", len(s.points))}
        mesh = meshio.Mesh(s.points, [("quad", s.cells), ("line", s.floor)], on_nodes, on_cells)
        writer(str(folder / f"a.{suffix}"), mesh, **options)
        return folder / f"a.{suffix}"

    return write


def multiblock(s, folder):
    def data(place, name, count, width=1):
        array = f'type="Float64" Name="{name}" NumberOfComponents="{width}" format="ascii"'
        return f"<{place}><DataArray {array}>{words(s.values(name, count, width))}</DataArray></{place}>"

    inside = data("PointData", "n", len(s.points)) + data("CellData", "c", len(s.cells), 4)
    save(folder, vtu(piece(s.points, s.cells, [9] * len(s.cells), inside)), "inside.vtu")
    on_floor = data("PointData", "heat", s.nx + 1) + data("CellData", "c", s.nx, 4)
    save(folder, vtu(piece(s.points[: s.nx + 1], s.floor, [3] * s.nx, on_floor)), "floor.vtu")
    blocks = "".join(
        f'<DataSet index="{k}" name="{name}" file="{name}.vtu"/>' for k, name in enumerate(["inside", "floor"])
    )
    return save(
        folder,
        f'<VTKFile type="vtkMultiBlockDataSet"><vtkMultiBlockDataSet>{blocks}</vtkMultiBlockDataSet></VTKFile>',
        "a.vtm",
    )


def tecplot(s, folder):
    def zone(title, kind, points, cells, passive, *fields):
        head = f'ZONE T="{title}" N={len(points)} E={len(cells)} ZONETYPE={kind} DATAPACKING=BLOCK'
        head += f" VARLOCATION=([4-5]=CELLCENTERED) PASSIVEVARLIST=[{passive}]"
        return "\n".join([head, words(points[:, :2].T), *map(words, fields), words(cells + 1), ""])

    text = zone(
        "inside", "FEQUADRILATERAL", s.points, s.cells, 5, s.values("n", len(s.points)), s.values("c", len(s.cells))
    )
    text += zone("floor", "FELINESEG", s.points[: s.nx + 1], s.floor, 3, s.values("c", s.nx), s.values("heat", s.nx))
    return save(folder, 'VARIABLES = "x" "y" "n" "c" "heat"\n' + text)


def ensight(s, folder):
    def numbers(values):
        return [f"{value:12.5e}" for value in np.ravel(values)]

    parts, lines = {1: ("inside", s.points, "quad4", s.cells), 2: ("floor", s.points[: s.nx + 1], "bar2", s.floor)}, []
    for number, (name, points, kind, cells) in parts.items():
        lines += [
            "part",
            f"{number:10}",
            name,
            "coordinates",
            f"{len(points):10}",
            *numbers(points.T),
            kind,
            f"{len(cells):10}",
        ]
        lines += ["".join(f"{node + 1:10}" for node in row) for row in cells]
    save(folder, "\n".join(["a", "mesh", "node id off", "element id off", *lines, ""]), "a.geo")
    variables = {"n": ("node", [1]), "heat": ("node", [2]), "c": ("element", [1, 2]), "shear": ("element", [2])}
    for name, (place, own) in variables.items():
        lines = [name]
        for _, points, kind, cells in map(parts.get, own):
            lines += ["part", f"{1 + (kind == 'bar2'):10}", "coordinates" if place == "node" else kind]
            lines += numbers(s.values(name, len(points if place == "node" else cells)))
        save(folder, "\n".join([*lines, ""]), f"a.{name}")
    listed = "".join(f"scalar per {place}: {name} a.{name}\n" for name, (place, _) in variables.items())
    return save(folder, f"FORMAT\ntype: ensight gold\nGEOMETRY\nmodel: a.geo\nVARIABLE\n{listed}", "a.case")


def exodus(s, folder):
    blocks = {"connect1": ("QUAD4", s.cells[: s.nx] + 1), "connect2": ("QUAD4", s.cells[s.nx :] + 1)}
    variables = {"vals_nod_var1": [s.values("u", len(s.points))], "vals_elem_var1eb1": [s.values("c", s.nx)]}
    variables |= {"name_elem_var": [[b"c"]], "name_glo_var": [[b"g"]], "vals_glo_var": [s.values("g", 1)]}
    return save(folder, exodus_file(folder, s.points, blocks, time_whole=[0.0], **variables))


def openfoam(s, folder):
    case = Case(folder, (s.nx, s.ny, 1 + s.nx % 2), binary=bool(s.ny % 2))
    case.write([])
    for name, inside in {"c": s.values("c", len(case.cells)), "heat": np.zeros(len(case.cells))}.items():
        floor = b"value nonuniform List<scalar> %b;" % case.listed(s.values(name, s.nx * case.shape[2]))
        body = b"internalField nonuniform List<scalar> %b; boundaryField { bottom { type calculated; %b } }"
        case.file(folder / "1" / name, "volScalarField", body % (case.listed(inside), floor))
    case.file(folder / "1/phi", "surfaceScalarField", b"internalField uniform %d;" % s.values("phi", 1)[0])
    return folder


def fluent(s, folder):
    write_legacy(folder / "a.cas", folder / "a.dat")
    firsts = np.cumsum([1, *map(len, zones().values())])
    sections = [("PRESSURE", 1, 2, 1, 1, 6), ("SPECIES", 7, 2, 4, 1, 6), ("PRESSURE", 1, 6, 1, firsts[3], 3)]
    sections += [
        ("WALL_SHEAR", 19, 6, 2, firsts[3], 3),
        ("MASS_FLUX", 18, 3, 1, 1, 7),
        ("MASS_FLUX", 18, 4, 1, firsts[1], 2),
    ]
    text = "".join(
        f"(300 ({code} {zone} {width} 0 0 {first} {first + count - 1})\n({words(s.values(name, count, width))}\n))\n"
        for name, code, zone, width, first, count in sections
    )
    return save(folder, f'(0 "data")\n(33 (6 17 {len(CHANNEL)}))\n{text}', "a.dat")


WRITERS = {"vtu": by_meshio(meshio.vtu.write, "vtu"), "vtk": by_meshio(meshio.vtk.write, "vtk")}
WRITERS |= {
    "xdmf": by_meshio(meshio.xdmf.write, "xdmf"),
    "gmsh": by_meshio(meshio.gmsh.write, "msh", fmt_version="2.2"),
}
WRITERS |= {write.__name__: write for write in (multiblock, tecplot, ensight, exodus, openfoam, fluent)}
LEFT_OUT = {"GlobalNodeId", "g", "phi", "MASS_FLUX"}
"""The fields of which some values cannot be in a model."""


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("format", WRITERS)
def test_each_value_is_in_the_model_or_in_the_account(tmp_path, format, seed):
    samples = [Sample(seed, run) for run in range(3)]
    for run in range(3):
        (tmp_path / str(run)).mkdir()
    files = [WRITERS[format](sample, tmp_path / str(run)) for run, sample in enumerate(samples)]
    train = snapshots_from(files, {"a": [0, 1, 2]})[0]
    model = Model(unregistered(train))
    flows = [model.predict({"a": 1}, boundary=name) for name in (None, *model.mesh.boundaries)]
    if not model.mesh.boundaries:  # faces without a name can be probed
        flows.append(model.predict({"a": 1}, points=samples[1].points[samples[1].floor, :2].mean(axis=1)))
    lost = set()
    for name, written in samples[1].written.items():
        found = np.concatenate([[np.inf], *(flow[name].values.ravel() for flow in flows if name in flow)])
        lost |= {name} if np.nanmin(np.abs(found - written[:, None]), axis=1).max() > 0.01 else set()
    assert lost == LEFT_OUT & samples[1].written.keys()
    assert [name for name in lost if not any(repr(name) in what for what in model.left_out)] == []
