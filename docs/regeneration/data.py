"""The published files, reduced to each method's designs."""

import functools
from pathlib import Path

import xarray as xr

from mcstudy import reports
from mcstudy.dfrc.reports.common import designs

PAPER, OURS = "The paper's method", "Ours"
METHODS = (PAPER, OURS)
SWEEPS = {"detection": "Detection", "tracking": "Tracking", "k4": "Four users"}
CSIT = {0.0: "perfect CSIT", 0.2: "imperfect CSIT"}


class Published:
    """The results in one folder, each read and reduced once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file = functools.cache(self._file)
        self.designs = functools.cache(self._designs)

    def _file(self, name: str) -> xr.Dataset:
        with reports.open_result(self.folder / f"{name}.nc") as ds:
            return ds.load()

    def _designs(self, study: str, method: str) -> xr.Dataset:
        """One design for each draw and grid point, by the paper's own procedure or by ours."""
        if method == PAPER:
            return designs.paper_designs(self.file(f"{study}_paper").sel(solver="relaxed", drop=True))
        return designs.best_designs(self.file(study).sel(solver="discrete", drop=True))
