"""The `mcstudy` command. Each subcommand imports what it needs only when it runs."""

import io
import sys
import warnings
from typing import Any

import click

from mcstudy.cli.new import new
from mcstudy.cli.replay import replay
from mcstudy.cli.results import export, merge, report, status
from mcstudy.cli.run import run
from mcstudy.cli.verify import verify
from mcstudy.errors import InputError
from mcstudy.version import __version__


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # A Windows code page has no Greek letters, for one.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


def _show_warning(message: Warning | str, *place: Any, **more: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(
    cls=_Commands,
    commands=[new, run, status, report, replay, verify, merge, export],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Monte Carlo studies on xarray and dask.

    Exit codes: 0 done; 1 failed cells or reports, or cells that differ; 2 bad input; 130 interrupted.
    """
