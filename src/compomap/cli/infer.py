"""compomap infer."""

from pathlib import Path

import click

import compomap
from compomap.cli.predict import read_points, values_of


@click.command()
@click.argument("model", type=click.Path(path_type=Path))
@click.argument("readings", type=click.Path(path_type=Path))
@click.argument("known", nargs=-1, metavar="[NAME=VALUE]...")
@click.option("--noise", metavar="FIELD=SIZE", multiple=True, help="A field's standard deviation. It may be repeated.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Write the whole field, with its deviations.")
def infer(model: Path, readings: Path, known: tuple[str, ...], noise: tuple[str, ...], output: Path | None) -> None:
    """Find the parameters that fit some readings, other than those that are given.

    READINGS is a table with the columns x, y and in space z, and one for each field that was read.

    \b
    Example:
      compomap infer results/ls89/model.nc taps.csv H=1 --noise Pressure=0.002 -o flow.vtu
    """
    import numpy as np

    from compomap.io.export.predictions import spare, write_prediction
    from compomap.model import on_nodes

    surrogate = on_nodes(compomap.load(model))
    sheet, points = read_points(readings, surrogate)
    spare([output] if output else [], model=model, table=readings)
    read, sizes = {}, values_of(noise)
    spelt = {name.lower(): name for name in (*sizes, *surrogate.fields)}
    for name, cells in [(name, cells) for name, cells in sheet.columns.items() if name not in ("x", "y", "z")]:
        values = np.array(list(map(sheet.number, cells)))
        if name.lower() not in spelt and np.isnan(values).all():  # it holds notes
            continue
        for row in [row for row, cell in enumerate(cells) if cell and np.isnan(values[row])]:
            raise sheet.error(row, f"{cells[row]!r} in the column {name!r} is not a number")
        read[name if name in surrogate.fields else spelt.get(name.lower(), name)] = values
    found = surrogate.infer(points, read, sizes, values_of(known))
    for name, value in found.parameters.items():
        click.echo(f"{name} = {value:.6g} +- {found.std[name]:.2g}")
    for other in found.others:
        click.echo(f"Or: {', '.join(f'{name} = {value:.6g}' for name, value in other.items())}")
    if output:
        write_prediction(output, found.flow, surrogate.mesh, surrogate.owners)
