"""A run with its reports: what `Study.run` and `mcstudy run` both call."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mcstudy.engine.definition.study import Definition
from mcstudy.engine.options import Options
from mcstudy.engine.run import run_study
from mcstudy.engine.storage.tally import Counts
from mcstudy.reports import write_reports

Reports = Sequence[str | Callable[..., Any]]


def run_and_report(
    study: Definition, reports: Reports, path: Path, options: Options, *, report: bool
) -> tuple[Counts, Exception | None]:
    """Bring `path` and its reports up to date. A report's error is returned, since the result is saved."""
    counts = run_study(study, path, options, report_names(reports))
    if report and options.share is None:
        try:
            write_reports(path, reports, quiet=options.quiet)
        except Exception as error:
            return counts, error
    return counts, None


def report_names(reports: Reports) -> list[str]:
    """The built-in reports, which a result records so that `mcstudy report` can repeat them."""
    return [report for report in reports if isinstance(report, str)]
