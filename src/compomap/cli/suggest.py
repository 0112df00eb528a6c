"""compomap suggest."""

import csv
import io
from pathlib import Path

import click

import compomap
from compomap.cli.predict import values_of


@click.command()
@click.argument("model", type=click.Path(path_type=Path))
@click.argument("ranges", nargs=-1, metavar="[NAME=LOW:HIGH]...")
@click.option("-n", "count", default=5, show_default=True, help="How many simulations.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="A CSV file to write, instead of printing.")
def suggest(model: Path, ranges: tuple[str, ...], count: int, output: Path | None) -> None:
    """Name the next simulations to run, as a CSV table with the most useful first.

    For a model of several runs over time they are whole runs, with no column for the time. A range keeps
    them to a part of the training range.

    \b
    Example:
      compomap suggest results/ls89/model.nc -n 5
    """
    from compomap.io.export.predictions import spare
    from compomap.io.inputs.sheet import as_number, as_text
    from compomap.io.store.atomic import write_text

    within = {name: list(map(as_number, str(ends).split(":"))) for name, ends in values_of(ranges).items()}
    rows, text = compomap.load(model).suggest(count, within), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(as_text, rows[0]), *(row.values() for row in rows)])
    if output is None:
        click.echo(text.getvalue(), nl=False)
        return
    spare([output], model=model)
    write_text(output, text.getvalue())
