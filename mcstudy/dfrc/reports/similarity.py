"""What the radar constraint costs and buys: EE, the CRB and the beampattern as tau grows."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcstudy.analysis import layout, text
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.panel import Panel
from mcstudy.dfrc.reports import designs as choice
from mcstudy.dfrc.reports import parts

MOST_BEAMS = 4
_METRICS = ["ee", "crb", "sum_rate", "chains", "feasible"]


@parts.needs("crb", "chains")
def similarity(ds: xr.Dataset) -> Iterator[Part]:
    """EE and the CRB against tau, and the mean beampattern for a few values of tau."""
    has_beams = "beampattern" in ds
    designs = choice.best_designs(choice.keep(ds, _METRICS + ["beampattern"] * has_beams))
    summary = designs.mc.summary(_METRICS)
    yield from parts.tables(summary, "similarity", parts.best_caption(ds), printed=_METRICS, near={"tau": 65})
    sweep = parts.sweep_axis(summary, "tau")
    panels = [[Panel("ee", marks="chains")], [Panel("crb")]]
    yield from parts.figures(summary, "ee_crb_vs_tau", panels, sweep=sweep, remark="numbers: active chains")
    if not has_beams:
        yield "No beampatterns: the study's extras do not include 'beampattern'."
        return
    beams = _named_by_design(layout.thin(designs, [sweep] if sweep else [], MOST_BEAMS)[0], sweep)
    yield from parts.figures(
        beams,
        "beampattern",
        [[Panel("beampattern", log="y")]],
        sweep="angle",
        curves_first=[sweep or "scheme"],
    )


def _named_by_design(designs: xr.Dataset, sweep: str | None) -> xr.Dataset:
    """The mean beampatterns. As in the paper, the legend gives each one's EE, CRB and chains, if it can."""
    beams = designs.mc.summary("beampattern")
    if sweep is None or parts.grid_axes(beams) != [sweep]:
        return beams
    means = designs.mc.summary(["ee", "crb", "chains"]).sel(statistic="mean")
    names = []
    for labels, at in layout.split(means, [sweep]):
        ee, crb, chains = (at[name].item() for name in ("ee", "crb", "chains"))
        merits = f"EE {ee:.2f}, CRB {crb:.1e}, {chains:.1f} chains" if np.isfinite(ee) else "never feasible"
        names.append(f"{text.describe(labels)}: {merits}")
    return beams.assign_coords({sweep: names})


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
