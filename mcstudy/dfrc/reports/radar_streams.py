"""RSMA's gain over SDMA, when SDMA or both schemes have radar streams."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis import grids
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.figures.estimates import estimates
from mcstudy.analysis.tables.means import comparison_table
from mcstudy.analysis.tables.table import Table
from mcstudy.analysis.wording import Term
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.dfrc.reports.common.terms import worded

_METRICS = ["ee_holdout", "chains", "feasible"]
_STREAMS = Term(labels={"none": "No radar streams", "heard": "Streams heard", "removed": "Streams removed"})
_REMARK = "Both schemes have the same radar streams, which users hear as noise or remove."


@parts.needs("ee_holdout", "chains")
def radar_streams(ds: xr.Dataset) -> Iterator[Part]:
    """Each scheme's holdout EE, and RSMA's paired gain in it against the similarity threshold."""
    designs = worded(choice.best_designs(choice.keep(ds, _METRICS)), streams=_STREAMS)
    shown, name, remark = choice.summarize(designs, _METRICS), "ee", ""
    near = {"relative_tau": 0.55, "bits": 4, "csit_error": 0.2}
    yield from parts.tables(shown, "radar_streams", parts.best_caption(ds), printed=_METRICS, near=near)
    if _has(designs, "scheme", "rsma", "sdma"):
        yield "rsma_gain", _gain_table(designs, "RSMA less SDMA, with the same radar streams")
        if _has(designs, "streams", "none"):
            caption = "RSMA without radar streams less SDMA with them"
            yield "plain_rsma_gain", _gain_table(with_plain_rsma(designs), caption)
        shown = estimates(designs.mc.compare("scheme", "rsma", "sdma"), ["ee_holdout"], None, 0.95)
        name, remark = "rsma_gain", _REMARK * ("streams" in designs.dims)
    yield from parts.figures(
        shown,
        f"{name}_vs_tau",
        [Panel("ee_holdout")],
        sweep=parts.sweep_axis(shown, "relative_tau"),
        curves_first=["streams", "csit_error"],
        remark=remark,
    )


def with_plain_rsma(designs: xr.Dataset) -> xr.Dataset:
    """`designs` in which only SDMA has radar streams: RSMA's design without them stands at every label."""
    plain = designs.sel(scheme=["rsma"], streams="none", drop=True).expand_dims(streams=designs["streams"])
    return xr.concat([designs.sel(scheme=["sdma"]), plain], "scheme")


def pooled_gain(designs: xr.Dataset) -> xr.Dataset:
    """RSMA against SDMA, with each draw averaged over the thresholds at which both are feasible."""
    pool = grids.varying(designs, ["relative_tau", "tau"])
    return designs.mc.compare("scheme", "rsma", "sdma", pool=pool)


def _gain_table(designs: xr.Dataset, caption: str) -> Table:
    compared = pooled_gain(designs)[["ee_holdout", "chains"]]
    return comparison_table(compared, f"{caption}, over the draws and thresholds where both are feasible")


def _has(ds: xr.Dataset, axis: str, *labels: str) -> bool:
    return axis in ds.dims and set(labels) <= set(ds[axis].values.tolist())
