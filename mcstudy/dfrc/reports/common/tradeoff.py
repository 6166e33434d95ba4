"""EE against the radar's figure of merit as tau is swept: the paper's main figures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from mcstudy.analysis import grids, markup
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.radio_terms import RADIO_TERMS
from mcstudy.analysis.wording import Term, Wording
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import fronts, parts
from mcstudy.dfrc.reports.common.terms import worded

OUTPUTS = ["pd", "miss", "crb", "chains", "ee_holdout", "mismatch"]
READABLE_PD = 0.9
"""If no mean Pd is below this, the figures show the miss probability instead."""
MOST_POINTS = 8

_PRINTED = ["pd", "crb", "ee", "sum_rate", "chains"]
_PAPER_TAU = {"detection": 7.0, "tracking": 65.0}
_FAINT = {"linewidth": 0.6, "markersize": 1.5, "alpha": 0.6, "zorder": 1.5}
_POINTS = (
    "Only the Pareto front of the means is drawn. Where it spans several numbers of chains, each has one"
    r" point: the $\tau$ of highest EE among those whose mean is nearest to that number"
)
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
    sweep = parts.sweep_axis(summary, "tau")
    remarks = [r"Designs are chosen by the paper's procedure, and may break $\tau$"] * bool(suffix)
    name = radar = "crb" if mode == "tracking" else "pd"
    if name == "pd" and (summary["pd"].sel(statistic="mean").fillna(1) >= READABLE_PD).all():
        radar = "miss"
        yield (
            "Pd is near 1 throughout. To see it change, add a weaker echo to the study, as with"
            f" --set reflection=0.03,{Scenario.reflection}."
        )
    if sweep not in ("tau", None):
        panels = [Panel("ee"), Panel("sum_rate")]
        yield from parts.figures(
            _if_short_as_text(summary, sweep), f"ee_sr_vs_{sweep}{suffix}", panels, sweep=sweep
        )
    up, across = ("" if radar == "pd" else parts.log_if_wide(summary, radar, each) for each in "yx")
    first = [Panel(radar, "ee", log=up, annotate="chains")]
    second = [Panel("ee", radar, across, annotate="chains"), Panel("sum_rate", radar, across)]
    if sweep is not None and radar != "pd" and not fronts.trades_off(summary, radar, sweep):
        yield f"These draws show no clear trade of EE for {name}, so the figures are drawn against {sweep}."
        remarks += [f"{MOST_POINTS} of the sweep's points are drawn"] * (summary.sizes[sweep] > MOST_POINTS)
        radar, summary = name, _along_the_sweep(summary, sweep)
        first, second = [Panel(name), Panel("ee")], [Panel("ee"), Panel("sum_rate"), Panel("chains")]
    elif sweep == "tau":
        summary = fronts.one_point_for_each_count(summary, radar)
        remarks.append(_POINTS + ". The least CRB is drawn too" * (radar == "crb"))
    if radar == "miss":
        least = markup.number(f"{choice.LEAST_MISS:g}")
        remarks.append(
            f"The miss probability is a geometric mean, in which values below {least} count as that"
        )
    summary, remark = _stating_the_echo(summary, radar), ". ".join(remarks)
    yield from parts.figures(_fading(summary), f"{name}_vs_ee{suffix}", first, sweep=sweep, remark=remark)
    if _has_both_selections(summary):
        summary = summary.drop_sel(solver="relaxed")
    yield from parts.figures(summary, f"ee_sr_vs_{name}{suffix}", second, sweep=sweep, remark=remark)


def _along_the_sweep(summary: xr.Dataset, sweep: str) -> xr.Dataset:
    """A few of its points, on axes from 0, which do not blow up what hardly changes."""
    summary = _if_short_as_text(grids.thin(summary, [sweep], MOST_POINTS)[0], sweep)
    return worded(summary, **{name: replace(RADIO_TERMS[name], span=(0,)) for name in ("crb", "chains")})


def _if_short_as_text(summary: xr.Dataset, sweep: str) -> xr.Dataset:
    """Two points make no curve. As text, they are drawn side by side with bars."""
    if summary.sizes[sweep] > 2 or not grids.is_numeric(summary, sweep):
        return summary
    labels = [Wording(summary).digits(sweep, each) for each in summary[sweep].values.tolist()]
    return summary.assign_coords({sweep: (sweep, labels, summary[sweep].attrs)})


def _stating_the_echo(summary: xr.Dataset, radar: str) -> xr.Dataset:
    """A probability means nothing without its echo, so the axis's title gives that."""
    echo = np.ravel(choice.setting(summary, "reflection"))
    if radar == "crb" or echo.size != 1:
        return summary
    stated = Wording(summary).entry("reflection", echo.item())
    term = replace(RADIO_TERMS.get(radar, Term()), short="", units=stated)
    return worded(summary, **{radar: term})


def _has_both_selections(summary: xr.Dataset) -> bool:
    return "solver" in summary.dims and {"discrete", "relaxed"} <= set(summary["solver"].values.tolist())


def _fading(summary: xr.Dataset) -> xr.Dataset:
    """Beside `discrete`, `relaxed` is only a second opinion: faint in one figure, and not in the other."""
    if not _has_both_selections(summary):
        return summary
    return worded(summary, solver=replace(RADIO_TERMS["solver"], line_styles={"relaxed": _FAINT}))
