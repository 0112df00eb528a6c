"""compomap run."""

import subprocess
import sys
from pathlib import Path

import click
import yaml

from compomap.errors import make_folder
from compomap.installed import ROOT


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("config", default="config.yaml")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The run's folder; by default the config's `output`.",
)
@click.option("--cores", default="all", show_default=True, metavar="N", help="How many cores to use.")
@click.option("--verbose", is_flag=True, help="Show all that Snakemake prints.")
@click.argument("snakemake_options", nargs=-1, type=click.UNPROCESSED)
def run(config: str, out: Path | None, cores: str, verbose: bool, snakemake_options: tuple[str, ...]) -> None:
    """Build the surrogate that CONFIG describes, with its errors and figures.

    Other options and targets go to Snakemake, which works in the run's folder.

    \b
    Examples:
      compomap run config.yaml --out results/mine --cores 2
      compomap run config.yaml -n                    list the jobs, and run none
      compomap run config.yaml --config batch=20     change a setting for this run
    """
    from compomap.check import check_inputs
    from compomap.cli.progress import show_progress
    from compomap.config import read_config, validate
    from compomap.plan import make_plan

    if config.startswith("-"):  # no config is named, and this is the first of Snakemake's options
        config, snakemake_options = "config.yaml", (config, *snakemake_options)
    settings = validate(read_config(Path(config)) | ({"output": out} if out else {}), Path(config))
    click.echo("\n".join(check_inputs(make_plan(settings))), err=True)
    make_folder(settings.output)
    resolved = settings.output.resolve() / ".snakemake" / "settings.yaml"
    make_folder(resolved.parent)
    resolved.write_text(yaml.safe_dump(settings.plain() | {"output": "."}, sort_keys=False), encoding="utf-8")

    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile"), "--configfile", str(resolved)]
    command += ["--cores", cores, "--directory", str(settings.output.resolve()), *snakemake_options]
    # A dry run prints to stdout, and so stays whole.
    with subprocess.Popen(command, stderr=None if verbose else subprocess.PIPE, errors="replace") as snakemake:
        try:
            show_progress(snakemake.stderr or ())
        except KeyboardInterrupt:  # Snakemake got it too, and must be heard out while it tidies up
            show_progress(snakemake.stderr or ())
    if snakemake.returncode:
        click.echo(
            f"The run stopped. Its finished steps are kept, and {settings.output / 'logs'} has the logs.", err=True
        )
    elif (settings.output / "model.nc").exists():
        click.echo(f"The model is {settings.output / 'model.nc'}.", err=True)
    sys.exit(snakemake.returncode)
