"""A large set, which jobs read, map and score in parts, against the same set in one job."""

import os
import pickle
import warnings

import numpy as np
import pytest
import xarray as xr
from commands import finish, planned, snakemake
from foam_cases import Case

from compomap.cases.config import Config
from compomap.data.account import accounting
from compomap.errors import InputError
from compomap.io.inputs.ingest import ingest, read_solutions
from compomap.io.inputs.packets import Packet, unpacked
from compomap.io.store.files import read_any, write_any
from compomap.study.check import check_inputs
from compomap.study.config import read_config, validate
from compomap.study.plan import make_plan
from synthetic import TEST, TRAIN, write_study


def plan_of(config, cores=None):
    return make_plan(validate(Config, read_config(config), config), cores)


@pytest.fixture
def config(tmp_path, monkeypatch):
    """Each part has some three of its files."""
    config = write_study(tmp_path, 30, 4)
    monkeypatch.setenv("COMPOMAP_PART_MB", str(2.9 * config.with_name("run 0.dat").stat().st_size / 2**20))
    return config


@pytest.mark.slow
def test_the_model_and_its_scores_are_those_of_single_jobs(config, monkeypatch):
    monkeypatch.setenv("COMPOMAP_PART_MB", "0")
    spread, whole = config.with_name("spread"), config.with_name("whole")
    text = finish(snakemake(config, spread, spread / "summary.json"), cwd=config.parent)
    assert {"read_part", "map_part", "score_part"} <= planned(text)
    assert len(list(spread.glob("snapshots/read/*.nc"))) == len(TRAIN) + len(TEST)
    monkeypatch.delenv("COMPOMAP_PART_MB")
    assert "read_part" not in planned(finish(snakemake(config, whole, whole / "summary.json"), cwd=config.parent))
    for name in "snapshots/train", "snapshots/mapped", "model", "scores/errors_registered", "scores/errors_linear":
        xr.testing.assert_equal(*(xr.load_dataset(folder / f"{name}.nc") for folder in (spread, whole)))


def test_parts_have_every_row_once_and_one_machine_has_none(config):
    plan = plan_of(config)
    assert len(parts := plan.parts("train")) == int(len(TRAIN) / 2.9) > 1
    assert sum(parts, ()) == plan.table.train.files
    assert plan_of(config, cores=2).parts("train") == []


def test_a_login_node_reads_only_the_first_files(config):
    config.with_name("run 5.dat").write_bytes(config.with_name("run 5.dat").read_bytes()[:-9])
    assert "jobs will read them all" in check_inputs(plan_of(config), is_local=False, is_run=True).findings[0]
    config.with_name("run 1.dat").write_bytes(config.with_name("run 5.dat").read_bytes())
    with pytest.raises(InputError, match=r"run 1\.dat"):
        check_inputs(plan_of(config), is_local=False, is_run=True)


def test_packets_give_the_set_the_account_and_the_warnings_of_the_files(tmp_path):
    files = [str(tmp_path / f"case{k}") for k in range(4)]
    for k in range(4):
        case = Case(tmp_path / f"case{k}")
        case.write([1, 2])
        for time in "12":
            case.file(tmp_path / f"case{k}" / time / "phi", "surfaceScalarField", b"internalField uniform 0;")
    for k in (0, 2):
        write_any(tmp_path / f"{k}.nc", Packet.of(read_solutions(files[k : k + 2])))

    def read(packets=()):
        with accounting() as account, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            snapshots = ingest(files, ["k"], np.arange(4.0)[:, None], packets=packets)
        return snapshots.values, account, sorted(str(each.message) for each in caught)

    (values, account, said), direct = read([read_any(tmp_path / f"{k}.nc") for k in (0, 2)]), read()
    np.testing.assert_array_equal(values, direct[0])
    assert (account, said) == direct[1:]
    assert "the field 'phi'" in account
    assert len(said) >= 4


def test_a_packet_cannot_hold_a_function():
    with pytest.raises(InputError, match="holds a getcwd"):
        list(unpacked([Packet(np.frombuffer(pickle.dumps(os.getcwd), np.uint8))]))
