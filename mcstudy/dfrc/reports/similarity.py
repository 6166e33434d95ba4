"""What the radar constraint costs and buys: EE, the CRB and the beampattern as tau grows."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcstudy.analysis import grids, markup
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.wording import Wording
from mcstudy.dfrc.reports.common import beams, parts
from mcstudy.dfrc.reports.common import designs as choice

MOST_BEAMS = 4
_METRICS = ["ee", "crb", "sum_rate", "chains", "feasible"]


@parts.needs("crb", "chains")
def similarity(ds: xr.Dataset) -> Iterator[Part]:
    """EE and the CRB against tau, and the mean beampattern for a few values of tau."""
    has_beams = "beampattern" in ds
    designs = choice.best_designs(choice.keep(ds, _METRICS + ["beampattern"] * has_beams))
    summary = choice.summarize(designs, _METRICS)
    yield from parts.tables(summary, "similarity", parts.best_caption(ds), printed=_METRICS, near={"tau": 65})
    sweep = parts.sweep_axis(summary, "tau")
    panels = [Panel("ee", annotate="chains"), Panel("crb", log=parts.log_if_wide(summary, "crb"))]
    yield from parts.figures(summary, "ee_crb_vs_tau", panels, sweep=sweep)
    if not has_beams:
        yield "No beampatterns: the study's extras do not include 'beampattern'."
        return
    designs = grids.thin(designs, [sweep] if sweep else [], MOST_BEAMS)[0]
    yield from parts.figures(
        beams.in_decibels(designs.mc.summary("beampattern")),
        "beampattern",
        [Panel("beampattern", bands=False)],
        sweep="angle",
        curves_first=[sweep or "scheme"],
        remark=_merits(designs, sweep),
    )


def _merits(designs: xr.Dataset, sweep: str | None) -> str:
    """As in the paper, each beam's EE, CRB and chains, if the figure has one beam for each label."""
    means = designs.mc.summary(["ee", "crb", "chains"]).sel(statistic="mean")
    if sweep is None or parts.grid_axes(means) != [sweep]:
        return ""
    wording, phrases = Wording(means), []
    for labels, at in grids.split(means, [sweep]):
        ee, crb, chains = (at[name].item() for name in ("ee", "crb", "chains"))
        merits = "no design is feasible"
        if np.isfinite(ee):
            merits = f"EE {ee:.2f} bit/s/Hz/W, CRB {markup.number(f'{crb:.2g}')} rad², {chains:.1f} chains"
        phrases.append(f"At {wording.entries(labels)}: {merits}")
    return ". ".join(phrases)


def sidelobes(designs: xr.Dataset) -> xr.Dataset:
    """`designs` with the peak sidelobe relative to the gain toward the first target, and the mean one."""
    (left, target, right), pattern = beams.main_lobe(designs), designs["beampattern"]
    outside = pattern.where((pattern["angle"] <= left) | (pattern["angle"] >= right))
    toward = pattern.sel(angle=target, method="nearest", drop=True)
    level = 10 * xr.apply_ufunc(np.log10, outside.max("angle") / toward.where(toward > 0))
    return designs.drop_dims("angle").assign(
        sidelobe_db=level.assign_attrs(long_name="Peak sidelobe", units="dB"),
        sidelobe_w=outside.mean("angle").assign_attrs(long_name="Mean sidelobe", units="W"),
    )
