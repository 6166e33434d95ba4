"""The findings of the results page. Every number in them comes from the published data."""

import xarray as xr

from docs.regeneration import baselines
from docs.regeneration.claims import rsma_less_sdma
from docs.regeneration.data import ALL_ON, CSIT, EE, OURS, PAPER, SWEEPS, Published, breaks_tau, file_name
from docs.regeneration.effects import finding, mean_text, rises
from mcstudy.analysis.tables.table import markdown_rows
from mcstudy.analysis.text import for_markdown
from mcstudy.dfrc.reports.common import designs

_ECHO = {"reflection": 0.02, "false_alarm": 1e-7}
_STREAMS = {"none": "None", "heard": "Users hear them", "removed": "Users remove them"}


def not_run(*names: str) -> str:
    """What stands in place of a result whose files are not published."""
    return f"Not measured yet. `nox -s regenerate -- --only {' '.join(names)}` does that."


def _gain(ds: xr.Dataset, axis: str, label: object, baseline: object, metric: str = EE) -> str:
    return finding(ds.mc.compare(axis, label, baseline)[metric], rises).effect


def _best_bits(ds: xr.Dataset, metric: str) -> int:
    return int(ds.mc.summary(metric)[metric].sel(statistic="mean").fillna(0).idxmax("bits"))


def _span(gains: xr.DataArray) -> str:
    """The least and the greatest of several gains from `mc.compare`."""
    percent = 100 * gains.sel(statistic="gain")
    return f"{percent.min().item():.1f} to {percent.max().item():.1f} %"


def rsma_gain(data: Published) -> str:
    """RSMA's gain in the paper's setting."""
    gains = {case: finding(rsma_less_sdma(case, at)[EE], rises).effect for case, at in data.cases(OURS)}
    rows = [[name, *(gains[f"{name}, {csit}"] for csit in CSIT.values())] for name in SWEEPS.values()]
    return markdown_rows([["EE of RSMA over SDMA", "Perfect CSIT", "Imperfect CSIT"], *rows]).strip()


def fair_baseline(data: Published) -> str:
    """What is left of RSMA's gain when both schemes have radar streams."""
    if not data.has("radar_streams"):
        return not_run("radar_streams")
    gains = baselines.rsma_gains(data).sel(owner="both")
    rows = [["Radar streams", "Perfect CSIT", "Imperfect CSIT, 4 bits", "Imperfect CSIT, 8 bits"]]
    for streams, name in _STREAMS.items():
        perfect, imperfect = (gains.sel(streams=streams, csit_error=error) for error in CSIT)
        rows.append([name, _span(perfect), *(_span(imperfect.sel(bits=bits)) for bits in (4, 8))])
    return markdown_rows(rows).strip()


def radar_streams(data: Published) -> str:
    """Every case of that comparison."""
    if not data.has("radar_streams"):
        return not_run("radar_streams")
    return markdown_rows(baselines.radar_streams(data)).strip()


def solver_loss(data: Published) -> str:
    """The most that a design loses on average, in the EE that it maximises, to one that it contains."""
    if not data.has("radar_streams"):
        return "not measured"
    ds = data.file("radar_streams")[["ee", "feasible", "status"]]
    gains = (ds.mc.compare(*pair, pool="relative_tau")["ee"] for pair in baselines.CONTAINS)
    return f"{-100 * min(each.sel(statistic='gain').min().item() for each in gains):.1g} %"


def switching_chains_off(data: Published) -> str:
    """What chain selection gains at the two ends of the paper's tau, and what it costs the radar."""
    rows = [["Mode", "tau", "Chains on", "EE", "The angle's CRB", "Pd of a weak echo"]]
    for mode in ("detection", "tracking"):
        both = baselines.selection_and_all_on(data, mode).sel(csit_error=0.2)
        for tau in both["tau"].values[[0, -1]]:
            changes = both.sel(tau=tau).mc.compare("solver", OURS, ALL_ON)
            means = both.sel(tau=tau).mc.summary(["chains", "pd"]).sel(statistic="mean")
            ours, all_on = means.sel(solver=OURS), means.sel(solver=ALL_ON)
            effects = [finding(changes[name], rises).effect for name in (EE, "crb")]
            pd = f"{all_on['pd'].item():.2f} → {ours['pd'].item():.2f}"
            rows.append([SWEEPS[mode], f"{tau:g}", f"{ours['chains'].item():.1f}", *effects, pd])
    return markdown_rows(rows).strip()


def resolution(data: Published) -> str:
    """The best resolution in the paper's model."""
    bits = data.file("bits").sel(scheme="rsma", csit_error=0.2, solver=OURS)
    return f"""\
- **In the paper's model** the best resolution is {_best_bits(bits, EE)} bits, and going from 4 bits to 8 \
changes the EE by {_gain(bits, "bits", 8, 4)} ({bits.sizes["draw"]} draws of RSMA, imperfect CSIT, tau 7)."""


def on_hardware(data: Published) -> str:
    """What is left of the model's promises once signals pass through real DACs to a real detector."""
    if not data.has("hardware"):
        return not_run("hardware")
    ds = data.file("hardware").sel(_ECHO).sel(scheme="rsma")
    paper, real = (ds.sel(quantizer=name, detector="glrt") for name in ("paper", "uniform"))
    four = paper.sel(bits=4)
    both = xr.concat([four["measured_ee"], four["ee"]], xr.DataArray(["measured", "promised"], dims="source"))
    shortfall = _gain(four[["status", "feasible"]].assign(ee=both), "source", "measured", "promised", "ee")
    radar = ds.sel(quantizer="uniform", bits=4).mc.summary(["pd_target", "measured_pd"])
    measured, formula, glrt = (
        for_markdown(mean_text(radar[name].sel(detector=detector)))
        for name, detector in (("measured_pd", "glrt"), ("pd_target", "paper"), ("pd_target", "glrt"))
    )
    return f"""\
- **Designs made in the paper's model** have an EE of {shortfall} against their promise, when sent \
through uniform 4-bit DACs. For them, going from 4 bits to 8 changes the measured EE by \
{_gain(paper, "bits", 8, 4, "measured_ee")}, where the model says {_gain(paper, "bits", 8, 4)}.
- **Designs made for the real DAC** (`quantizer="uniform"`) measure best at \
{_best_bits(real, "measured_ee")} bits. At 4 bits their measured EE is \
{_gain(ds.sel(bits=4, detector="glrt"), "quantizer", "uniform", "paper", "measured_ee")} against those above.
- **A real detector** finds an echo of {_ECHO["reflection"]} with probability \
{measured}, where the paper's formula gives {formula} and `detector="glrt"` gives {glrt}.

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
        finding(rsma_less_sdma("Detection", each.sel(csit_error=0.2))[EE], rises).effect
        for each in (data.designs("detection", PAPER), strict)
    )
    return f"""\
The procedure does not check tau after rounding, and **{broken} of the \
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
