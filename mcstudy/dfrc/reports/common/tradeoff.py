"""EE against the radar's figure of merit as tau is swept: the paper's main figures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from mcstudy.analysis import markup
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import PATH, Panel
from mcstudy.analysis.radio_terms import RADIO_TERMS
from mcstudy.analysis.wording import Term, Wording
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.dfrc.reports.common.terms import worded

OUTPUTS = ["pd", "miss", "crb", "chains", "ee_holdout", "mismatch"]
READABLE_PD = 0.9
"""If no mean Pd is below this, the figures show the miss probability instead."""

_PRINTED = ["pd", "crb", "ee", "sum_rate", "chains"]
_PAPER_TAU = {"detection": 7.0, "tracking": 65.0}
_PAPER_CAPTION = (
    "The paper's procedure, which takes the threshold of greatest EE and checks the rate floor alone."
    " Means over the draws that pass it"
)


def of_best_designs(ds: xr.Dataset, mode: str) -> Iterator[Part]:
    """The report on each draw's best feasible design."""
    return _report(choice.best_designs(choice.keep(ds, OUTPUTS)), mode, parts.best_caption(ds))


def of_paper_designs(ds: xr.Dataset, mode: str) -> Iterator[Part]:
    """The report on the paper's designs, with `breaks_tau` for those it keeps although not feasible."""
    designs = choice.paper_designs(choice.keep(ds, OUTPUTS))
    breaks_tau = designs["feasible"] & ~designs["strictly_feasible"]
    designs = designs.assign(breaks_tau=breaks_tau.drop_attrs(deep=False))
    return _report(worded(designs, feasible=Term(short="above floor")), mode, _PAPER_CAPTION)


def _report(designs: xr.Dataset, mode: str, caption: str) -> Iterator[Part]:
    flags = ["feasible"] + ["breaks_tau"] * ("breaks_tau" in designs)
    suffix = "_as_paper" * ("breaks_tau" in designs)
    drawn = tabled = choice.summarize(designs, [*_PRINTED, "ee_holdout", "miss", *flags])
    if (weak := _weaker_echo(designs)) is not None:
        designs, tabled = (each.sel(reflection=Scenario.reflection) for each in (designs, tabled))
        drawn = drawn.sel(reflection=weak)
        heading = Term(short="Pd", units=Wording(drawn).entry("reflection", weak))
        tabled = worded(tabled.assign(pd_weak_echo=drawn["pd"].variable), pd_weak_echo=heading)
        caption = f"The echo is the paper's, reflection = {Scenario.reflection}. {caption}"
    near = {"tau": _PAPER_TAU[mode]}
    yield from parts.tables(
        tabled.drop_vars("miss"), mode + suffix, caption, printed=_PRINTED + flags, near=near
    )
    yield from parts.paired_table(designs, f"rsma_gain{suffix}", "scheme", "rsma", "sdma")
    yield from _figures(drawn, mode, suffix)


def _weaker_echo(ds: xr.Dataset) -> float | None:
    """The echo for the figures, if the study has the paper's and one weaker."""
    echoes = sorted(ds["reflection"].values.tolist()) if "reflection" in ds.dims else []
    return echoes[0] if echoes[1:] == [Scenario.reflection] else None


def _figures(summary: xr.Dataset, mode: str, suffix: str) -> Iterator[Part]:
    sweep, remarks = parts.sweep_axis(summary, "tau"), []
    name = radar = "crb" if mode == "tracking" else "pd"
    if name == "pd" and (summary["pd"].sel(statistic="mean").fillna(1) >= READABLE_PD).all():
        radar, least = "miss", markup.number(f"{choice.LEAST_MISS:g}")
        remarks.append(
            f"The miss probability is a geometric mean, in which values below {least} count as that"
        )
        yield (
            "Pd is near 1 throughout, so the figures show the miss probability. To see Pd, add a weaker"
            f" echo to the study, as with --set reflection=0.03,{Scenario.reflection}."
        )
    summary = _stating_the_echo(summary, radar)
    if suffix:
        remarks.append(r"Designs are chosen by the paper's procedure, and may break $\tau$")
    if sweep not in ("tau", None):
        panels = [Panel("ee"), Panel("sum_rate")]
        yield from parts.figures(summary, f"ee_sr_vs_{sweep}{suffix}", panels, sweep=sweep)
    elif sweep == "tau":
        summary = _with_front(summary, radar)
        remarks.append("Only the Pareto front of the means is drawn")
    up, across = ("" if radar == "pd" else parts.log_if_wide(summary, radar, each) for each in "yx")
    figures = {
        f"{name}_vs_ee": [Panel(radar, "ee", log=up, annotate="chains")],
        f"ee_sr_vs_{name}": [Panel("ee", radar, across, annotate="chains"), Panel("sum_rate", radar, across)],
    }
    for stem, panels in figures.items():
        yield from parts.figures(summary, stem + suffix, panels, sweep=sweep, remark=". ".join(remarks))


def _stating_the_echo(summary: xr.Dataset, radar: str) -> xr.Dataset:
    """A probability means nothing without its echo, so the axis's title gives that."""
    echo = np.ravel(choice.setting(summary, "reflection"))
    if radar == "crb" or echo.size != 1:
        return summary
    stated = Wording(summary).entry("reflection", echo.item())
    term = replace(RADIO_TERMS.get(radar, Term()), short="", units=stated)
    return worded(summary, **{radar: term})


def _with_front(summary: xr.Dataset, radar: str) -> xr.Dataset:
    """Keep only the points of highest EE for their radar figure, as the paper does."""
    means = summary.sel(statistic="mean")
    means["miss"] = means["miss"].clip(min=3 * choice.LEAST_MISS)  # Points at the floor are as one.
    aims = {"maximize": ["ee", radar]} if radar == "pd" else {"maximize": "ee", "minimize": radar}
    front = means.mc.pareto(over="tau", **aims)
    return summary.assign_coords({PATH: means["ee"].where(front).variable})
