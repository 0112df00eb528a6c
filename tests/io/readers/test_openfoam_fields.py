"""What OpenFOAM's files say beside their cells' values: conditions, dimensions, macros, thin walls and regions."""

import shutil

import numpy as np
import pytest
from foam_cases import Case, flow

import compomap
from compomap.data.account import accounting
from compomap.errors import InputError
from compomap.io.export.openfoam import set_fields
from compomap.io.readers import read_solution

pytestmark = pytest.mark.filterwarnings("error", "ignore:Registration helps nowhere", "ignore:.*does not predict")


def on(solution, boundary, field):
    """Return a field on a boundary's faces."""
    rows = {frozenset(face): k for k, face in enumerate(solution.faces.tolist())}
    return solution.face_fields[field][[rows[frozenset(face)] for face in solution.mesh.boundaries[boundary].tolist()]]


def with_field(folder, name, kind, text, **options):
    case = Case(folder, **options)
    case.file(case.write([1]) / "1" / name, f"vol{kind}Field", text.encode())
    return case


def test_each_condition_gives_its_value(tmp_path):
    conditions = """dimensions [0 1 -1 0 0 0 0]; internalField uniform (1 2 0);
    boundaryField { ".*" { type slip; }
    inlet { type fixedValue; value nonuniform List<vector> 3((1 0 0) (2 0 0) (3 0 0)); }
    wall { type noSlip; } outlet { type fixedGradient; gradient uniform (4 0 0); } }"""
    solution = read_solution(with_field(tmp_path, "V", "Vector", conditions).folder)
    assert on(solution, "inlet", "V")[:, 0].tolist() == [1, 2, 3]
    np.testing.assert_allclose(
        [on(solution, name, "V")[0] for name in ("bottom", "top", "outlet")], [[0, 0, 0], [1, 0, 0], [2, 2, 0]]
    )
    assert on(solution, "bottom", "p").tolist() == solution.cell_fields["p"][:4].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "level 6; internalField uniform $level;",
        "start { level 6; } internalField uniform ${start.level};",
        "start { level 6; } internalField uniform $:start.level;",
        "start { level 6; } $start; internalField uniform $level;",
        '#include "../system/values"\ninternalField uniform $six;',
        '#include "<system>/values"\ninternalField uniform #eval{ sqrt(sqr($six)) * ${six} / 6 };',
        'half 3; internalField uniform #calc "2*$half";',
        "half 3; internalField uniform ${{ 2*$half*cos(degToRad(0)) }};",
        "internalField nonuniform List<scalar> 12{6};",
    ],
)
def test_macros_includes_and_sums_are_worked_out(tmp_path, text):
    rest = "dimensions [kinematicPressure]; boundaryField { inlet { type fixedValue; value $internalField; } }"
    with_field(tmp_path, "q", "Scalar", f"{text}\n{rest}")
    (tmp_path / "system/values").write_text("six 6;")
    solution = read_solution(tmp_path)
    assert ({*solution.cell_fields["q"], *on(solution, "inlet", "q")}, solution.physics.kinematic) == ({6}, ("q",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("internalField uniform $lost;", "no values for 12 cells"),
        ('internalField uniform #eval "open(1)";', "no values for 12 cells"),
        ("internalField nonuniform List<scalar> 2(1 2);", "no values for 12 cells"),
        ('#include "lost"', "includes lost"),
        ('#include "q"', "includes itself"),
    ],
)
def test_a_field_without_values_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=f"1/q.*{message}"):
        read_solution(with_field(tmp_path, "q", "Scalar", text).folder)


def test_a_uniform_tensor_has_the_order_of_a_listed_one(tmp_path):
    case = with_field(tmp_path, "R", "SymmTensor", "internalField uniform (11 12 13 22 23 33);")
    listed = b"internalField nonuniform List<symmTensor> %b;" % case.listed(
        np.tile([11.0, 12, 13, 22, 23, 33], (12, 1))
    )
    case.file(tmp_path / "1/S", "volSymmTensorField", listed)
    fields = read_solution(tmp_path).cell_fields
    assert fields["R"].tolist() == fields["S"].tolist() == [[11, 22, 33, 12, 23, 13]] * 12


@pytest.mark.parametrize("binary", [False, True])
def test_points_and_values_keep_all_their_digits(tmp_path, binary):
    case = Case(tmp_path, binary=binary)
    case.points[:, 1] = 1 + 1e-9 * case.points[:, 1]
    solution = read_solution(case.write([1]))
    assert np.unique(solution.mesh.points[:, 1]).tolist() == np.unique(case.points[:, 1]).tolist()
    assert solution.cell_fields["p"].tolist() == flow(case.centres, 1)["p"].tolist()


def test_what_is_on_no_cells_is_in_the_account(tmp_path):
    case = Case(tmp_path)
    case.file(case.write([1]) / "1/phi", "surfaceScalarField", b"internalField uniform 0;")
    shutil.copy(tmp_path / "1/U", tmp_path / "1/U_0")
    (tmp_path / "1/lagrangian").mkdir()
    with accounting() as account, pytest.warns(UserWarning, match="lagrangian"):
        assert list(read_solution(tmp_path).cell_fields) == ["U", "p"]
    assert list(account) == ["the folder 'lagrangian'", "the field 'U_0'", "the field 'phi'"]


def test_a_mesh_that_was_renumbered_since_does_not_scatter_the_processors_values(tmp_path):
    case = Case(tmp_path)
    case.write([], order=np.random.default_rng(0).permutation(12))
    solution = read_solution(case.decompose(np.arange(12) % 4 // 2, [1]))
    centres = np.pad(solution.mesh.points[solution.mesh.cells].mean(axis=1), [(0, 0), (0, 1)], constant_values=0.25)
    np.testing.assert_allclose(solution.cell_fields["p"], flow(centres, 1)["p"])


def test_a_decomposed_case_has_the_whole_ones_values_on_its_patches(tmp_path):
    whole = read_solution(Case(tmp_path / "whole").write([1]))
    (case := Case(tmp_path / "split")).write([])
    split = read_solution(case.decompose(np.array([1, 0, 0, 2] * 3), [1]))
    for name in whole.mesh.boundaries:
        assert on(split, name, "p").tolist() == on(whole, name, "p").tolist()


def test_an_original_stands_for_its_field_when_read_and_written(tmp_path):
    source = read_solution(Case(tmp_path / "source").write([1]))
    folder = Case(tmp_path / "new").write([0]) / "0"
    before = (folder / "U").rename(folder / "U.orig").read_bytes()
    assert list(read_solution(tmp_path / "new").cell_fields) == ["U", "p"]
    set_fields(folder, source.mesh, None, {}, source.cell_fields)
    assert (folder / "U.orig").read_bytes() == before
    np.testing.assert_allclose(read_solution(tmp_path / "new").cell_fields["U"], source.cell_fields["U"])


def two_regions(folder, heat):
    """The lower two rows are fluid, and the upper one is solid."""
    case = Case(folder)
    case.file(folder / "system/controlDict", "dictionary", b"")
    for rank, region in enumerate(["fluid", "solid"]):

        def fields(centres, _time, rank=rank):
            return {"T": heat * (1 + rank) + centres[:, 0]} | ({} if rank else {"U": heat * centres})

        case.part(part := folder / "part", np.flatnonzero(np.arange(12) // 8 == rank), [1], fields, np.arange(12) // 8)
        boundary = part / "constant/polyMesh/boundary"
        boundary.write_text(boundary.read_text().replace("processor;", "mappedWall;"))
        for name in ("constant", "1"):
            (folder / name).mkdir(exist_ok=True)
            (part / name).rename(folder / name / region)
    return case


@pytest.mark.parametrize("regions", [[], ["fluid"]])
def test_each_region_has_its_own_fields_and_gets_them_back(tmp_path, regions):
    cases = [two_regions(tmp_path / str(heat), heat) for heat in (1, 2, 4, 5)]
    model = compomap.fit([case.folder for case in cases], {"heat": [1, 2, 4, 5]}, regions=regions)
    found, (x, y, _) = model.predict({"heat": 3}), cases[0].centres[: 8 if regions else 12].T
    np.testing.assert_allclose(found["T"], np.where(y < 2 / 3, 3, 6) + x, rtol=1e-5)
    np.testing.assert_allclose(found["U"][:, 0], np.where(y < 2 / 3, 3 * x, np.nan), rtol=1e-5)
    assert ("the region 'solid'" in model.left_out) == bool(regions)
    assert model.quantities({"heat": 3})["volume_flow_outlet"] == pytest.approx(3 * 1.75 * 2 / 3, rel=1e-5)

    set_fields(tmp_path / "1/1", model.mesh, None, {}, {name: found[name].values for name in model.fields})
    written = read_solution(tmp_path / "1").cell_fields["T"]
    np.testing.assert_allclose(written - cases[0].centres[:, 0], [3] * 8 + [2 if regions else 6] * 4, rtol=1e-5)
