"""The paper's main figures for radar detection."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.dfrc.reports.common import parts, tradeoff


@parts.needs(*tradeoff.OUTPUTS)
def detection(ds: xr.Dataset) -> Iterator[Part]:
    """Pd against EE, and EE and SR against Pd, of the best feasible designs."""
    return tradeoff.of_best_designs(ds, "detection")
