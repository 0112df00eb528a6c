"""compomap run."""

import subprocess
import sys
from pathlib import Path

import click
import yaml

from compomap.errors import InputError


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="The run's folder.")
@click.option("--cores", default="all", show_default=True, metavar="N", help="How many cores to use.")
@click.argument("snakemake_options", nargs=-1, type=click.UNPROCESSED)
def run(config: Path, out: Path, cores: str, snakemake_options: tuple[str, ...]) -> None:
    """Build the surrogate that CONFIG describes, with its errors and figures.

    Other options and targets go to Snakemake, which works in the run's folder.

    \b
    Example:
      compomap run config.yaml --out results/mine --cores 2
    """
    from compomap.check import check_inputs
    from compomap.config import read_config, validate
    from compomap.plan import make_plan

    settings = validate(read_config(config) | {"output": out}, config)
    check_inputs(make_plan(settings))
    resolved = out.resolve() / ".snakemake" / "settings.yaml"
    try:
        resolved.parent.mkdir(parents=True, exist_ok=True)
        resolved.write_text(yaml.safe_dump(settings.plain() | {"output": "."}, sort_keys=False), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(_snakefile()),
        "--configfile",
        str(resolved),
    ]
    sys.exit(subprocess.call([*command, "--cores", cores, "--directory", str(out.resolve()), *snakemake_options]))


def _snakefile() -> Path:
    """Find the workflow: inside the package when it came as a wheel, and else in the checkout."""
    package = Path(__file__).parents[1]
    packaged = package / "_workflow" / "Snakefile"
    return packaged if packaged.exists() else package.parents[1] / "Snakefile"
