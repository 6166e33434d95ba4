"""EE against the radar's figure of merit as tau is swept: the paper's main figures."""

from collections.abc import Iterator

import xarray as xr

from mcstudy.analysis.curves import LEAST_RANGE
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.panel import PATH, Panel
from mcstudy.dfrc.reports import designs as choice
from mcstudy.dfrc.reports import parts

_OUTPUTS = ["pd", "miss", "crb", "chains", "ee_holdout", "mismatch"]
_PRINTED = ["pd", "crb", "ee", "sum_rate", "chains"]
_PAPER_TAU = {"detection": 7.0, "tracking": 65.0}
_PAPER_CAPTION = (
    "The paper's procedure, which takes the threshold of greatest EE and checks the rate floor alone."
    " Means over the draws that pass it"
)
_FIGURES = {
    "detection": {
        "pd_vs_ee": [
            [Panel("pd", "ee", band="x", size=0.7)],
            [Panel("miss", "ee", band="x", log="y", marks="chains", size=1.3)],
        ],
        "ee_sr_vs_pd": [
            [Panel("ee", "pd", size=0.4), Panel("ee", "miss", log="x", marks="chains")],
            [Panel("sum_rate", "pd", size=0.4), Panel("sum_rate", "miss", log="x")],
        ],
    },
    "tracking": {
        "crb_vs_ee": [[Panel("crb", "ee", band="x", marks="chains")]],
        "ee_sr_vs_crb": [[Panel("ee", "crb", marks="chains")], [Panel("sum_rate", "crb")]],
    },
}


@parts.needs(*_OUTPUTS)
def detection(ds: xr.Dataset) -> Iterator[Part]:
    """Pd against EE, and EE and SR against Pd, of the best feasible designs."""
    return _report(choice.best_designs(choice.keep(ds, _OUTPUTS)), "detection", parts.best_caption(ds))


@parts.needs(*_OUTPUTS)
def tracking(ds: xr.Dataset) -> Iterator[Part]:
    """The CRB against EE, and EE and SR against the CRB, of the best feasible designs."""
    return _report(choice.best_designs(choice.keep(ds, _OUTPUTS)), "tracking", parts.best_caption(ds))


@parts.needs(*_OUTPUTS)
def detection_as_paper(ds: xr.Dataset) -> Iterator[Part]:
    """`detection`, of the designs that the paper's procedure picks."""
    return _report(as_paper(choice.keep(ds, _OUTPUTS)), "detection", _PAPER_CAPTION)


@parts.needs(*_OUTPUTS)
def tracking_as_paper(ds: xr.Dataset) -> Iterator[Part]:
    """`tracking`, of the designs that the paper's procedure picks."""
    return _report(as_paper(choice.keep(ds, _OUTPUTS)), "tracking", _PAPER_CAPTION)


def as_paper(ds: xr.Dataset) -> xr.Dataset:
    """The paper's designs, with `breaks_tau` for those it keeps although they are not feasible."""
    designs = choice.paper_designs(ds)
    breaks_tau = designs["feasible"] & ~designs["strictly_feasible"]
    return designs.assign(breaks_tau=breaks_tau.drop_attrs(deep=False))


def _report(designs: xr.Dataset, mode: str, caption: str) -> Iterator[Part]:
    flags = ["feasible"] + ["breaks_tau"] * ("breaks_tau" in designs)
    suffix = "_as_paper" * ("breaks_tau" in designs)
    summary = choice.summarize(designs, [*_PRINTED, "ee_holdout", "miss", *flags])
    yield from parts.tables(
        summary.drop_vars("miss"),
        mode + suffix,
        caption,
        printed=_PRINTED + flags,
        near={"tau": _PAPER_TAU[mode]},
    )
    yield from parts.paired_table(designs, f"rsma_gain{suffix}", "scheme", "rsma", "sdma")
    yield from _figures(summary, mode, suffix)


def _figures(summary: xr.Dataset, mode: str, suffix: str) -> Iterator[Part]:
    sweep = parts.sweep_axis(summary, "tau")
    summary["pd"] = summary["pd"].where(~summary["statistic"].isin(["low", "high"]), summary["pd"].clip(0, 1))
    summary["pd"].attrs[LEAST_RANGE] = (0.99, 1.0)
    remark = (f"along {sweep}; " if sweep else "") + "numbers: active chains"
    if sweep == "tau":
        summary = _with_front(summary, "miss" if mode == "detection" else "crb")
        remark = "Pareto front over tau; numbers: active chains"
    elif sweep is not None:
        panels = [[Panel("ee")], [Panel("sum_rate")]]
        yield from parts.figures(summary, f"ee_sr_vs_{sweep}{suffix}", panels, sweep=sweep)
    remark = "The paper's procedure, which may break tau\n" * bool(suffix) + remark
    for name, panels in _FIGURES[mode].items():
        yield from parts.figures(summary, name + suffix, panels, sweep=sweep, remark=remark)


def _with_front(summary: xr.Dataset, radar_cost: str) -> xr.Dataset:
    """Join only the points of highest EE for their radar figure, as the paper does."""
    means = summary.sel(statistic="mean")
    front = means.mc.pareto(over="tau", maximize="ee", minimize=radar_cost)
    return summary.assign_coords({PATH: means["ee"].where(front).variable})
