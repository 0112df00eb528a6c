"""compomap run."""

import gc
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from compomap.cli import options
from compomap.errors import InputError


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("config", default="config.yaml")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="The run's folder, or else `output`.")
@click.option("--cores", default="all", show_default=True, metavar="N", help="How many cores to use.")
@click.option("--verbose", is_flag=True, help="Show all that Snakemake prints.")
@click.argument("snakemake_options", nargs=-1, type=click.UNPROCESSED)
def run(config: str, out: Path | None, cores: str, verbose: bool, snakemake_options: tuple[str, ...]) -> None:
    """Build the surrogate that CONFIG describes, with its errors, figures and report.

    Other options, and the rules or files to make, go to Snakemake, which works in the run's folder.

    \b
    Examples:
      compomap run config.yaml --out results/mine --cores 2
      compomap run config.yaml -n                          list the jobs, and run none
      compomap run config.yaml --config objective.xi=1e-4  change a setting for this run
      compomap run config.yaml --profile slurm             submit the jobs to a cluster
    """
    from compomap.runner import environment

    environment.use_one_thread()  # the checks do the work of the first jobs

    from compomap.cases.config import Config
    from compomap.data import memory
    from compomap.runner import folder, lock, workers
    from compomap.study.config import read_config, validate
    from compomap.study.plan import make_plan

    if config.startswith("-"):  # no config is named, and this is the first of Snakemake's options
        config, snakemake_options = "config.yaml", (config, *snakemake_options)
    given, others = options.with_changes(read_config(Path(config)), snakemake_options)
    if "adapt" in others:
        sys.exit(_adapt(given | ({"output": out} if out else {}), Path(config), cores, others, verbose))
    settings = validate(Config, given | ({"output": out} if out else {}), Path(config))
    output, runs_jobs, is_local = settings.output, not options.only_look(others), not options.submit(others)
    if (is_busy := lock.is_in_use(output)) and runs_jobs:  # Snakemake would refuse too, but only after the checks
        raise lock.in_use(output)
    environment.move_unwritable_homes(output / lock.STATE / "home")

    from compomap.io.store.files import read_any
    from compomap.study import keeping
    from compomap.study.check import check_inputs

    plan, count = make_plan(settings), options.count_cores(cores)
    # Workers need the hash of the inputs from before they are read. On macOS the libraries do not survive a fork.
    fingerprint = plan.fingerprint if runs_jobs and is_local and sys.platform == "linux" else None
    settings.experiment.check()
    os.environ["OMP_NUM_THREADS"] = str(count if is_local else 1)  # our own threads change no result
    keeps = keeping.kept_files(plan, others)
    findings, results, reference = check_inputs(
        plan, is_local, True, read_any(output / "geometry.nc") if keeps else None
    )
    click.echo("\n".join(findings), err=True)

    resolved = folder.write_settings(output, settings.given() | {"output": "."})
    if not is_busy and (runs_jobs or is_local):
        folder.share_among(output, count if is_local else None)
    if not is_busy:
        folder.note_reference(output, reference, plan.table.train.files)
    are_kept = "build_geometry" not in results
    if runs_jobs and keeps and not are_kept:  # the new rows have another mesh
        (output / keeping.NOTE).unlink()
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(environment.ROOT / "Snakefile")]
    if is_local:  # or large jobs would all start at once
        command += ["--resources", f"mem_mb={memory.usable_megabytes()}"]
    command += ["--configfile", str(resolved)]
    command += ["--cores", cores, "--directory", str(output.resolve()), *options.find_profiles(others)]
    with ExitStack() as stack:
        serving = workers.serving(results, workers.fingerprint_of(fingerprint, are_kept)) if fingerprint else None
        variables = stack.enter_context(serving) if serving else {}
        results.clear()
        gc.collect()
        status = _follow(command, variables, verbose)
    if status:
        click.echo(f"The run stopped. Its finished steps are kept, and {output / 'logs'} has the logs.", err=True)
    elif (output / "model.nc").exists():
        click.echo(f"The model is {output / 'model.nc'}.", err=True)
        if (output / "report.html").exists():
            click.echo(f"Open {output / 'report.html'} in a browser to explore it.", err=True)
    gc.freeze()  # spares the collector a pass over all modules at exit
    sys.exit(status)


def _adapt(given: dict[str, Any], config: Path, cores: str, others: Sequence[str], verbose: bool) -> int:
    """Run the design loop, which makes its own table. Returns the exit status."""
    from compomap.cases.config import Config
    from compomap.runner import environment, folder, lock
    from compomap.study.config import validate

    settings = validate(Config, given | {"snapshots": {"table": "runs.csv"} | (given.get("snapshots") or {})}, config)
    if settings.simulate is None:
        raise InputError(f"{config}: the rule adapt needs the section `simulate`.")
    if lock.is_in_use(output := settings.output):
        raise lock.in_use(output)
    if (output / "runs.csv").exists() and not (output / "rounds").exists():
        raise InputError(f"{output / 'runs.csv'} is not the loop's own, and would be replaced. Choose another output.")
    resolved = folder.write_settings(output, settings.given() | {"simulate": settings.simulate.plain(), "output": "."})
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(environment.ROOT / "workflow/adapt.smk")]
    command += ["--configfile", str(resolved), "--cores", cores, "--directory", str(output.resolve())]
    status = _follow([*command, *options.find_profiles(others), "--nolock", "--rerun-incomplete"], {}, verbose)
    outcome = f"The loop stopped. Its runs are kept, and {output / 'logs'} has the logs."
    click.echo(outcome if status else f"{output} has the runs, their table, the model and adapt.json.", err=True)
    return status


def _follow(command: list[str], variables: Mapping[str, str], verbose: bool) -> int:
    """Run Snakemake, which ends if this process does. Returns its exit status."""
    from compomap.cli.progress import show_progress
    from compomap.runner.lock import LIFELINE

    lifeline, held = os.pipe()
    environment = os.environ | {**variables, LIFELINE: str(lifeline)}
    stderr = None if verbose else subprocess.PIPE  # a dry run prints to stdout, and so stays whole
    with subprocess.Popen(command, stderr=stderr, errors="replace", env=environment, pass_fds=[lifeline]) as snakemake:
        try:
            show_progress(snakemake.stderr or ())
            snakemake.wait()
        except KeyboardInterrupt:  # Snakemake got it too, and must be heard out while it tidies up
            show_progress(snakemake.stderr or ())
    os.close(lifeline)
    os.close(held)
    return snakemake.returncode
