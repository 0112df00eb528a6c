"""compomap init."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--example", type=click.Choice(["ls89", "channel"]), help="The LS89 study, or a small analytic case.")
def init(folder: Path, example: str | None) -> None:
    """Write FOLDER/config.yaml, for your own data or with those of an example.

    No file that is there already is changed.

    \b
    Examples:
      compomap init my-study
      compomap init demo --example ls89
    """
    import shlex

    from compomap.cases.starters import start_study

    config = shlex.quote(str(start_study(folder, example)))
    click.echo(f"Wrote {config}.")
    if example:
        click.echo(f"Next: compomap run {config} --out {shlex.quote(str(folder / 'results'))}")
    else:
        click.echo(f"Next: list your simulations in the run table that it names, then compomap check {config}")
