"""`mcstudy run`."""

import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from mcstudy.errors import InputError

SET_HELP = "Override an axis or a fixed value: tau=7, scheme=rsma,sdma, or tau=1:8:0.25 (start:stop:step)."


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.option("-o", "--output", type=Path, metavar="FILE.nc", help="The result.  [default: data/<study>.nc]")
@click.option("--draws", type=int, metavar="N", help="The number of draws, instead of the study's.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUES", help=SET_HELP)
@click.option("--dry-run", is_flag=True, help="Print the grid, the file size and a time estimate.")
@click.option("--workers", type=int, metavar="N", help="Worker processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Use this dask scheduler instead of local workers.")
@click.option("--share", metavar="I/N", help="Take share I of N of the draws, for `mcstudy merge`.")
@click.option("--restart", is_flag=True, help="Start over, and keep the old results as a backup.")
@click.option("--accept-changes", is_flag=True, help="Keep finished cells of a changed study; record that.")
@click.option("--accept-upgrade", is_flag=True, help="Keep cells of another mcstudy; accept nothing else.")
@click.option("--retry-failed", is_flag=True, help="Solve failed cells again.")
@click.option(
    "--time-limit", "time_limit_s", type=float, metavar="SECONDS", help="Fail a cell that takes longer."
)
@click.option(
    "--precision",
    multiple=True,
    metavar="OUTPUT=WIDTH",
    help="Add draws until each 95% interval is at most this share of its mean.",
)
@click.option("--max-draws", type=int, metavar="N", help="Where --precision stops at the latest.")
@click.option(
    "--per-point", is_flag=True, help="With --precision, stop each grid point on its own intervals."
)
@click.option("--no-report", is_flag=True, help="Write no tables or figures.")
@click.option("-q", "--quiet", is_flag=True, help="Print only errors.")
def run(
    study_file: Path,
    output: Path | None,
    draws: int | None,
    settings: tuple[str, ...],
    no_report: bool,
    **flags: Any,
) -> None:
    """Run a study file, or continue or extend its result."""
    with _interruptible():
        from mcstudy.cli.settings import assignments, changed_study, parse_label
        from mcstudy.engine.execution.batching import EarlyStopError
        from mcstudy.engine.options import Options
        from mcstudy.engine.run import describe_run
        from mcstudy.engine.storage.paths import result_path
        from mcstudy.study import definition_of, load_study, run_and_report

        share = _share(flags["share"])
        precision = {name: parse_label(width) for name, width in assignments(flags["precision"]).items()}
        flags.update(share=share, precision=precision or None)
        options = Options(**flags)
        study = changed_study(load_study(study_file), settings, draws)
        suffix = f".share-{share[0]}-of-{share[1]}" if share else ""
        path = result_path(output or Path("data", f"{study_file.stem}{suffix}.nc"))
        if options.dry_run:
            click.echo("\n".join(describe_run(definition_of(study), path, options)))
            return
        try:
            counts, report_error = run_and_report(study, path, options, report=not no_report)
        except EarlyStopError as error:
            raise click.ClickException(str(error)) from None
    if report_error is not None:
        click.echo(f"{_cause(report_error)}\nThe result is saved in '{path}', but a report failed.", err=True)
    if counts.failed and options.quiet:
        click.echo(f"Error: {counts.failed:,} cells failed. `mcstudy status` shows why.", err=True)
    sys.exit(1 if report_error or counts.failed else 0)


def _cause(error: Exception) -> str:
    return (
        str(error) if isinstance(error, InputError) else "".join(traceback.format_exception(error)).rstrip()
    )


def _share(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        number, count = map(int, text.split("/"))
    except ValueError:
        raise InputError(f"--share takes I/N, such as 2/8, not {text!r}.") from None
    return number, count


@contextmanager
def _interruptible() -> Iterator[None]:
    """End on Ctrl-C, or on a batch system's SIGTERM, with one line. The clean-up ignores repeats."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1 or sys.exception() is None:
            raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    except BaseException as error:
        if not received and not isinstance(error, KeyboardInterrupt):
            raise
        again = " without --restart" if click.get_current_context().params["restart"] else ""
        click.echo(
            f"Interrupted. Finished cells are kept: run the same command{again} to continue.", err=True
        )
        sys.exit(128 + (received[0] if received else signal.SIGINT))
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
