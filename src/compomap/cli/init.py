"""compomap init."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--example", type=click.Choice(["ls89", "channel"]), help="The LS89 study, or a small analytic case.")
@click.option("--from", "source", type=click.Path(path_type=Path), metavar="FOLDER", help="Draft the run table.")
def init(folder: Path, example: str | None, source: Path | None) -> None:
    """Write FOLDER/config.yaml, for your own data or with those of an example.

    A drafted table lists the solutions in a folder, with the numbers in their names as parameters. No file that is
    there already is changed.

    \b
    Examples:
      compomap init my-study
      compomap init my-study --from simulations
      compomap init demo --example ls89
    """
    import shlex

    from compomap.cases.starters import start_study
    from compomap.errors import InputError

    if example and source:
        raise InputError("Start from an --example or --from your own files, not both.")
    draft = None
    if source:
        from compomap.io.inputs.drafting import draft_table

        draft = draft_table(source, folder)
    config = shlex.quote(str(start_study(folder, example, draft)))
    click.echo(f"Wrote {config}" + f" and {shlex.quote(str(folder / 'runs.csv'))}" * bool(draft) + ".")
    if draft:
        click.echo("\n".join([*draft.remarks, f"Next: compomap check {config}"]))
    elif example:
        click.echo(f"Next: compomap run {config} --out {shlex.quote(str(folder / 'results'))}")
    else:
        click.echo(f"Next: list your simulations in the run table that it names, then compomap check {config}")
