"""The tables of measurements other than the claims. Each is a header and its rows."""

import numpy as np
import xarray as xr

from docs.regeneration import plan
from docs.regeneration.claims import rsma_less_sdma
from docs.regeneration.data import (
    CSIT,
    EE,
    OURS,
    PAPER,
    RELAXED,
    SOLVERS,
    SWEEPS,
    Published,
    breaks_tau,
    file_name,
    side_by_side,
)
from docs.regeneration.effects import finding, mean_text, rises
from mcstudy.analysis import text
from mcstudy.dfrc.reports.common import designs
from mcstudy.dfrc.reports.convergence import with_falls
from mcstudy.dfrc.reports.runtime import runtime_summary
from mcstudy.status import DONE, FAILED, PENDING

Rows = list[list[str]]


def files(data: Published) -> Rows:
    """What each published file holds."""
    rows = [["File", "Solvers", "Draws", "Cells", "Failed or pending", "MB"]]
    for entry in filter(lambda entry: data.has(entry.name), plan.ENTRIES):
        ds = data.file(entry.name)
        solvers = np.ravel(designs.setting(ds, "solver") if "ee" in ds else "").tolist()
        named = ", ".join(OURS if each is None else each for each in solvers)
        named += "" if designs.setting(ds, "refit") else " (no refit)"
        counts = [
            ds.sizes["draw"],
            int((ds["status"] == DONE).sum()),
            int(ds["status"].isin([FAILED, PENDING]).sum()),
        ]
        megabytes = (data.folder / f"{entry.name}.nc").stat().st_size / 1e6
        rows.append([f"{entry.name}.nc", named, *map(str, counts), f"{megabytes:.2f}"])
    return rows


def _percent(flag: xr.DataArray, among: xr.DataArray) -> str:
    """The share of the cells `among` that have `flag`. One draw's cells are not independent, so each draw
    gives one share, and the interval is the t interval of those."""
    within = [dim for dim in among.dims if dim != "draw"]
    shares = 100 * (flag & among).sum(within) / among.sum(within).where(among.any(within))
    return mean_text(shares.to_dataset(name="share").mc.summary(where=True)["share"])


def broken_tau(data: Published) -> Rows:
    """How often the paper's rule keeps a design, and how often that design breaks tau."""
    rows = [
        ["Solver", "Case", "Designs kept", "Of those, break tau", "Per draw (%)", "Median mismatch / tau"]
    ]
    for solver in (PAPER, RELAXED):
        for case, chosen in data.cases(solver):
            kept, done = chosen["feasible"], chosen["status"] == DONE
            broken = breaks_tau(chosen)
            excess = (chosen["mismatch"] / chosen["tau"]).where(broken)
            counts = [f"{int(kept.sum())} of {int(done.sum())}", str(int(broken.sum()))]
            median = f"{excess.median().item():.2f}" if broken.any() else text.GAP
            rows.append([solver, case, *counts, _percent(broken, kept), median])
    return rows


def counted_share(data: Published) -> Rows:
    """The share of grid points at which each solver and scheme has a design that counts."""
    rows = [["Solver", "Case", "RSMA (%)", "SDMA (%)"]]
    for solver in SOLVERS:
        for case, chosen in data.cases(solver):
            schemes = (chosen.sel(scheme=scheme) for scheme in ("rsma", "sdma"))
            rows.append([solver, case, *(_percent(at["feasible"], at["status"] == DONE) for at in schemes)])
    return rows


def design_samples(data: Published) -> Rows:
    """How far a score on the samples that `discrete` designed for is above the held-out one."""
    rows = [["Case", "RSMA's EE is overstated by", "SDMA's by", "RSMA's gain then seems"]]
    for case, chosen in data.cases(OURS):
        if chosen["csit_error"]:
            scores = side_by_side("samples", {"seen": chosen.assign({EE: chosen["ee"]}), "fresh": chosen})
            excess = scores.mc.compare("samples", "seen", "fresh", pool=["tau", "bits"])[EE]
            gains = [
                *(excess.sel(scheme=name) for name in ("rsma", "sdma")),
                rsma_less_sdma(case, chosen)["ee"],
            ]
            rows.append([case, *(finding(gain, rises).effect for gain in gains)])
    return rows


def _ee_gain(ours: xr.Dataset, theirs: xr.Dataset) -> list[str]:
    both = side_by_side("side", {"ours": ours, "theirs": theirs})
    gain = finding(both.mc.compare("side", "ours", "theirs", pool=["tau", "bits", "scheme"])[EE], rises)
    return [gain.effect, gain.count]


def ours_against_others(data: Published) -> Rows:
    """The EE gain of `discrete` over the other solvers, with and without holding them to tau."""
    gains = ["Over its best feasible design", "Draws (pairs)", "Over the design it keeps", "Draws (pairs)"]
    rows = [["Solver", "Case", *gains]]
    for solver in (PAPER, RELAXED):
        for study in filter(lambda study: data.has(file_name(study, solver)), SWEEPS):
            feasible = designs.best_designs(data.file(file_name(study, solver)).sel(solver=solver, drop=True))
            for case, kept in data.cases(solver, study):
                at = {"csit_error": kept["csit_error"].item()}
                ours = data.designs(study, OURS).sel(at)
                rows.append([solver, case, *_ee_gain(ours, feasible.sel(at)), *_ee_gain(ours, kept)])
    return rows


def traces(data: Published) -> Rows:
    """The mean step of `sdr`'s traces, and how many steps fall."""
    rows = [["Mode", "Mean step", "Draws (steps)", "Steps that fall", "Worst fall"]]
    for mode in ("detection", "tracking"):
        runs = data.file("convergence")[["ee_trace", "trace_length", "status"]].sel(mode=mode)
        runs = with_falls(runs.where(runs["status"] == DONE))
        trace = runs["ee_trace"]
        steps = xr.concat([trace.shift(iteration=1), trace], xr.DataArray(["before", "after"], dims="step"))
        pool = [dim for dim in map(str, trace.dims) if dim != "draw"]
        mean = finding(
            steps.to_dataset(name="ee").mc.compare("step", "after", "before", pool=pool, where=True)["ee"],
            rises,
        )
        worst = 100 * (1 - (trace / trace.shift(iteration=1)).min().item())
        fallen = f"{runs['falls'].sum().item():.0f}"
        rows.append(
            [mode.capitalize(), mean.effect, mean.count, fallen, f"{worst:.2g} %" if worst > 0 else text.GAP]
        )
    return rows


def runtime(data: Published) -> Rows:
    """The paper's run-time table, for each solver."""
    ds = data.file("runtime")
    summary = runtime_summary(ds.assign(ee=ds[EE]))
    rows = [
        [
            "Case",
            "Solver",
            *(f"{s} {what}" for s in ("RSMA", "SDMA") for what in ("time (s)", "EE", "feasible")),
        ]
    ]
    for mode in summary["mode"].values:
        for error, csit in CSIT.items():
            for solver in summary["solver"].values:
                rows.append([f"{mode.capitalize()}, {csit}", str(solver)])
                for scheme in ("rsma", "sdma"):
                    at = summary.sel(mode=mode, csit_error=error, solver=solver, scheme=scheme)
                    share, count = at["feasible"].sel(statistic=["mean", "count"]).fillna(0).values
                    rows[-1] += [
                        mean_text(at["solve_time"]),
                        mean_text(at["ee"]),
                        f"{share * count:.0f}/{count:.0f}",
                    ]
    return rows


def best_bits(data: Published) -> Rows:
    """The resolution of greatest mean EE, and what chain selection gains there."""
    ds = data.file("bits")
    ee, gains = ds.mc.summary(EE)[EE], ds.mc.compare("solver", "discrete", "all_on")[EE]
    rows = [["Case", "Best bits", "EE (bit/s/Hz/W)", "Gain over all_on", "Draws (pairs)"]]
    for scheme in ("rsma", "sdma"):
        for error, csit in CSIT.items():
            at = {"scheme": scheme, "csit_error": error}
            ours = ee.sel({**at, "solver": "discrete"})
            bits = ours.sel(statistic="mean").fillna(0).idxmax("bits").item()
            gain = finding(gains.sel({**at, "bits": bits}), rises)
            rows.append(
                [
                    f"{scheme.upper()}, {csit}",
                    f"{bits:g}",
                    mean_text(ours.sel(bits=bits)),
                    gain.effect,
                    gain.count,
                ]
            )
    return rows
