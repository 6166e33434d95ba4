"""The paper's main figures for radar tracking."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.dfrc.reports.common import parts, tradeoff


@parts.needs(*tradeoff.OUTPUTS)
def tracking(ds: xr.Dataset) -> Iterator[Part]:
    """The CRB against EE, and EE and SR against the CRB, of the best feasible designs."""
    return tradeoff.of_best_designs(ds, "tracking")
