"""The public `Study`: the engine's study, with the ways to compute it and its reports."""

import copy
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mcstudy import reports as reporting
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.study_file import read_study_file
from mcstudy.errors import InputError

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_LOADED_BYTES = 2**28


class Study:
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
        self._definition = Definition(function, grid=grid, fixed=fixed, draws=draws, seed=seed)
        reports = (reports,) if isinstance(reports, str) or callable(reports) else reports
        reporting.check_reports(reports)
        self._reports = tuple(reports)

    @property
    def function(self) -> Callable[..., Any]:
        """What is called for each cell."""
        return self._definition.function

    @property
    def grid(self) -> Mapping[str, Any]:
        """Each axis as a list, or as a dict `{label: value}` if it was given so."""
        return MappingProxyType(self._definition.grid)

    @property
    def fixed(self) -> Mapping[str, Any]:
        """The parameters that are the same in every cell."""
        return MappingProxyType(self._definition.fixed)

    @property
    def draws(self) -> int:
        """The number of draws at each grid point."""
        return self._definition.draws

    @property
    def seed(self) -> int:
        """With the number of the draw, it fixes every random number."""
        return self._definition.seed

    @property
    def reports(self) -> tuple[str | Callable[..., Any], ...]:
        """What a run writes beside the result."""
        return self._reports

    def replace(self, draws: int | None = None, **values: Any) -> Self:
        """A copy with other draws or parameters.

        A list, range or 1-D NumPy array makes or replaces an axis, and a dict replaces an axis. Anything
        else is a fixed value. A label of the present axis goes on standing for its value.
        """
        changed = copy.copy(self)
        changed._definition = self._definition.replace(draws, **values)  # noqa: SLF001
        return changed

    def arguments(self, draw: int, **labels: Any) -> tuple[np.random.Generator, dict[str, Any]]:
        """`(rng, kwargs)` as one cell's call gets them: `study.function(rng, **kwargs)` repeats the cell.

        An axis with one value may be left out. So may a whole axis; given a label, it comes as that scalar.
        """
        return self._definition.arguments(draw, **labels)

    def lazy(self) -> "xr.Dataset":
        """The result as a dask-backed Dataset. Computing a slice solves only the tasks under it.

        Unless the function declares its outputs, one cell is solved now to learn them. Nothing is stored.
        """
        from mcstudy.engine.lazy import lazy_dataset
        from mcstudy.running import report_names

        return lazy_dataset(self._definition, report_names(self._reports))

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
        from mcstudy.engine.options import Options
        from mcstudy.engine.storage.paths import result_path
        from mcstudy.running import run_and_report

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
        study = self._definition.replace(draws)
        counts, error = run_and_report(study, self._reports, file, options, report=report)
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


def load_study(path: str | os.PathLike[str]) -> Study:
    """Run a study file and return the `study` that it defines."""
    file = Path(path).expanduser()
    study, source = read_study_file(file)
    if not isinstance(study, Study):
        raise InputError(f"`study` in '{file}' must be a mcstudy.Study, not {study!r:.80}.")
    definition = definition_of(study)
    definition.name, definition.source = file.stem, source
    return study


def _open(file: Path) -> "xr.Dataset":
    import xarray as xr

    dataset = xr.open_dataset(file, engine="netcdf4", auto_complex=True, decode_timedelta=False)
    if dataset.nbytes <= _LOADED_BYTES:
        dataset.load().close()
    return dataset
