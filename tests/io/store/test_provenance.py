"""What outputs say of how they were made, and of registrations that did not converge."""

import hashlib
import json

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from commands import BIN, finish
from PIL import Image

import compomap
from compomap.cli import main
from compomap.io.store import netcdf
from compomap.io.store.provenance import Recipe, declare
from compomap.numerics.minimise import minimise
from compomap.registration.convergence import convergence_warnings
from synthetic import CONFIG, FIELDS, PARAMETERS, TRAIN, channel, front, write_study

pytestmark = pytest.mark.slow


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def provenance(path):
    return json.loads(xr.load_dataset(path).attrs["provenance"])


def invoke(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output


def test_jobs_record_versions_settings_and_inputs_even_those_that_snakemake_cannot_watch(tmp_path):
    config, out = write_study(tmp_path / "{data}", 40, 4), tmp_path / "out"
    finish([BIN / "compomap", "run", config, "--out", out, "figures/hf_mesh.png"])
    train = provenance(out / "snapshots/train.nc")
    files = ["mesh.su2", *(f"run {k}.dat" for k in range(len(TRAIN)))]
    assert train["inputs"] == {name: sha256(config.with_name(name)) for name in files}
    assert (train["step"], train["settings"]["runs"]["files"]) == ("ingest_snapshots", files[1:])
    versions = {"compomap": compomap.__version__, "format": 4, "numpy": np.__version__}
    assert train["versions"].items() >= versions.items()
    assert str(tmp_path.name) not in json.dumps(train)
    assert "contents" not in train["settings"]

    with Image.open(out / "figures/hf_mesh.png") as picture:
        figure = json.loads(picture.text["provenance"])
    assert figure["inputs"] == {"snapshots/train.nc": sha256(out / "snapshots/train.nc")}
    assert "matplotlib" in figure["versions"]
    assert json.dumps(figure).encode() in (out / "figures/hf_mesh.pdf").read_bytes()


def test_files_of_one_name_are_told_apart_and_a_long_record_fits(tmp_path):
    files = [tmp_path / f"case{k}/flow.nc" for k in range(1000)]
    for file in files:
        file.parent.mkdir()
        file.write_text(str(file))
    settings = {"files": [f"{files[1]}#3"], "table": tmp_path / "runs.csv"}
    declare([path := tmp_path / "set.nc"], Recipe("ingest", settings, tuple(map(str, files))))
    netcdf.write(path, "snapshots", {})
    assert provenance(path)["settings"] == {"files": ["case1/flow.nc#3"], "table": "runs.csv"}
    assert provenance(path)["inputs"] == {f"case{k}/flow.nc": sha256(file) for k, file in enumerate(files)}


def test_the_geometry_command_records_its_mesh(tmp_path):
    mesh = write_study(tmp_path, 20, 4).with_name("mesh.su2")
    invoke("geometry", mesh, "--out", tmp_path / "shape", "--degree", 3)
    record = json.loads((tmp_path / "shape/summary.json").read_text())["provenance"]
    assert (record["inputs"], record["settings"]["polytope"]["degree"]) == ({"mesh.su2": sha256(mesh)}, 3)


def test_a_model_from_python_warns_records_its_settings_and_keeps_them(tmp_path):
    mesh, settings = channel(40, 4), {key: CONFIG[key] for key in ("polytope", "objective", "joint", "greedy")}
    values = np.array([front(mesh.points, *mu) for mu in TRAIN])
    data = (
        dict(zip(FIELDS, np.moveaxis(values, -1, 0), strict=True)),
        dict(zip(PARAMETERS, np.transpose(TRAIN), strict=True)),
    )
    with pytest.warns(UserWarning, match="within 2 iterations: position = 0.8, height = 0.9; ") as caught:
        model = compomap.fit(*data, (mesh.points, mesh.cells, mesh.boundaries), solver={"iterations": 2}, **settings)
    assert caught[0].filename == __file__
    model.save(first := tmp_path / "first.nc")
    record = provenance(first)
    assert (record["step"], record["settings"]["solver"]["iterations"]) == ("fit", 2)
    assert (list(record["inputs"]), "numba" in record["versions"]) == (["snapshots"], True)
    compomap.load(first).save(tmp_path / "second.nc")
    assert provenance(tmp_path / "second.nc") == record

    invoke("predict", first, "position=1", "height=1", "-o", tmp_path / "flow.nc")
    assert provenance(tmp_path / "flow.nc")["inputs"] == {"first.nc": sha256(first)}


def bowl(point):
    return 1 + np.sum((point - 3) ** 2 * [1, 50]), 2 * (point - 3) * [1, 50]


def walled(value):
    return lambda point: bowl(point) if point[0] < 1.5 else (value, np.full(2, value))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("objective", "iterations", "converged"),
    [
        (bowl, 500, True),
        (bowl, 2, False),
        (lambda point: (1 + np.abs(point).sum(), np.where(point < 0, -1.0, 1.0)), 500, True),  # it starts in the kink
        (lambda point: (np.nan, np.zeros(2)), 500, False),
        (lambda point: (1.0, np.full(2, np.nan)), 500, False),
        (walled(np.nan), 500, False),
        (walled(np.inf), 500, False),
    ],
)
def test_the_optimiser_tells_whether_it_converged(objective, iterations, converged):
    assert minimise(objective, np.zeros(2), iterations=iterations).converged == converged


def test_each_cause_of_failure_gets_its_own_advice():
    sweeps = [
        {"converged": np.ones(8, bool), "iterations": np.full(8, 9)},
        {"converged": np.arange(8) == 0, "iterations": np.array([9, 3, *[9] * 6])},
    ]
    slow, broken = convergence_warnings(sweeps, None, ["a"], np.arange(8.0)[:, None], 9, 9)
    assert slow.startswith("In sweep 2, 6 of 8 registrations did not converge within 9 iterations: a = 2; a = 3;")
    assert slow.endswith("a = 6; and 1 more. Raise solver.iterations or solver.tolerance.")
    assert "not finite: a = 1. Check" in broken
