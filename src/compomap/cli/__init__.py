"""The command line. Each command imports the library when it runs, so that help is instant."""

import warnings
from typing import Any

import click

import compomap
from compomap.cli import predict, run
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


for command in (run.run, predict.predict):
    main.add_command(command)
