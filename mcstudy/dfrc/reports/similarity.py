"""What the radar constraint costs and buys: EE, the CRB and the beampattern as tau grows."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcstudy.analysis import grids, markup
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.wording import Wording
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts

MOST_BEAMS = 4
DEPTH_DB = 50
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
        _in_decibels(designs.mc.summary("beampattern")),
        "beampattern",
        [Panel("beampattern", bands=False)],
        sweep="angle",
        curves_first=[sweep or "scheme"],
        remark=_merits(designs, sweep),
    )


def _in_decibels(beams: xr.Dataset) -> xr.Dataset:
    """The mean power and its interval in dBm, down to `DEPTH_DB` below the peak."""
    power = beams["beampattern"]
    floor = float(power.sel(statistic="mean").max()) * 10 ** (-DEPTH_DB / 10)
    level = 30 + 10 * xr.apply_ufunc(np.log10, power.clip(min=floor if floor > 0 else 1))
    level = power.where(~power["statistic"].isin(["mean", "low", "high"]), level).drop_attrs(deep=False)
    return beams.assign(beampattern=level.assign_attrs(long_name="Transmit beampattern", units="dBm"))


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
    """`designs` with the peak sidelobe relative to the gain toward the one target, and the mean sidelobe.

    The main lobe is that of the whole array, between its first nulls: |sin(angle) - sin(target)| < 1 / (N d).
    """
    target = float(np.ravel(choice.setting(designs, "target_angles_deg"))[0])
    aperture = choice.setting(designs, "antennas") * choice.setting(designs, "spacing_wavelengths")
    pattern = designs["beampattern"]
    outside = pattern.where(
        abs(np.sin(np.radians(pattern["angle"])) - np.sin(np.radians(target))) >= 1 / aperture
    )
    toward = pattern.sel(angle=target, method="nearest", drop=True)
    level = 10 * xr.apply_ufunc(np.log10, outside.max("angle") / toward.where(toward > 0))
    return designs.drop_dims("angle").assign(
        sidelobe_db=level.assign_attrs(long_name="Peak sidelobe", units="dB"),
        sidelobe_w=outside.mean("angle").assign_attrs(long_name="Mean sidelobe", units="W"),
    )
