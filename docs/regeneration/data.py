"""The published files, reduced to each solver's designs."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from mcstudy import reports
from mcstudy.dfrc.reports.common import designs
from mcstudy.dfrc.reports.common.terms import worded

PAPER, OURS, RELAXED, ALL_ON = "sdr", "discrete", "relaxed", "all_on"
SOLVERS = (PAPER, OURS, RELAXED)
SWEEPS = {"detection": "Detection", "tracking": "Tracking", "k4": "Four users"}
CSIT = {0.0: "perfect CSIT", 0.2: "imperfect CSIT"}
PAPER_ECHO, WEAK_ECHO = 0.1, 0.03
EE, SUM_RATE = "ee_holdout", "sum_rate_holdout"
"""Scores on channel samples that the solver has not seen. With perfect CSIT they equal ee and sum_rate."""


class Published:
    """The results in one folder, each read and reduced once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file = functools.cache(self._file)
        self.designs = functools.cache(self._designs)

    def has(self, name: str) -> bool:
        """Whether `name`.nc is there."""
        return (self.folder / f"{name}.nc").exists()

    def cases(self, solver: str, *studies: str) -> Iterator[tuple[str, xr.Dataset]]:
        """The name and designs of each of `studies` under each kind of CSIT, as far as `solver` has run."""
        for study in studies or SWEEPS:
            if self.has(file_name(study, solver)):
                chosen = self.designs(study, solver)
                for error in chosen["csit_error"].values:
                    yield f"{SWEEPS[study]}, {CSIT[error]}", chosen.sel(csit_error=error)

    def _file(self, name: str) -> xr.Dataset:
        with reports.open_result(self.folder / f"{name}.nc") as ds:
            return worded(ds.load())

    def _designs(self, study: str, solver: str, echo: float = PAPER_ECHO) -> xr.Dataset:
        """One design for each draw and grid point: our best feasible one, or else by the paper's rule."""
        ds = self.file(file_name(study, solver)).sel(solver=solver, drop=True)
        ds = ds.sel(reflection=echo, drop=True) if "reflection" in ds.dims else ds
        if solver in (OURS, ALL_ON):
            return designs.best_designs(ds)
        chosen = designs.paper_designs(ds)
        if "solve_time" in ds:  # The procedure's time is that of all its tries.
            times = ds["solve_time"].max("threshold")
            chosen["solve_time"] = times.sum(designs.searched(times), skipna=False)
        return chosen


def side_by_side(axis: str, sides: Mapping[Any, xr.Dataset], names: Sequence[str] = (EE,)) -> xr.Dataset:
    """The outputs `names` of several results along the new `axis`, at the draws and labels that all have."""
    kept = [each[[*names, "feasible", "status"]].reset_coords(drop=True) for each in sides.values()]
    return xr.concat(kept, xr.DataArray(list(sides), dims=axis), join="inner")


def breaks_tau(chosen: xr.Dataset) -> xr.DataArray:
    """Which of the designs that the paper's rule keeps lie outside tau."""
    return chosen["feasible"] & (chosen["mismatch"] > chosen["tau"])


def file_name(study: str, solver: str) -> str:
    """The published file in which `solver` solved `study`."""
    return study if solver == OURS else f"{study}_{solver}"
