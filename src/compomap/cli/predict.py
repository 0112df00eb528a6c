"""compomap predict."""

from pathlib import Path
from typing import Any

import click

import compomap
from compomap.errors import InputError


@click.command()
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
