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
    from compomap.cases.config import Config
    from compomap.study.check import check_inputs
    from compomap.study.config import read_config, validate
    from compomap.study.plan import make_plan

    plan = make_plan(settings := validate(Config, read_config(config), config))
    settings.experiment.check()
    click.echo("\n".join([*plan.describe(), *check_inputs(plan)[0]]))
