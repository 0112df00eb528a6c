import mmap

import numpy as np
import pytest

import compomap
from compomap import InputError
from compomap.io.store import netcdf
from compomap.numerics import stacks
from synthetic import FIELDS, PARAMETERS, TEST, TRAIN, sweep


def is_in_a_file(array):
    return isinstance(array, mmap.mmap) or (array is not None and is_in_a_file(getattr(array, "base", None)))


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(stacks, "LARGE", 4096)


@pytest.mark.usefixtures("small_is_large")
def test_what_is_written_to_a_stack_outlasts_its_pages(rng):
    values = rng.normal(size=(5, 300, 2))
    stack = stacks.stack_of(values, values.shape)
    stack.base.madvise(mmap.MADV_DONTNEED)
    np.testing.assert_array_equal(stack, values)
    assert not is_in_a_file(stacks.new_stack((5, 3, 2)))


@pytest.mark.usefixtures("small_is_large")
def test_a_pool_keeps_arrays_of_any_type_and_order_apart(rng):
    pool, kinds = stacks.Pool(), [np.float32, float, np.int8] * 8
    arrays = [rng.normal(0, 30, (3, 50 + k)).astype(kind).T for k, kind in enumerate(kinds)]
    copies = list(map(pool, arrays))
    assert [is_in_a_file(copies[k]) for k in (0, -1)] == [False, True]
    for copy, array in zip(copies, arrays, strict=True):
        np.testing.assert_array_equal(copy, array, strict=True)


def test_a_disk_without_room_is_named():
    with pytest.raises(InputError, match=r"cannot be made in .* Set TMPDIR"):
        stacks.new_stack((2**58,))


@pytest.mark.usefixtures("small_is_large")
def test_a_large_variable_stays_in_its_file_and_its_damage_is_found(rng, tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "SLAB", 1000)
    values, path = rng.normal(size=(7, 300)), tmp_path / "a.nc"
    netcdf.write(
        path, "rom", {"flags": ("a b", values > 0), "odd": ("c", np.ones(2051, np.int8)), "values": ("a b", values)}
    )
    read = netcdf.read(path, "rom")
    assert is_in_a_file(read["values"])
    assert read["values"].flags.aligned
    netcdf.write(path, "rom", {"values": ("a b", -values)})
    np.testing.assert_array_equal(read["values"], values)
    np.testing.assert_array_equal(read["flags"], values > 0)
    (tmp_path / "b.nc").write_bytes(path.read_bytes().replace((-values[3, 3]).tobytes(), bytes(8)))
    with pytest.raises(InputError, match="values does not have the checksum"):
        netcdf.read(tmp_path / "b.nc", "rom")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*converge")
def test_a_model_from_files_is_the_model_from_memory(tmp_path, monkeypatch):
    train, row = sweep(TRAIN, 40, 6), dict(zip(PARAMETERS, TEST[0], strict=True))
    fields = {name: train.values[..., k] for k, name in enumerate(FIELDS)}
    given = fields, dict(zip(PARAMETERS, train.parameters.T, strict=True)), train.mesh
    expected = (model := compomap.fit(*given, maps={"kind": "flow"}, rom={"local": True})).predict(row, std=True)
    monkeypatch.setattr(stacks, "LARGE", 1024)
    compomap.fit(*given, **model.settings).save(tmp_path / "model.nc")
    lazy = compomap.load(tmp_path / "model.nc")
    assert is_in_a_file(lazy._rom.ensemble.linear.modes)
    for name, values in lazy.predict(row, std=True).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-6 if name in FIELDS else 0.3)
