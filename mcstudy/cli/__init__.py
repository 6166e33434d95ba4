"""The `mcstudy` command. Each subcommand imports what it needs only when it runs."""

from typing import Any

import click

from mcstudy.cli.new import new
from mcstudy.cli.replay import replay
from mcstudy.cli.results import merge, report, status
from mcstudy.cli.run import run
from mcstudy.errors import InputError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


@click.group(
    cls=_Commands,
    commands=[new, run, status, report, replay, merge],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="mcstudy")
def main() -> None:
    """Monte Carlo studies on xarray and dask.

    Exit codes: 0 done; 1 done, with failed cells or reports; 2 bad input; 130 interrupted.
    """
