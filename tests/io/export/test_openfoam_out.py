"""Predictions in the time folder of an OpenFOAM case."""

import numpy as np
import pytest
from foam_cases import Case

from compomap.errors import InputError
from compomap.io.export.openfoam import set_fields
from compomap.io.readers import read_solution
from compomap.io.readers.openfoam.files import FoamFile

CONDITIONS = b"""dimensions [0 0 0 0 0 0 0];
/* internalField uniform 9; */ internalField   uniform 3; // free stream
boundaryField
{
    inlet { type fixedValue; value $internalField; }
    "(outlet|top|bottom)" { type zeroGradient; }
    "(front|back)" { type empty; }
}
"""


def fields(centres, _time=0):
    x, y, _ = centres.T
    return {"p": x + 10 * y, "U": np.column_stack([x, y, 0 * x]), "R": x[:, None] + np.arange(6)}


def zeros(centres, _time):
    return {name: 0 * values for name, values in fields(centres).items()}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return read_solution(Case(tmp_path_factory.mktemp("source")).write([1], fields))


@pytest.mark.parametrize("options", [{}, {"binary": True}, {"compressed": True}], ids=str)
def test_the_files_become_those_of_the_source_in_the_cases_own_numbering(tmp_path, source, options):
    order = np.random.default_rng(0).permutation(12)
    Case(tmp_path / "new", **options).write([0], zeros, order)
    set_fields(tmp_path / "new/0", source.mesh, None, {}, source.cell_fields | {"rho": np.ones(12)})
    assert len(list((tmp_path / "new/0").iterdir())) == 3
    for name, values in read_solution(tmp_path / "new").cell_fields.items():
        np.testing.assert_allclose(values, source.cell_fields[name][order], rtol=1e-6)


def test_boundary_conditions_keep_the_value_that_they_took_from_the_internal_field(tmp_path, source):
    case = Case(tmp_path)
    case.write([0], zeros)
    case.file(tmp_path / "0/p", "volScalarField", CONDITIONS)
    x, y = source.mesh.points.T
    with pytest.warns(UserWarning, match="does not predict R, which"):
        set_fields(tmp_path / "0", source.mesh, None, {"p": x + 10 * y, "U": source.mesh.points}, {})
    before, _, after = CONDITIONS.partition(b"uniform 3")
    written = (tmp_path / "0/p").read_bytes()
    assert before + b"nonuniform List<scalar>\n12\n(" in written
    assert written.endswith(after.replace(b"$internalField", b"uniform 3"))
    again = read_solution(tmp_path).cell_fields
    np.testing.assert_allclose([again["p"], *again["U"].T], [source.cell_fields["p"], *source.cell_fields["U"].T], 1e-6)


@pytest.mark.filterwarnings("ignore:.*does not predict")
def test_included_conditions_still_find_the_old_internal_field(tmp_path, source):
    case, inlet = Case(tmp_path), b"inlet { type fixedValue; value $internalField; }"
    (case.write([0], zeros) / "system/inlet").write_bytes(inlet)
    case.file(tmp_path / "0/p", "volScalarField", CONDITIONS.replace(inlet, b'#include "../system/inlet"'))
    original = (tmp_path / "0/p").read_bytes()
    for factor in (2, 1):
        set_fields(tmp_path / "0", source.mesh, None, {}, {"p": factor * source.cell_fields["p"]})
    file = FoamFile.read(tmp_path / "0/p")
    assert file.content.startswith(original)
    assert [entry.key for entry in file.entries()] == ["dimensions", "internalField", "boundaryField", "internalField"]
    np.testing.assert_allclose(read_solution(tmp_path).cell_fields["p"], source.cell_fields["p"], rtol=1e-6)


@pytest.mark.parametrize(
    ("shape", "names", "message"),
    [
        ((5, 3, 1), {"p": "p"}, "15 cells .* not among the model's 12.*--mesh"),
        ((4, 3, 1), {"T": "p"}, "no file for any of the model's fields: T"),
        ((4, 3, 1), {"U": "U", "p": "U"}, "p has volScalarField"),
    ],
)
def test_a_case_that_does_not_fit_is_left_as_it_was(tmp_path, source, shape, names, message):
    folder = Case(tmp_path, shape).write([0], zeros) / "0"
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with pytest.raises(InputError, match=message):
        set_fields(folder, source.mesh, None, {}, {name: source.cell_fields[own] for name, own in names.items()})
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
