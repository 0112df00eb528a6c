"""The command line. Each command imports the library when it runs, so that help is instant."""

import warnings
from typing import Any

import click

import compomap
from compomap.cli import check, geometry, infer, init, inspect, predict, run, suggest
from compomap.errors import InputError
from compomap.runner.environment import spare_hdf5_locks


class _Commands(click.Group):
    """Shows bad input as one line, and warnings without their source."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of use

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
    """Build and use surrogates of simulations whose shocks, wakes or fronts move."""
    spare_hdf5_locks()


for command in (init.init, inspect.inspect, check.check, geometry.geometry, run.run, predict.predict, suggest.suggest):
    main.add_command(command)
main.add_command(infer.infer)
