"""The findings of the results page. Every number in them comes from the published data."""

import xarray as xr

from docs.regeneration.claims import rsma_less_sdma
from docs.regeneration.data import OURS, PAPER, Published, breaks_tau, file_name
from docs.regeneration.effects import finding, mean_text, rises
from mcstudy.dfrc.reports.common import designs

_ECHO = {"reflection": 0.02, "false_alarm": 1e-7}


def not_run(*names: str) -> str:
    """What stands in place of a result whose files are not published."""
    return f"Not measured yet. `nox -s regenerate -- --only {' '.join(names)}` does that."


def _gain(ds: xr.Dataset, axis: str, label: object, baseline: object, metric: str = "ee") -> str:
    return finding(ds.mc.compare(axis, label, baseline)[metric], rises).effect


def _best_bits(ds: xr.Dataset, metric: str) -> int:
    return int(ds.mc.summary(metric)[metric].sel(statistic="mean").fillna(0).idxmax("bits"))


def in_the_model(data: Published) -> str:
    """RSMA's gain, the gain of chain selection, and the best resolution."""
    gains = {case: finding(rsma_less_sdma(case, at)["ee"], rises).effect for case, at in data.cases(OURS)}
    bits = data.file("bits").sel(scheme="rsma", csit_error=0.2)
    ours = bits.sel(solver=OURS)
    return f"""\
- **RSMA's gain in EE over SDMA** is {gains["Detection, imperfect CSIT"]} for two users with imperfect CSIT, \
and {gains["Detection, perfect CSIT"]} with perfect CSIT. For four users it is \
{gains["Four users, imperfect CSIT"]} and {gains["Four users, perfect CSIT"]}. \
({data.file("detection").sizes["draw"]} draws in detection mode, over the paper's range of tau.)
- **Switching chains off** changes the EE by {_gain(bits.sel(bits=4), "solver", OURS, "all_on")} against \
keeping all eight on, at 4 bits.
- **The best resolution** is {_best_bits(ours, "ee")} bits, and going from 4 bits to 8 changes the EE by \
{_gain(ours, "bits", 8, 4)}. (These two: {bits.sizes["draw"]} draws of RSMA, imperfect CSIT, tau 7.)

![RSMA's gain in EE against tau](figures/rsma_gain.png)"""


def on_hardware(data: Published) -> str:
    """What is left of the model's promises once signals pass through real DACs to a real detector."""
    if not data.has("hardware"):
        return not_run("hardware")
    ds = data.file("hardware").sel(_ECHO).sel(scheme="rsma")
    paper, real = (ds.sel(quantizer=name, detector="glrt") for name in ("paper", "uniform"))
    four = paper.sel(bits=4)
    both = xr.concat([four["measured_ee"], four["ee"]], xr.DataArray(["measured", "promised"], dims="source"))
    shortfall = _gain(four[["status", "feasible"]].assign(ee=both), "source", "measured", "promised")
    radar = ds.sel(quantizer="uniform", bits=4).mc.summary(["pd_target", "measured_pd"])
    return f"""\
- **Designs made in the paper's model** have an EE of {shortfall} against their promise, when sent \
through uniform 4-bit DACs. For them, going from 4 bits to 8 changes the measured EE by \
{_gain(paper, "bits", 8, 4, "measured_ee")}, where the model says {_gain(paper, "bits", 8, 4)}.
- **Designs made for the real DAC** (`quantizer="uniform"`) measure best at \
{_best_bits(real, "measured_ee")} bits. At 4 bits their measured EE is \
{_gain(ds.sel(bits=4, detector="glrt"), "quantizer", "uniform", "paper", "measured_ee")} against those above.
- **A real detector** finds an echo of {_ECHO["reflection"]} with probability \
{mean_text(radar["measured_pd"].sel(detector="glrt"))}, where the paper's formula gives \
{mean_text(radar["pd_target"].sel(detector="paper"))} and `detector="glrt"` gives \
{mean_text(radar["pd_target"].sel(detector="glrt"))}.

These are simulated signals, not a laboratory: {ds.sizes["draw"]} draws of RSMA for two users, with perfect \
CSIT and tau 7. [Hardware](hardware.md) has the rest.

![Promised and measured EE against the DACs' resolution](figures/hardware.png)"""


def under_the_papers_rule(data: Published) -> str:
    """How much of the verdicts rests on designs that break tau."""
    if not data.has(name := file_name("detection", PAPER)):
        return ""
    cases = [chosen for _, chosen in data.cases(PAPER)]
    kept = sum(int(chosen["feasible"].sum()) for chosen in cases)
    broken = sum(int(breaks_tau(chosen).sum()) for chosen in cases)
    strict = designs.best_designs(data.file(name).sel(solver=PAPER, drop=True))
    loose, held = (
        finding(rsma_less_sdma("Detection", each.sel(csit_error=0.2))["ee"], rises).effect
        for each in (data.designs("detection", PAPER), strict)
    )
    return f"""\
That procedure does not check tau after rounding, and **{broken} of the \
{kept} designs that it keeps break tau**. The verdicts take them as \
the paper does. This matters: in detection with imperfect CSIT, RSMA's gain is {loose} among those designs, \
and {held} among the best that meet tau."""


def near_the_optimum(data: Published) -> str:
    """The gap between our designs and the upper bound on all designs."""
    if not data.has("bound"):
        return not_run("bound")
    chosen = designs.best_designs(data.file("bound").sel(solver=OURS))
    gap = (100 * (chosen["ee_bound"] / chosen["ee"] - 1)).where(chosen["feasible"]).drop_attrs(deep=False)
    by_draw = gap.mean([dim for dim in gap.dims if dim != "draw"])
    means = by_draw.to_dataset(name="gap").mc.summary()["gap"]
    return f"""\
**No design can beat that of `discrete`** by more than {mean_text(means)} % in EE, \
on average. The widest gap to the proven bound \
among {int(gap.count())} designs is {gap.max().item():.2g} %. \
({chosen.sizes["draw"]} draws of RSMA for two users, \
{designs.setting(chosen, "mode")} mode and perfect CSIT.) With imperfect CSIT the bound is too loose to say \
as much: see [Bounds](bounds.md).

![The gap between the EE of our designs and its upper bound](figures/bound_gap.png)"""
