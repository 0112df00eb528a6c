"""compomap run."""

import subprocess
import sys
from pathlib import Path

import click
import yaml

from compomap.errors import make_folder
from compomap.installed import ROOT


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("config", default="config.yaml", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The run's folder; by default the config's `output`.",
)
@click.option("--cores", default="all", show_default=True, metavar="N", help="How many cores to use.")
@click.argument("snakemake_options", nargs=-1, type=click.UNPROCESSED)
def run(config: Path, out: Path | None, cores: str, snakemake_options: tuple[str, ...]) -> None:
    """Build the surrogate that CONFIG describes, with its errors and figures.

    Other options and targets go to Snakemake, which works in the run's folder.

    \b
    Example:
      compomap run config.yaml --out results/mine --cores 2
    """
    from compomap.check import check_inputs
    from compomap.config import read_config, validate
    from compomap.plan import make_plan

    settings = validate(read_config(config) | ({"output": out} if out else {}), config)
    click.echo("\n".join(check_inputs(make_plan(settings))), err=True)
    out = settings.output
    make_folder(out)
    resolved = out.resolve() / ".snakemake" / "settings.yaml"
    make_folder(resolved.parent)
    resolved.write_text(yaml.safe_dump(settings.plain() | {"output": "."}, sort_keys=False), encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(ROOT / "Snakefile"),
        "--configfile",
        str(resolved),
    ]
    sys.exit(subprocess.call([*command, "--cores", cores, "--directory", str(out.resolve()), *snakemake_options]))
