"""A small study, run in several ways and with several faults. The tests wait for files, and never for a time."""

import hashlib
import json
import os
import random
import re
import resource
import shutil
import signal
import time
from contextlib import ExitStack, suppress

import numpy as np
import psutil
import pytest
import xarray as xr
from commands import BIN, PATIENCE, call, compomap, finish, planned, run, snakemake, started, wait_until

from compomap.runner import lock
from synthetic import CONFIG, ROOT, write_study

TARGETS = "summary.json", "figures/hf_mesh.png", "figures/hf_mesh.pdf"

pytestmark = pytest.mark.slow


def kill(victim, process):
    """Kill the `compomap run`, its whole group, its Snakemake, a job's script, or the worker that took a job over."""

    def strike():
        os.killpg(process.pid, signal.SIGSTOP)
        ids = {"command": [process.pid], "group": [-process.pid], "snakemake": [], "script": [], "worker": []}
        for member in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.Error):
                line, is_grandchild = " ".join(member.cmdline()[1:]), member.ppid() != process.pid
                ids["snakemake"] += [member.pid] * line.startswith("-m snakemake")
                ids["script"] += [member.pid] * bool(re.match(r"(?!-c).*\.snakemake/scripts/", line))
                ids["worker"] += [member.pid] * (is_grandchild and line.startswith(f"{BIN / 'compomap'} run"))
        for first in ids[victim][:1]:
            os.kill(first, signal.SIGKILL)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGCONT)
        return ids[victim] or time.sleep(0.01)

    wait_until(strike, process)


def outputs(out):
    files = [path for path in out.rglob("*") if path.suffix in (".nc", ".json", ".png", ".pdf")]
    return {path.relative_to(out): path.read_bytes() for path in files if not re.search(r"/\.compomap/", str(path))}


def stamps(out):
    """Snakemake opens a log of its own before it reads the Snakefile."""
    return {
        path: path.stat().st_mtime_ns for path in out.rglob("*") if ".snakemake" not in path.parts and path.is_file()
    }


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Nine training snapshots, too few iterations, and two sweeps, so that some jobs lie behind the checkpoint."""
    changes = {"greedy": CONFIG["greedy"] | {"tol": 0}, "solver": {"iterations": 8}, "batch": 1}
    path = write_study(tmp_path_factory.mktemp("data"), 40, 4, **changes)
    rows = path.with_name("runs.csv").read_text().splitlines(keepends=True)
    path.with_name("runs.csv").write_text("".join(rows[:1] + rows[4:13] + rows[17:18]))
    return path


@pytest.fixture(scope="module")
def reference(config, tmp_path_factory):
    """On one core, with a job for each snapshot, and without a fault."""
    out = tmp_path_factory.mktemp("reference") / "out"
    (out.parent / "printed.txt").write_text(finish(compomap(config, out, *TARGETS, cores=1)))
    assert (out / "registration/sweep2/compressed.nc").exists()
    return out


@pytest.fixture
def copy(reference, tmp_path):
    return shutil.copytree(reference, tmp_path / "copy")


def test_a_batched_run_on_two_cores_keeps_others_out_and_gives_the_same_maps(config, reference, tmp_path):
    out, threads = tmp_path / "out", dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "2")
    sweep = "registration/sweep1/compressed.nc"
    (batched := config.with_name("batched.yaml")).write_text(config.read_text().replace("batch: 1", "batch: 5"))
    command = snakemake(batched, out, out / sweep)
    with started(command, cwd=tmp_path, env=os.environ | threads) as first:
        wait_until((out / "logs/build_sensors.log").exists, first)
        os.killpg(first.pid, signal.SIGSTOP)
        before = stamps(out)
        refusal = f"Error: {out} is in use by another run, process {first.pid} on "
        status, text = call(compomap(config, out))
        assert (status, text.startswith(refusal), text.count("\n")) == (1, True, 1), text
        status, text = call(snakemake(config, "."), cwd=out)
        assert (status, refusal in text, "Traceback" in text) == (1, True, False), text
        assert "digraph" in finish(snakemake(batched, out, "--dag=dot"), cwd=tmp_path)
        assert stamps(out) == before

        assert "dry-run" in finish(compomap(config, out, "-n"))
        other = tmp_path / "other"
        finish(snakemake(config, other, other / "snapshots/test.nc"), cwd=tmp_path)
        os.killpg(first.pid, signal.SIGCONT)
        text = first.communicate(timeout=PATIENCE)[0]
        assert first.returncode == 0, text
    assert len(list(out.glob("registration/sweep1/job*.nc"))) == 2
    xr.testing.assert_allclose(*(xr.load_dataset(folder / sweep) for folder in (out, reference)), rtol=1e-9)


def test_a_run_ends_with_its_verdict_and_its_warnings_and_prints_little_else(reference):
    text = reference.with_name("printed.txt").read_text()
    assert json.loads((reference / "summary.json").read_text())["verdict"] in text
    assert text.count("\n") < 40
    warnings = json.loads((reference / "summary.json").read_text())["warnings"]
    assert "did not converge within 8 iterations: position = " in warnings[0]
    assert all(f"Warning: {warning}" in text for warning in warnings)


def test_the_same_command_finishes_a_study_after_kills_and_gives_the_same_files(config, reference, tmp_path):
    seeded, command = random.Random(0), compomap(config, tmp_path, *TARGETS)
    # A log appears when its job starts to compute, and a NetCDF file just before Snakemake records it.
    points = [
        ("script", ["logs/build_geometry.log", "logs/build_sensors.log"]),
        ("worker", ["logs/register_first_sweep/0.log"]),
        ("command", [f"logs/register_first_sweep/{job}.log" for job in range(4, 9)]),
        ("group", ["registration/sweep2/compressed.nc"]),
        ("snakemake", ["logs/align_jointly.log", "logs/map_snapshots.log", "logs/assemble_model.log"]),
    ]
    with ExitStack() as groups:  # orphans live on, as they would
        for victim, files in points:
            process = groups.enter_context(started(command))
            wait_until((tmp_path / seeded.choice(files)).exists, process)
            kill(victim, process)
            assert process.wait(PATIENCE) != 0
        (tmp_path / ".draft-0123456789ab.summary.json").touch()
        finish(command)
    assert outputs(tmp_path) == outputs(reference)
    assert "Nothing to be done" in finish(command)


def test_plain_snakemake_does_not_trust_what_a_killed_run_left(config, reference, copy):
    """The output is there, and Snakemake's record of it is still that of the settings before."""
    (changed := config.with_name("changed.yaml")).write_text(
        config.read_text().replace("iterations: 10", "iterations: 1")
    )
    joint = copy / "registration/joint.nc"
    (copy / "logs/align_jointly.log").unlink()
    with started(snakemake(changed, ".", "model"), cwd=copy) as process:
        wait_until((copy / "logs/align_jointly.log").exists, process)
        process.send_signal(signal.SIGSTOP)
        wait_until(joint.exists, process)
    assert joint.read_bytes() != (reference / "registration/joint.nc").read_bytes()
    for record in copy.glob(".snakemake/incomplete/*"):
        record.write_text('{"external_')
    finish(snakemake(config, ".", "registration/joint.nc"), cwd=copy)
    assert joint.read_bytes() == (reference / "registration/joint.nc").read_bytes()


def test_a_full_disk_is_named_and_the_failed_job_is_not_forgotten(config, copy):
    """All that follows the job is still there, from the settings before."""
    command, room = compomap(config, copy, "model", "--config", "rom={modes: 2}"), 40_000
    assert (copy / "rom/registered.nc").stat().st_size > room
    status, text = call(command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert (status, "Traceback" in text) == (1, False), text
    assert text.count("Error: rom/registered.nc cannot be written: File too large. Make room") == 1, text
    assert [path.name for path in (copy / "rom").iterdir()] == ["linear.nc"]
    finish(command)
    assert xr.load_dataset(copy / "model.nc").mapped_size == 2


def test_no_room_for_snakemakes_own_files_is_named_too(config, tmp_path):
    room = 20_000  # enough for Snakemake's copies of the rules, but not for a job's script, which holds the config
    (large := config.with_name("large.yaml")).write_text(config.read_text() + f"sensor: {'x' * room}\n")
    command, limit = snakemake(large, ".", "snapshots/test.nc"), (resource.RLIMIT_FSIZE, (room, room))
    status, text = call(command, cwd=tmp_path, preexec_fn=lambda: resource.setrlimit(*limit))
    assert (status, "Traceback" in text) == (1, False), text
    assert text.count(f"Error: Snakemake's records of {tmp_path} cannot be written: File too large.") == 1, text


def test_a_job_on_a_clusters_node_runs_only_for_the_run_that_holds_the_folder(config, tmp_path):
    command = snakemake(
        config, ".", "--mode=remote", "--nolock", "--no-hooks", "--target-jobs=ingest_snapshots:split=test"
    )
    environment, owner = os.environ | {lock.RUN: "first"}, tmp_path / lock.STATE / "owner"
    owner.parent.mkdir()
    owner.write_text("first")
    finish(command, cwd=tmp_path, env=environment)
    before = (tmp_path / "snapshots/test.nc").stat()
    owner.write_text("second")
    status, text = call(command, cwd=tmp_path, env=environment)
    assert (status, "Error: This job is of an earlier run" in text) == (1, True), text
    assert (tmp_path / "snapshots/test.nc").stat() == before


@pytest.mark.parametrize("name", ["model.nc", "registration/sweep2/compressed.nc"])
def test_a_truncated_output_is_made_again(config, reference, copy, name):
    os.truncate(copy / name, 1000)
    shutil.copystat(reference / name, copy / name)
    run(config, copy, *TARGETS)
    assert outputs(copy) == outputs(reference)
    assert (copy / "geometry.nc").stat().st_mtime == (reference / "geometry.nc").stat().st_mtime


def test_a_run_goes_on_without_workers_if_their_server_is_killed(config, tmp_path):
    with started(compomap(config, tmp_path, "geometry.nc")) as process:
        children = wait_until(lambda: len(found := psutil.Process(process.pid).children()) == 2 and found, process)
        min(children, key=lambda child: child.pid).kill()
        assert process.wait(PATIENCE) == 0, process.stdout.read()
    assert (tmp_path / "geometry.nc").exists()


def test_a_path_that_snakemake_cannot_watch_counts_too(tmp_path):
    config, command = write_study(tmp_path / "{data}", 8, 2), ["snapshots/test.nc"]
    finish(snakemake(config, ".", *command), cwd=tmp_path)
    config.with_name("run 16.dat").write_bytes(config.with_name("run 17.dat").read_bytes())
    assert planned(finish(snakemake(config, ".", "-n", *command), cwd=tmp_path)) == {"ingest_snapshots"}


def test_the_content_of_a_snapshot_decides_and_not_its_size_or_time(tmp_path):
    config, out = write_study(tmp_path / "data", 8, 2), tmp_path / "out"
    run(config, out, "snapshots/train.nc")
    file, before = config.with_name("run 1.dat"), xr.load_dataset(out / "snapshots/train.nc")["values"].to_numpy()
    status = file.stat()
    file.touch()
    assert "Nothing to be done" in finish(snakemake(config, ".", "-n", "snapshots/train.nc"), cwd=out)

    before[1, -1, -1] += 1e-3
    file.write_bytes(file.read_bytes()[:-8] + before[1, -1, -1].tobytes())
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))  # as cp -p and rsync -a leave it
    run(config, out, "snapshots/train.nc")
    train = xr.load_dataset(out / "snapshots/train.nc")
    np.testing.assert_array_equal(train["values"], before)
    assert json.loads(train.provenance)["inputs"]["run 1.dat"] == hashlib.sha256(file.read_bytes()).hexdigest()


def test_a_read_only_install_works_without_a_home(config, reference, tmp_path):
    if not shutil.which("unshare") or call(["unshare", "-rm", "mount", "--bind", tmp_path, tmp_path])[0]:
        pytest.skip("This system gives us no mount namespace of our own.")
    home, out, scratch = (tmp_path / name for name in ("home", "out", "scratch"))
    home.mkdir()
    scratch.mkdir()
    script = (
        'for d in "$1" "$2"; do mount --rbind "$d" "$d" && mount -o remount,bind,ro "$d" || exit; done; shift 2; "$@"'
    )
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "TMPDIR": str(scratch)}
    environment |= {name: value for name, value in os.environ.items() if "BLAS" in name}  # they set the round-off
    command = compomap(config, out, "geometry.nc", "figures/hf_mesh.png")
    finish(["unshare", "-rm", "sh", "-c", script, "sh", ROOT, home, *command], env=environment)
    assert outputs(out).items() <= outputs(reference).items()
    assert list(out.glob(f"{lock.STATE}/home/matplotlib/fontlist*"))
    assert list(out.glob(f"{lock.STATE}/home/numba/*/*.nbc"))
