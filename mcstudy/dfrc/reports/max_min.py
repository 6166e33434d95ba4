"""The worst-served user's rate against SNR."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.wording import Term
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.dfrc.reports.common.terms import worded

_METRICS = [choice.WORST_USER, "sum_rate", "common_rate", "feasible"]


@parts.needs(choice.WORST_USER, "common_rate")
def max_min(ds: xr.Dataset) -> Iterator[Part]:
    """The least user rate against SNR for each scheme, and RSMA's paired gain over each of the others."""
    designs = choice.best_designs(choice.keep(ds, [*_METRICS, "chains"]))
    summary = worded(
        choice.summarize(designs, _METRICS), worst_user_rate=Term("Minimum user rate", short="Worst user")
    )
    yield from parts.tables(summary, "max_min", parts.best_caption(ds), printed=_METRICS, near={"snr_db": 20})
    for scheme in designs["scheme"].values.tolist() if "scheme" in designs.dims else []:
        if scheme != "rsma":
            yield from parts.paired_table(designs, f"rsma_gain_over_{scheme}", "scheme", "rsma", scheme)
    sweep = parts.sweep_axis(summary, "snr_db")
    yield from parts.figures(summary, "rate_vs_snr", [Panel(choice.WORST_USER)], sweep=sweep)
