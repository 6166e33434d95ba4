"""The public `Study`: the engine's study, with the ways to compute it and its reports."""

import copy
import os
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mcstudy import reports as reporting
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.options import Options
from mcstudy.engine.storage.paths import result_path
from mcstudy.engine.study_file import read_study_file
from mcstudy.errors import InputError

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

    from mcstudy.engine.storage.tally import Counts

_LOADED_BYTES = 2**28
_drawing = threading.RLock()
"""Matplotlib's settings are global, so the threads of a program write their reports in turn."""


class Study:
    """A function, evaluated for each draw at each point of a grid. One call is a cell.

    Each output becomes a variable of an `xarray.Dataset`, of shape (draw, *axes).

    Args:
        function: `function(rng, **parameters)`, which returns a dict of scalars or labelled arrays. It also
            gets `draw` if it names it. `rng` depends on the seed and the draw alone.
        grid: The axes, by parameter name: sequences of one type, or dicts `{label: value}`.
        fixed: Parameters that are the same in every cell.
        derived: Parameters that follow from others: `{name: function}`. Each function takes axes, fixed and
            other derived values by name. A name that only they use does not reach `function`.
        skip: A function of the same kind, true at the grid points that mean nothing. Their cells are never
            called, and have the status 3.
        axes: How figures name an axis: `{name: {"long_name": ..., "units": ...}}`.
        draws: The number of draws at each grid point.
        seed: A whole number, zero or more.
        reports: Names of built-in reports, and functions `report(ds, folder)`. Without any, a run writes
            the default report.

    Example:
        >>> def simulate(rng, *, snr, antennas, users):
        ...     return {"rate": np.log2(1 + snr * rng.gamma(antennas - users + 1))}
        >>> study = mcstudy.Study(
        ...     simulate,
        ...     grid={"snr_db": [0, 10, 20], "users": [2, 8]},
        ...     fixed={"antennas": 4},
        ...     derived={"snr": lambda snr_db: 10 ** (snr_db / 10)},
        ...     skip=lambda users, antennas: users > antennas,
        ...     draws=5,
        ... )
        >>> ds = study.lazy().compute()
        >>> dict(ds.rate.sizes), ds.snr_db.units
        ({'draw': 5, 'snr_db': 3, 'users': 2}, 'dB')
        >>> ds.status.sel(draw=0, snr_db=10).values.tolist()
        [1, 3]
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        grid: Mapping[str, Any],
        fixed: Mapping[str, Any] | None = None,
        derived: Mapping[str, Callable[..., Any]] | None = None,
        skip: Callable[..., Any] | None = None,
        axes: Mapping[str, Mapping[str, str]] | None = None,
        draws: int,
        seed: int = 0,
        reports: Sequence[str | Callable[..., Any]] = (),
    ) -> None:
        self._definition = Definition(
            function, grid=grid, fixed=fixed, derived=derived, skip=skip, axes=axes, draws=draws, seed=seed
        )
        reports = (reports,) if isinstance(reports, str) or callable(reports) else reports
        reporting.check_reports(reports)
        self._reports = tuple(reports)

    @property
    def function(self) -> Callable[..., Any]:
        """What is called for each cell.

        >>> mcstudy.Study(dfrc.simulate, grid={}, draws=1).function is dfrc.simulate
        True
        """
        return self._definition.function

    @property
    def grid(self) -> Mapping[str, Any]:
        """Each axis as a list, or as a dict `{label: value}` if it was given so.

        >>> mcstudy.Study(dfrc.simulate, grid={"tau": range(1, 4)}, draws=1).grid["tau"]
        [1, 2, 3]
        """
        return MappingProxyType(self._definition.grid)

    @property
    def fixed(self) -> Mapping[str, Any]:
        """The parameters that are the same in every cell.

        >>> mcstudy.Study(dfrc.simulate, grid={}, fixed={"users": 4}, draws=1).fixed["users"]
        4
        """
        return MappingProxyType(self._definition.fixed)

    @property
    def draws(self) -> int:
        """The number of draws at each grid point.

        >>> mcstudy.Study(dfrc.simulate, grid={}, draws=100).draws
        100
        """
        return self._definition.draws

    @property
    def seed(self) -> int:
        """With the number of the draw, it fixes every random number.

        >>> mcstudy.Study(dfrc.simulate, grid={}, draws=1, seed=7).seed
        7
        """
        return self._definition.seed

    @property
    def reports(self) -> tuple[str | Callable[..., Any], ...]:
        """What a run writes beside the result.

        >>> mcstudy.Study(dfrc.simulate, grid={}, draws=1, reports=["detection"]).reports
        ('detection',)
        """
        return self._reports

    def replace(self, /, draws: int | None = None, **values: Any) -> Self:
        """A copy with other draws or parameters.

        A list, range or 1-D NumPy array makes or replaces an axis, and a dict replaces an axis. Anything
        else is a fixed value. A label of the present axis goes on standing for its value.

        >>> study = mcstudy.Study(dfrc.simulate, grid={"tau": [3, 7]}, draws=100)
        >>> study.replace(draws=10, tau=5, users=[2, 3, 4])
        <Study simulate (draw: 10, users: 3), seed 0>
        """
        changed = copy.copy(self)
        changed._definition = self._definition.replace(draws, **values)  # noqa: SLF001
        return changed

    def arguments(self, draw: int, **labels: Any) -> tuple[np.random.Generator, dict[str, Any]]:
        """`(rng, kwargs)` as one cell's call gets them: `study.function(rng, **kwargs)` repeats the cell.

        An axis with one value may be left out. So may a whole axis; given a label, it comes as that scalar.
        Derived values are filled in, and a skipped cell is refused.

        >>> study = mcstudy.Study(lambda rng, gain: {"y": gain * rng.normal()}, grid={"gain": [2]}, draws=9)
        >>> rng, arguments = study.arguments(draw=3, gain=2)
        >>> arguments
        {'gain': 2}
        >>> study.function(rng, **arguments)["y"] == study.lazy().y.sel(draw=3, gain=2).compute().item()
        True
        """
        return self._definition.arguments(draw, **labels)

    def lazy(self) -> "xr.Dataset":
        """The result as a dask-backed Dataset. Computing a slice solves only the tasks under it.

        Unless the function declares its outputs, one cell is solved now to learn them. Nothing is stored.

        >>> study = mcstudy.Study(lambda rng, x: {"y": x**2}, grid={"x": range(1000)}, draws=10)
        >>> study.lazy().y.sel(x=3).mean("draw").compute().item()
        9.0
        """
        from mcstudy.engine.lazy import lazy_dataset

        return lazy_dataset(self._definition.replace(), _report_names(self._reports))

    def run(
        self,
        path: str | os.PathLike[str],
        *,
        draws: int | None = None,
        workers: int | None = None,
        scheduler: "str | Client | None" = None,
        restart: bool = False,
        accept_changes: bool = False,
        accept_upgrade: bool = False,
        retry_failed: bool = False,
        time_limit_s: float | None = None,
        share: tuple[int, int] | None = None,
        precision: Mapping[str, float] | None = None,
        max_draws: int | None = None,
        per_point: bool = False,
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
            accept_upgrade: Keep finished cells although mcstudy was updated, and record that. A change of
                your own is still refused.
            retry_failed: Solve failed cells again.
            time_limit_s: A cell that takes longer is stopped and marked as failed.
            share: `(i, n)` takes share i of n of the draws, counted from 1. A share writes no reports.
            precision: `{output: width}` adds draws until each 95% interval is at most that share of its mean.
            max_draws: Where `precision` stops at the latest.
            per_point: Stop each grid point when its own intervals meet `precision`. The draws that it does
                not take have the status 4.
            report: Whether to write the reports.
            quiet: Print nothing.

        Example:
            >>> study = mcstudy.Study(lambda rng, x: {"y": x * rng.normal()}, grid={"x": [1, 2]}, draws=3)
            >>> dict(study.run("noise.nc", workers=1, report=False, quiet=True).y.sizes)
            {'draw': 3, 'x': 2}
        """

        file = result_path(path)
        options = Options(
            workers=workers,
            scheduler=scheduler,
            restart=restart,
            accept_changes=accept_changes,
            accept_upgrade=accept_upgrade,
            retry_failed=retry_failed,
            time_limit_s=time_limit_s,
            share=share,
            precision=precision,
            max_draws=max_draws,
            per_point=per_point,
            quiet=quiet,
        )
        counts, error = run_and_report(self.replace(draws), file, options, report=report)
        if counts.failed:
            message = f"{counts.failed:,} cells failed: see `status` and `failure` in the result."
            warnings.warn(message, stacklevel=2)
        if error is not None:
            warnings.warn(f"'{file}' is saved, but a report failed: {error!r}", stacklevel=2)
        return _open(file)

    def __repr__(self) -> str:
        return repr(self._definition)


def definition_of(study: Study) -> Definition:
    """The engine's view of a study, for the commands. It is not a public name."""
    return study._definition  # noqa: SLF001


def run_and_report(
    study: Study, path: Path, options: Options, *, report: bool
) -> tuple["Counts", Exception | None]:
    """Bring `path` and its reports up to date. A report's error is returned, since the result is saved."""
    from mcstudy.engine.run import run_study

    counts = run_study(definition_of(study), path, options, _report_names(study.reports))
    if report and options.share is None:
        try:
            with _drawing:
                reporting.write_reports(path, study.reports, quiet=options.quiet)
        except Exception as error:
            return counts, error
    return counts, None


def _report_names(reports: Sequence[Any]) -> list[str]:
    """The built-in reports, which a result records so that `mcstudy report` can repeat them."""
    return [report for report in reports if isinstance(report, str)]


def load_study(path: str | os.PathLike[str]) -> Study:
    """Run a study file and return the `study` that it defines.

    The file may import helpers that lie beside it. Each call reads them afresh.

    >>> _ = Path("noise.py").write_text(
    ...     "import mcstudy\\n"
    ...     "study = mcstudy.Study(lambda rng, x: {'y': x * rng.normal()}, grid={'x': [1, 2]}, draws=3)"
    ... )
    >>> mcstudy.load_study("noise.py")
    <Study noise (draw: 3, x: 2), seed 0>
    """
    file = Path(path).expanduser()
    study, source = read_study_file(file)
    if not isinstance(study, Study):
        raise InputError(f"`study` in '{file}' must be a mcstudy.Study, not {study!r:.80}.")
    definition = definition_of(study)
    definition.name, definition.source = file.stem, source
    return study


def _open(file: Path) -> "xr.Dataset":
    from mcstudy.engine.storage.netcdf import open_netcdf

    dataset = open_netcdf(file, auto_complex=True, decode_timedelta=False)
    if dataset.nbytes <= _LOADED_BYTES:
        dataset.load().close()
    return dataset
