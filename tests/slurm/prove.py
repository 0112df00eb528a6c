"""Slurm gives what one machine gives, through a cancelled job and a killed run. loopback.sh starts this.

Name parts to run only those: study, killed, in_parts, loop, solves. The last needs gmsh, and SU2_CFD on the PATH.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter, namedtuple
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

sys.path.append(str(Path(__file__).parents[1]))

from synthetic import ROOT, TEST, TRAIN, write_study

Job = namedtuple("Job", "id rule wildcards state cpus megabytes minutes")
CONFIG = "my data $x/config.yaml"  # relative, and hard on a shell
CHANGE = ["--config", "objective={xi: 0.002, background: 0}"]  # jobs that missed it would give other errors
SQUEUE = ["--slurm-status-command", "squeue"]  # there is no accounting database
SNAKEMAKE = ["snakemake", "-s", ROOT / "Snakefile", "--profile", ROOT / "workflow/profiles/slurm", *SQUEUE]
PATIENCE = 1200


def jobs(after=0):
    """Return the jobs that Slurm has had, with numbers above `after`."""
    command = ["squeue", "--states=all", "--noheader", "--noconvert", "--sort=i", "--format=%i|%k|%T|%C|%m|%l"]
    found = []
    for line in subprocess.check_output(command, text=True).splitlines():
        number, comment, state, cpus, memory, limit = line.split("|")
        rule, _, wildcards = comment.removeprefix("rule_").partition("_wildcards_")
        minutes = np.polyval(list(map(int, limit.split(":")[:-1])), 60)
        found.append(Job(int(number), rule, wildcards, state, int(cpus), int(memory.rstrip("M")), minutes))
    return [job for job in found if job.id > after]


def scontrol(*arguments):
    subprocess.run(["scontrol", *map(str, arguments)], check=True)


def newest():
    return max((job.id for job in jobs()), default=0)


def start(*command, **environment):
    print("$", *command, flush=True)
    with Path("output.log").open("w") as log:
        return subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | environment)


def finish(process):
    assert process.wait(PATIENCE) == 0, Path("output.log").read_text()[-4000:]


def wait_for(process, after, rule, state):
    for _ in range(5 * PATIENCE):
        assert process.poll() is None, f"No job of {rule} was {state}. See output.log."
        for job in jobs(after):
            if (job.rule, job.state) == (rule, state):
                return job
        time.sleep(0.2)
    raise TimeoutError(rule)


def count(after):
    """Show the jobs by rule, and return how many of each were completed."""
    for (rule, state), number in sorted(Counter((job.rule, job.state) for job in jobs(after)).items()):
        print(f"{number:5} {rule:28} {state}")
    assert {job.cpus for job in jobs(after)} == {1}
    return Counter(job.rule for job in jobs(after) if job.state == "COMPLETED")


def numbers(errors):
    return [n for value in errors.values() for n in (numbers(value) if isinstance(value, dict) else [value])]


def compare(folder):
    if not Path("local").exists():
        finish(start("compomap", "run", CONFIG, "summary.json", "--out", "local", *CHANGE))
    local, other = (json.loads(Path(name, "summary.json").read_text())["errors"] for name in ("local", folder))
    np.testing.assert_allclose(numbers(other), numbers(local), rtol=1e-7)
    print(f"All {len(numbers(local))} errors agree. The registered ROM's on the domain:")
    print(f"  {local['registered']['domain']:.12e} locally\n  {other['registered']['domain']:.12e} on Slurm\n")


def study():
    """One job a registration, of which one is cancelled. The small steps stay local."""
    before = newest()
    run = start("compomap", "run", CONFIG, "--out", "on slurm", "--profile", "slurm", *SQUEUE, *CHANGE)
    first = wait_for(run, before, "register_first_sweep", "RUNNING")
    subprocess.run(["scancel", str(first.id)], check=True)
    finish(run)
    done = count(before)
    assert done["register_first_sweep"] == len(TRAIN)
    assert set(done) <= {"register_first_sweep", "register_later_sweep", "align_jointly"}
    (again,) = (job for job in jobs(first.id) if (job.rule, job.wildcards) == (first.rule, first.wildcards))
    for job in first, again:
        print(f"Job {job.id}, of batch {job.wildcards}, had {job.megabytes} MB and {job.minutes} minutes.")
    assert (again.megabytes, again.minutes) == (2 * first.megabytes, 2 * first.minutes)
    compare("on slurm")


def killed():
    """Every step is submitted, as for a large mesh. Snakemake is killed, and its jobs are left to Slurm."""
    before = newest()
    # Of the three batches, two wait only for the first. So one can run while the other is held.
    command = [*SNAKEMAKE, "killed/summary.json", "--configfile", CONFIG, *CHANGE, "batch=5", "output=killed"]
    run = start(*command, COMPOMAP_LOGIN_MB="0")
    first = wait_for(run, before, "register_first_sweep", "RUNNING")
    scontrol("update", "partition=main", "state=down")  # jobs queue, and none starts
    queued = wait_for(run, first.id, "register_first_sweep", "PENDING")
    scontrol("hold", queued.id)
    scontrol("update", "partition=main", "state=up")
    running = wait_for(run, first.id, "register_first_sweep", "RUNNING")
    run.kill()
    run.wait()
    print(f"Killed while job {running.id} ran and job {queued.id} was queued.")
    last = newest()
    run = start(*command, COMPOMAP_LOGIN_MB="0")
    wait_for(run, last, "align_jointly", "RUNNING")
    scontrol("release", queued.id)  # by now another job has done its work, which it must not touch
    finish(run)
    done = count(before)
    assert jobs(queued.id - 1)[0].state == "FAILED"
    assert done["ingest_snapshots"] == 2  # what was finished is not done again
    assert done["summarise_run"] == 1
    assert "compress_maps" not in done
    compare("killed")


def in_parts():
    """Jobs read, map and score the snapshots one or two at a time, as they would large ones."""
    before, size = newest(), Path(CONFIG).with_name("run 0.dat").stat().st_size / 2**20
    command = ["compomap", "run", CONFIG, "summary.json", "--out", "parts", "--profile", "slurm", *SQUEUE]
    finish(start(*command, *CHANGE, "batch=12", COMPOMAP_PART_MB=str(1.4 * size)))
    done, train, test = count(before), int(len(TRAIN) / 1.4), int(len(TEST) / 1.4)
    assert (done["read_part"], done["map_part"], done["score_part"]) == (train + test, train, 2 * test)
    compare("parts")


def loop():
    """The manual's design loop, with one job for each solve."""
    before, page = newest(), (ROOT / "docs/optimisation.md").read_text()
    for name, kind in {"solve.py": "py", "loop.yaml": "yaml"}.items():
        Path(name).write_text(re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL)[0])
    finish(start("compomap", "run", "loop.yaml", "adapt", "--out", "loop", "--profile", "slurm", *SQUEUE))
    assert count(before)["simulate"] == 9
    assert abs(json.loads(Path("loop/adapt.json").read_text())["best"]["parameters"]["a"] - 0.93) < 0.01


def solves():
    """One job for each SU2 solve, on a coarse mesh."""
    before = newest()
    case = {"grid": [2, 2], "tests": 0, "coarsening": 3, "residual": -8}
    snapshots = {"table": str(ROOT / "resources/ls89/runs.csv")}
    Path("coarse.yaml").write_text(yaml.safe_dump({"snapshots": snapshots, "ls89": case}))
    finish(start(*SNAKEMAKE, "solve_ls89", "--configfile", "coarse.yaml"))
    assert count(before) == {"solve_flow": 4}
    values = xr.load_dataset("results/coarse/hf/snapshots.nc")["values"]
    assert len(np.unique(values, axis=0)) == 4
    print(f"SU2 made {len(values)} snapshots on {values.shape[1]} nodes.\n")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    if os.uname().nodename != "node" or os.getppid() != 1:
        sys.exit("Error: This cancels jobs and stops the partition. Run it by loopback.sh, and on no real cluster.")
    parts = {part.__name__: part for part in (study, killed, in_parts, loop, solves)}
    os.chdir(work := tempfile.mkdtemp(prefix="compomap-slurm-"))
    print(f"Working in {work}, which is kept if the proof fails.\n")
    write_study(Path(CONFIG).parent)
    for name in sys.argv[1:] or parts:
        print(parts[name].__doc__)
        parts[name]()
    shutil.rmtree(work)
    print("Proven.")
