"""The command line."""

import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import click
import yaml

import compomap
from compomap.errors import InputError


class _Commands(click.Group):
    """Shows bad input as one line, and warnings without their source."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_args, **_kwargs: click.echo(f"Warning: {message}", err=True)
            try:
                return super().invoke(ctx)
            except InputError as error:
                raise click.ClickException(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(compomap.__version__)
def main() -> None:
    """Build and use surrogates of 2D simulations whose shocks, wakes or fronts move."""


@main.command(context_settings={"ignore_unknown_options": True})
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


@main.command()
@click.argument("model", type=click.Path(path_type=Path))
@click.argument("parameters", nargs=-1, metavar="NAME=VALUE...")
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), help="A .vtu, .nc or .csv file.")
def predict(model: Path, parameters: tuple[str, ...], output: Path) -> None:
    """Predict the fields at new parameter values.

    \b
    Example:
      compomap predict results/ls89/model.nc H=1.02 Ma=0.93 -o flow.vtu
    """
    from compomap.io.export import write_prediction

    values: dict[str, Any] = {}
    for pair in parameters:
        name, equals, value = pair.rpartition("=")
        if not equals:
            raise InputError(f"Expected NAME=VALUE, found {pair!r}.")
        if name in values:
            raise InputError(f"The parameter {name!r} is given twice.")
        values[name] = value
    surrogate = compomap.load(model)
    if output.exists() and output.samefile(model):
        raise InputError(f"{output} is the model itself. Choose another output.")
    write_prediction(output, surrogate.predict(values), surrogate.mesh)


def _snakefile() -> Path:
    """Find the workflow: inside the package when it came as a wheel, and else in the checkout."""
    package = Path(__file__).parent
    packaged = package / "_workflow" / "Snakefile"
    return packaged if packaged.exists() else package.parents[1] / "Snakefile"
