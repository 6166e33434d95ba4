"""EE and sum rate against transmit power."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts

_METRICS = ["ee", "sum_rate", "power_w", "chains", "feasible"]


@parts.needs("power_w", "chains")
def power(ds: xr.Dataset) -> Iterator[Part]:
    """EE and SR against power for each scheme and objective, and RSMA's paired gain over SDMA."""
    designs = choice.best_designs(choice.keep(ds, _METRICS))
    summary = choice.summarize(designs, _METRICS)
    yield from parts.tables(
        summary, "power", parts.best_caption(ds), printed=_METRICS, near={"power_dbm": 20}
    )
    yield from parts.paired_table(designs, "rsma_gain", "scheme", "rsma", "sdma")
    yield from parts.figures(
        summary,
        "ee_sr_vs_power",
        [Panel("ee", bands=False), Panel("sum_rate", bands=False)],
        sweep=parts.sweep_axis(summary, "power_dbm"),
        curves_first=["scheme", "objective", "solver"],
        remark=_csit_remark(ds),
    )


def _csit_remark(ds: xr.Dataset) -> str:
    """A derived value is not among a caption's settings, and this one shapes every curve."""
    error = choice.setting(ds, "csit_error")
    if not isinstance(error, xr.DataArray) or error.dims != ("power_dbm",):
        return ""
    first, last = error.sortby("power_dbm").values[[0, -1]]
    return f"The CSIT error goes from {first:.2g} at the lowest power to {last:.2g} at the highest."
