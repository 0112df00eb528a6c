"""What a cluster and conda are asked for. Neither is needed here: tests/slurm/ has the proof on a real Slurm."""

import ast
import errno
import os
import re
import shutil
import sys
import tomllib
from contextlib import ExitStack
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from commands import compomap, finish
from snakemake.api import SnakemakeApi
from snakemake.cli import get_argument_parser
from snakemake.settings.types import ConfigSettings, ResourceSettings

from compomap import InputError
from compomap.cases.ls89.flow import solve_flow
from compomap.cli.options import find_profiles
from compomap.data.memory import usable_megabytes
from synthetic import ROOT, square, write_study

pytestmark = pytest.mark.slow

PROFILE = ROOT / "workflow/profiles/slurm/config.yaml"
TARGETS = {"all", "model", "tune", "layers", "learning_curve", "solve_ls89", "theory", "animation", "experiment"}
TARGETS |= {"solve_wing", "solve_wake"}
SUBMITTED = {"solve_flow", "register_first_sweep", "register_later_sweep", "align_jointly", "score_paper_method"}
SUBMITTED |= {"choose_settings", "choose_anew", "validate_settings", "learn_from_subset", "solve_experiment"}
SUBMITTED |= {"solve_wing_flow", "solve_wake_flow", "pack_wake", "register_neighbours", "match_shape"}
SUBMITTED |= {"read_part", "map_part", "score_part"}
MESHLESS = {"compress_maps", "rank_settings", "draw_learning_curve", "draw_greedy_convergence", "draw_errors"}
MESHLESS |= {"draw_three_layers", "draw_turning_plume", "draw_half_disc", "draw_affine_map", "draw_moving_corner"}
MESHLESS |= {"draw_admissible_mesh", "draw_psi_convergence", "draw_quantities", "note_registration", "extend_maps"}


@pytest.fixture
def config(tmp_path):
    return write_study(tmp_path, 8, 2)


@pytest.fixture
def parse(config, monkeypatch):
    """Parses the workflow with changes to the config, and returns the rules that have a script."""
    monkeypatch.chdir(config.parent)
    monkeypatch.setattr(os, "environ", dict(os.environ))  # the workflow sets some
    with ExitStack() as stack:

        def rules(**changes):
            stack.close()
            settings = ConfigSettings(changes, configfiles=[config])
            api = stack.enter_context(SnakemakeApi())
            workflow = api.workflow(ResourceSettings(cores=1), settings, snakefile=ROOT / "Snakefile")._workflow
            return {rule.name: rule for rule in workflow.rules if rule.name not in TARGETS}

        yield rules


def local(rules):
    return {name for name, rule in rules.items() if name in rule.workflow._localrules}


def asked(rule, megabytes, attempt=1):
    resources = rule.expand_resources({}, SimpleNamespace(size_mb=megabytes), attempt)
    return resources["mem_mb"], resources["runtime"]


def test_snakemake_knows_the_profiles_options_and_every_rule_takes_one_slot(parse):
    parser = get_argument_parser([str(PROFILE.parent)])
    options, unknown = parser.parse_known_args(["--executor", "local"])  # the plugin may not be installed
    assert all(option.startswith("--slurm-") for option in unknown)
    assert (options.retries, options.resources["slots"].value) == (2, 2)
    assert {rule.resources["slots"].value for rule in parse().values()} == {1}


def test_the_command_finds_a_packaged_profile_by_its_name(config):
    local = str(ROOT / "workflow/profiles/local")
    assert list(find_profiles(["local", "--profile=local", "--profile", "mine"])) == [
        "local",
        f"--profile={local}",
        "--profile",
        "mine",
    ]
    text = finish(compomap(config, "local", "snapshots/test.nc", "--verbose", "--profile", "local"), cwd=config.parent)
    assert local in text


def test_the_local_profile_limits_memory_to_the_machines():
    options = get_argument_parser([str(ROOT / "workflow/profiles/local")]).parse_args([])
    assert options.resources["mem_mb"].value == usable_megabytes()


def test_of_a_small_study_only_the_solves_and_the_searches_are_submitted(parse):
    rules = parse()
    assert set(rules) - local(rules) == SUBMITTED


def test_a_large_mesh_leaves_the_login_node_only_what_does_not_read_it(parse, config):
    os.truncate(config.with_name("mesh.su2"), 100 * 2**20)
    assert local(parse(ls89={"coarsening": 0.1}, wing={"coarsening": 0.1})) == MESHLESS


def test_the_data_that_a_file_refers_to_count_towards_its_size(parse, config):
    config.with_name("run 3.dat").write_text('<Xdmf><DataItem Format="HDF">flow.h5:/p</DataItem></Xdmf>')
    config.with_name("flow.h5").touch()
    os.truncate(config.with_name("flow.h5"), 30 * 2**20)
    assert local(parse()) == MESHLESS | {
        "mesh_cascade",
        "pack_snapshots",
        "mesh_wing",
        "pack_wing",
        "compare_with_experiment",
    }


def test_a_site_can_forbid_its_login_node(parse):
    os.environ["COMPOMAP_LOGIN_MB"] = "0"
    assert local(parse()) == MESHLESS


def test_memory_and_time_grow_with_the_input_and_the_attempt(parse):
    for name, rule in parse().items():
        small, large = asked(rule, 1), asked(rule, 1000)
        assert large[0] > small[0], name
        assert large[1] > small[1], name
        assert asked(rule, 1000, attempt=3) == (3 * large[0], 3 * large[1]), name


def test_time_follows_the_batch_and_the_mesher_its_cell_size(parse):
    memory, minutes = asked(parse()["register_first_sweep"], 1000)
    assert asked(batched := parse(batch=15)["register_first_sweep"], 1000)[0] == memory
    assert asked(batched, 1000)[1] > 5 * minutes
    assert asked(parse(ls89={"coarsening": 0.1})["mesh_cascade"], 0)[0] > 2 * asked(parse()["mesh_cascade"], 0)[0]


def test_jobs_do_not_inherit_the_login_nodes_threads(parse):
    names = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")]
    os.environ.update(dict.fromkeys(names, "64"))
    parse()
    assert {os.environ[name] for name in names} == {"1"}


@cache
def imports(path):
    """Return the modules that a file may import, within its functions too."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return names


def libraries(script):
    """Return the other projects' modules that a script reaches."""
    names, waiting = set(), set(imports(script))
    while waiting:
        names.add(name := waiting.pop())
        stem = ROOT.joinpath("src", *name.split("."))
        for path in filter(Path.exists, [stem.with_suffix(".py"), stem / "__init__.py"]):
            if name != "compomap":  # its functions are for users
                waiting |= imports(path) - names
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {"compomap"}


def pins(environment):
    listed = yaml.safe_load(Path(environment).read_text())["dependencies"]
    flat = [pin for item in listed for pin in (item["pip"] if isinstance(item, dict) else [item])]
    return dict(re.split("=+", pin.removeprefix("python-")) for pin in flat if pin != "pip")


def test_each_environment_has_what_its_scripts_import(parse):
    """Snakemake would lend a missing package from its own install, which works only if the Pythons match."""
    projects = packages_distributions() | {"gmsh": ["gmsh"]}
    for name, rule in parse().items():
        modules = libraries(ROOT / "scripts" / Path(rule.script).name) - {"vtkmodules"}  # an extra
        needed = {projects[module][0].lower() for module in modules}
        assert "numpy" in needed or name == "solve_wake_flow"
        assert needed - set(pins(ROOT / "envs" / Path(rule.conda_env).name)) == set(), name


@pytest.mark.parametrize("name", ["analysis", "su2", "openfoam"])
def test_the_environments_have_the_locked_versions_from_conda_forge_alone(name):
    path, lock = ROOT / f"envs/{name}.yaml", tomllib.loads((ROOT / "uv.lock").read_text())
    locked = {(package["name"], package.get("version")) for package in lock["package"]}
    assert {package for package, _ in pins(path).items() - locked} <= {"python", name}
    assert yaml.safe_load(path.read_text())["channels"] == ["conda-forge"]  # conda 26 looks for a channel `nodefaults`


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Where to put the restart of an SU2 that only writes its arguments."""
    solver = tmp_path / "SU2_CFD"
    solver.write_text('#!/bin/sh\nprintf "rms[Rho]\\n-12\\n" > history.csv\necho "$@" > restart.dat\n')
    solver.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    (tmp_path / "restarts").mkdir()
    return tmp_path / "restarts/0.dat"


def test_su2_is_told_its_threads(restart):
    solve_flow(square(2), 1.0, 1.0, restart, -11.5, 2, threads=3)
    assert restart.read_text() == "--threads 3 flow.cfg\n"


def test_a_restart_that_is_copied_in_part_is_not_left(restart, monkeypatch):
    def fill_the_disk(source, target):
        Path(target).write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(shutil, "copyfile", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        solve_flow(square(2), 1.0, 1.0, restart, -11.5, 2)
    assert not list(restart.parent.iterdir())
