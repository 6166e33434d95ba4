"""The tracking report, with the paper's way of choosing a design."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.dfrc.reports.common import parts, tradeoff


@parts.needs(*tradeoff.OUTPUTS)
def tracking_as_paper(ds: xr.Dataset) -> Iterator[Part]:
    """`tracking`, of the designs that the paper's procedure picks."""
    return tradeoff.of_paper_designs(ds, "tracking")
