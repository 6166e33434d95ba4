"""The rate region of the first two users."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.wording import Term
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.dfrc.reports.common.terms import worded

_METRICS = ["rate_1", "rate_2", "common_rate", "sum_rate", "feasible"]


@parts.needs("user_rates", "common_rate")
def rate_region(ds: xr.Dataset) -> Iterator[Part]:
    """The mean rate of user 2 against that of user 1, as the weights vary, for each scheme."""
    if ds.sizes["user"] < 2:
        yield "The rate_region report needs two users, so this is the default one."
        yield from parts.overview(ds)
        return
    rates = {f"rate_{1 + user}": ds["user_rates"].isel(user=user, drop=True) for user in range(2)}
    terms = {name: Term(f"Rate of user {name[-1]}", short=f"user {name[-1]}") for name in rates}
    designs = choice.best_designs(choice.keep(worded(ds, **terms).assign(rates), _METRICS))
    summary = choice.summarize(designs, _METRICS)
    near = {"second_weight": 0.5}
    yield from parts.tables(summary, "rate_region", parts.best_caption(ds), printed=_METRICS, near=near)
    yield from parts.figures(
        summary,
        "user_rates",
        [Panel("rate_2", "rate_1", bands=False)],
        sweep=parts.sweep_axis(summary, "second_weight"),
        remark="Each point is one pair of weights. Time sharing reaches the lines between them.",
    )
