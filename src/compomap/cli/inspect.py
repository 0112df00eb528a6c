"""compomap inspect."""

import json
from pathlib import Path

import click


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--mesh", type=click.Path(path_type=Path), help="The mesh of a file that has none, such as a restart.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
@click.option("--draw", type=click.Path(path_type=Path), metavar="PNG", help="Draw the planar mesh into this file.")
def inspect(file: Path, mesh: Path | None, as_json: bool, draw: Path | None) -> None:
    """Say what a mesh, a solution or a model holds.

    Shows the nodes, cells, dimension, area or volume, the times, the named boundaries, and the range of each field.
    FILE is any that a run takes, or an OpenFOAM case. Of several steps it shows the last, or with FILE#0 the first.

    \b
    Examples:
      compomap inspect flow.vtu
      compomap inspect cases/Ma2.5
      compomap inspect restart_flow.dat --mesh mesh.su2 --json
      compomap inspect points.csv --draw cells.png
    """
    from compomap.cli.description import as_text, describe

    description = describe(file, mesh, draw)
    click.echo(json.dumps(description, indent=2) if as_json else as_text(description))
