"""Stored files. Each folder of tests/stored was written by the release of its format, from cases with few cells."""

import shutil
from dataclasses import replace

import meshio
import netCDF4
import numpy as np
import pytest
import xarray as xr

import compomap
from compomap import InputError
from compomap.io.export.predictions import write_prediction
from compomap.io.store import netcdf
from compomap.io.store.files import read_any
from compomap.io.store.snapshots import read_snapshots
from compomap.mesh.mesh import Mesh
from synthetic import FIELDS, ROOT, TEST, sweep

STORED = ROOT / "tests/stored"
VERSIONS = [STORED / f"format{version}" for version in range(2, netcdf.FORMAT_VERSION + 1)]
AT = {"flow": {"mu": 0.2}, "local": {"mu": 0.55}, "jumps": {"mu": 1.05}, "clock": {"a": 0.3, "time": 9.1}}
MIDDLE = {"position": 1.06, "height": 0.94}
each_version = pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
each_model = pytest.mark.parametrize(
    "folder", sorted(path.parent for path in STORED.rglob("model.nc")), ids=lambda path: str(path.relative_to(STORED))
)


@each_model
def test_a_stored_model_predicts_what_it_did(folder):
    flow = compomap.load(folder / "model.nc").predict(AT.get(folder.name, MIDDLE))
    stored = xr.load_dataset(folder / "prediction.nc")
    xr.testing.assert_allclose(flow, stored, rtol=1e-6, atol=1e-6)
    assert "error_estimate" in flow.attrs
    assert flow.attrs == pytest.approx({name: stored.attrs[name] for name in flow.attrs})


@each_version
def test_a_stored_snapshot_set_opens_whole(folder):
    stored, expected = read_snapshots(folder / "snapshots.nc"), sweep(TEST, 40, 2)
    assert (stored.field_names, stored.parameter_names) == (FIELDS, expected.parameter_names)
    for name in ("parameters", "values", "coordinates"):
        np.testing.assert_allclose(getattr(stored, name), getattr(expected, name), atol=1e-12)
    np.testing.assert_equal(stored.mesh.boundaries, expected.mesh.boundaries)


def test_the_stored_model_of_format_2_has_all_its_parts():
    rom = read_any(VERSIONS[0] / "model.nc")
    common = rom.ensemble.common
    assert (common.family.layers, len(rom.reference.periods), common.maps.regression.kernel.degree) == (3, 1, 2)
    assert rom.ensemble.weights.shares.max() == 1
    assert "shock_x_wall" in compomap.Model(rom).quantities(MIDDLE)


@pytest.mark.parametrize("folder", VERSIONS[1:], ids=lambda folder: folder.name)
def test_a_later_one_has_its_scales_bounds_and_outputs(folder):
    model = compomap.load(folder / "model.nc")
    assert (model.scales["height"], model.bounds["Mach"]) == ("log", (0.7, None))
    assert read_snapshots(folder / "snapshots.nc").outputs["CL"] == pytest.approx(np.prod(TEST, axis=1))
    assert model.quantities(MIDDLE)["CL"] == pytest.approx(1.06 * 0.94, rel=0.01)


def test_the_stored_model_of_a_volume_has_its_flows_and_its_standing_part():
    ensemble = read_any(STORED / "format3/flow/model.nc").ensemble
    family, standing = ensemble.common.family, ensemble.common.maps.standing
    assert (family.kind, family.layers, standing.any(), ensemble.falls_back) == ("flow", 5, True, False)


@pytest.mark.parametrize("folder", VERSIONS[1:], ids=lambda folder: folder.name)
def test_the_stored_models_with_local_frames_and_with_jumps_depend_on_those(folder):
    rom, stored = read_any(folder / "local/model.nc"), xr.load_dataset(folder / "local/prediction.nc").u.values
    ensemble, unit = rom.ensemble, rom.box.to_unit(np.array([0.55]))
    assert [each.domain.is_open for each in (ensemble.common.family, ensemble.local.maps.family)] == [False, True]
    assert np.abs(ensemble.common(unit)[:, 0] - stored).max() > 0.05
    assert np.abs(ensemble.bounded(ensemble.unconstrained(unit))[:, 0] - stored).max() > 1e-5  # the volume is kept
    without = compomap.Model(replace(read_any(folder / "jumps/model.nc"), jumps=None)).predict(AT["jumps"])
    assert np.abs(without.u - xr.load_dataset(folder / "jumps/prediction.nc").u).max() > 5


@each_model
def test_a_stored_model_predicts_the_same_once_it_is_saved_anew(folder, tmp_path):
    (model := compomap.load(folder / "model.nc")).save(tmp_path / "model.nc")
    flows = (each.predict(AT.get(folder.name, MIDDLE)) for each in (model, compomap.load(tmp_path / "model.nc")))
    xr.testing.assert_identical(*flows)


def test_a_damaged_model_is_refused_or_predicts_the_same(tmp_path, rng):
    """Some bytes of an HDF5 file are padding."""
    content = (VERSIONS[-1] / "local/model.nc").read_bytes()
    rom, refusals = read_any(VERSIONS[-1] / "local/model.nc"), []
    for values in rom.ensemble.local.values, rom.ensemble.weights.shares, rom.ensemble.linear.modes, rom.box.high:
        start = content.index(values.tobytes())
        damaged = bytearray(content)
        damaged[start + rng.integers(values.nbytes)] ^= 1
        (tmp_path / "model.nc").write_bytes(damaged)
        try:
            same = compomap.load(tmp_path / "model.nc").predict(AT["local"])
            xr.testing.assert_identical(same, compomap.Model(rom).predict(AT["local"]))
        except InputError as error:
            refusals.append(str(error))
    assert sum("does not have the checksum" in text for text in refusals) >= 3


def test_a_model_of_format_1_is_refused_and_a_snapshot_set_opens(tmp_path):
    for name in ("model.nc", "snapshots.nc"):
        with netCDF4.Dataset(shutil.copy(VERSIONS[0] / name, tmp_path), "a") as file:
            file.format_version = 1
    with pytest.raises(InputError, match=r"format version 1, .* Fit the model again"):
        compomap.load(tmp_path / "model.nc")
    assert len(read_snapshots(tmp_path / "snapshots.nc")) == len(TEST)


def test_values_of_every_type_come_back_as_they_were(tmp_path):
    values = {"text": ("", "é"), "names": ("n", ("a b", "<$>")), "flags": ("n", np.array([True, False]))}
    values |= {"number": ("", 3), "nothing": ("empty n", np.empty((0, 2))), "none": ("no_name", ())}
    netcdf.write(tmp_path / "a.nc", "test", values | {"absent": ("", None)})
    np.testing.assert_equal(netcdf.read(tmp_path / "a.nc", "test"), {name: v for name, (_, v) in values.items()})


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    netcdf.write(tmp_path / "a.nc", "test", {"a": ("", 1)})
    with pytest.raises(ValueError, match="longer"):
        netcdf.write(tmp_path / "a.nc", "test", {"a": ("", 2), "b": ("", np.zeros(3))})
    assert netcdf.read(tmp_path / "a.nc", "test") == {"a": 1}
    assert len(list(tmp_path.iterdir())) == 1


def test_files_that_are_no_model_of_ours_are_refused(tmp_path):
    path = shutil.copy(VERSIONS[0] / "model.nc", tmp_path / "newer.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 99
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:20_000])
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    causes = {"newer": "format version 99", "cut": "cannot be read", "other": "not written by", "lost": "No such file"}
    for name, message in causes.items():
        with pytest.raises(InputError, match=f"{name}.nc.*{message}"):
            compomap.load(tmp_path / f"{name}.nc")


def test_a_model_names_its_kind_of_map_and_an_unknown_one_is_refused(tmp_path):
    compomap.load(VERSIONS[0] / "model.nc").save(path := tmp_path / "model.nc")
    contents = xr.load_dataset(path)
    assert contents.kind_of_map == "compositional"
    contents.assign(kind_of_map="warp").to_netcdf(path)
    with pytest.raises(InputError, match=r"model\.nc: Its maps are of the kind 'warp'"):
        compomap.load(path)


@pytest.mark.parametrize(
    ("sizes", "message"),
    [({"node": 10**9}, "claims 1,000,000,000 nodes"), ({"snapshot": 9000, "node": 10**7}, "more than it can hold")],
)
def test_a_file_that_claims_too_much_is_refused_before_it_is_read(tmp_path, sizes, message):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.setncatts(netcdf.stamp(file.filepath(), "snapshots"))
        file.createVariable("values", float, [file.createDimension(*size) for size in sizes.items()], zlib=True)
    with pytest.raises(InputError, match=message):
        read_snapshots(tmp_path / "a.nc")


def test_an_export_keeps_mixed_cells_and_odd_names(tmp_path):
    mesh = Mesh(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1], [2, 0]]), np.array([[0, 1, 2, 3], [1, 4, 2, -1]]))
    name, coordinates = '<b>"p/q"&</b>', {"x": ("node", mesh.points[:, 0]), "y": ("node", mesh.points[:, 1])}
    flow = xr.Dataset({name: ("node", np.arange(5.0))}, coordinates)
    write_prediction(tmp_path / "a.vtu", flow, mesh)
    written = meshio.read(tmp_path / "a.vtu")
    assert written.point_data[name].tolist() == [0, 1, 2, 3, 4]
    assert [block.data.tolist() for block in written.cells] == [[[0, 1, 2, 3]], [[1, 4, 2]]]
    for file, message in (("a.dat", "lacks Density"), ("a.txt", "must end in"), ("no/a.vtu", "no folder")):
        with pytest.raises(InputError, match=message):
            write_prediction(tmp_path / file, flow, mesh)
