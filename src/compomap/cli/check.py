"""compomap check."""

from pathlib import Path

import click


@click.command()
@click.argument("config", type=click.Path(path_type=Path))
def check(config: Path) -> None:
    """Validate CONFIG and every file that it names, and say what a run will do.

    \b
    Example:
      compomap check config.yaml
    """
    from compomap.check import check_inputs
    from compomap.config import read_config, validate
    from compomap.plan import make_plan

    plan = make_plan(validate(read_config(config), config))
    click.echo("\n".join([*plan.describe(), *check_inputs(plan)]))
