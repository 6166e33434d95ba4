"""The public `Study`: the engine's study, with the ways to compute it and its reports."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from mcstudy import reports as reporting
from mcstudy.engine import loading
from mcstudy.engine.study import Study as Definition

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_LOADED_BYTES = 2**28


class Study(Definition):
    """A function, evaluated for each draw at each point of a grid.

    Args:
        function: `function(rng, **parameters)`, which returns a dict of scalars or labelled arrays. It also
            gets `draw` if it names it. `rng` depends on the seed and the draw alone.
        grid: The axes, by parameter name: sequences of one type, or dicts `{label: value}`.
        fixed: Parameters that are the same in every cell.
        draws: The number of draws at each grid point.
        seed: A whole number, zero or more.
        reports: Names of built-in reports, and functions `report(ds, folder)`. Without any, a run writes
            the default report.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        grid: Mapping[str, Any],
        fixed: Mapping[str, Any] | None = None,
        draws: int,
        seed: int = 0,
        reports: Sequence[str | Callable[..., Any]] = (),
    ) -> None:
        super().__init__(function, grid=grid, fixed=fixed, draws=draws, seed=seed)
        reports = (reports,) if isinstance(reports, str) or callable(reports) else reports
        reporting.check_reports(reports)
        self._reports = tuple(reports)

    @property
    def reports(self) -> tuple[str | Callable[..., Any], ...]:
        """What a run writes beside the result."""
        return self._reports

    def lazy(self) -> "xr.Dataset":
        """The result as a dask-backed Dataset. Computing a slice solves only the tasks under it.

        Unless the function declares its outputs, one cell is solved now to learn them. Nothing is stored.
        """
        from mcstudy.engine.lazy import lazy_dataset

        return lazy_dataset(self, self._report_names())

    def run(
        self,
        path: str | os.PathLike[str],
        *,
        draws: int | None = None,
        workers: int | None = None,
        scheduler: "str | Client | None" = None,
        restart: bool = False,
        accept_changes: bool = False,
        retry_failed: bool = False,
        time_limit_s: float | None = None,
        share: tuple[int, int] | None = None,
        precision: Mapping[str, float] | None = None,
        max_draws: int | None = None,
        report: bool = True,
        quiet: bool = False,
    ) -> "xr.Dataset":
        """Solve the cells that `path` still lacks, write it and its reports, and return it.

        Failed cells and failed reports give a warning. If the first cells all fail, a `RuntimeError` holds
        the traceback. A result above 256 MB is returned unloaded.

        Args:
            path: The result, a file ending in `.nc`.
            draws: Instead of the study's own number.
            workers: Local worker processes. The default is one for each usable core.
            scheduler: The address of a dask scheduler, or a `Client`, to use instead of local workers.
            restart: Start over, and keep the old results as a backup.
            accept_changes: Keep finished cells although the study has changed, and record that.
            retry_failed: Solve failed cells again.
            time_limit_s: A cell that takes longer is stopped and marked as failed.
            share: `(i, n)` takes share i of n of the draws, counted from 1. A share writes no reports.
            precision: `{output: width}` adds draws until each 95% interval is at most that share of its mean.
            max_draws: Where `precision` stops at the latest.
            report: Whether to write the reports.
            quiet: Print nothing.
        """
        from mcstudy.engine.files import result_path
        from mcstudy.engine.options import Options
        from mcstudy.engine.run import run_study

        file = result_path(path)
        options = Options(
            workers=workers,
            scheduler=scheduler,
            restart=restart,
            accept_changes=accept_changes,
            retry_failed=retry_failed,
            time_limit_s=time_limit_s,
            share=share,
            precision=precision,
            max_draws=max_draws,
            quiet=quiet,
        )
        if failed := run_study(self.replace(draws=draws), file, options, self._report_names()).failed:
            warnings.warn(f"{failed:,} cells failed: see `status` and `failure` in the result.", stacklevel=2)
        if report and share is None:
            try:
                reporting.write_reports(file, self._reports, quiet=quiet)
            except Exception as error:
                warnings.warn(f"'{file}' is saved, but a report failed: {error!r}", stacklevel=2)
        return _open(file)

    def _report_names(self) -> list[str]:
        return [report for report in self._reports if isinstance(report, str)]


def load_study(path: str | os.PathLike[str]) -> Study:
    """Run a study file and return the `study` that it defines."""
    return cast(Study, loading.load_study(path))


def _open(file: Path) -> "xr.Dataset":
    import xarray as xr

    dataset = xr.open_dataset(file, engine="netcdf4", auto_complex=True, decode_timedelta=False)
    if dataset.nbytes <= _LOADED_BYTES:
        dataset.load().close()
    return dataset
