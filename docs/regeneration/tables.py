"""The results page's tables other than the claims. Each is a header and its rows."""

import xarray as xr

from docs.regeneration import plan
from docs.regeneration.data import CSIT, OURS, PAPER, SWEEPS, Published
from docs.regeneration.effects import finding, rises
from mcstudy.analysis import text
from mcstudy.dfrc.reports.common import designs
from mcstudy.dfrc.reports.runtime import runtime_summary
from mcstudy.status import DONE

Rows = list[list[str]]


def files(data: Published) -> Rows:
    """What each published file holds."""
    rows = [["File", "Solvers", "Draws", "Cells", "Failed or pending", "MB"]]
    for entry in plan.ENTRIES:
        ds = data.file(entry.name)
        solvers = ds["solver"].values.tolist() if "solver" in ds.dims else [designs.setting(ds, "solver")]
        named = ", ".join(solvers) + ("" if designs.setting(ds, "refit") else " (no refit)")
        counts = [ds.sizes["draw"], ds["status"].size, int((ds["status"] != DONE).sum())]
        megabytes = (data.folder / f"{entry.name}.nc").stat().st_size / 1e6
        rows.append([f"{entry.name}.nc", named, *map(str, counts), f"{megabytes:.2f}"])
    return rows


def _mean(statistics: xr.DataArray) -> str:
    mean, low, high = statistics.sel(statistic=["mean", "low", "high"]).values
    return text.estimate(mean, (high - low) / 2)


def _percent(flag: xr.DataArray, among: xr.DataArray) -> str:
    """The share of the cells `among` that have `flag`. One draw's cells are not independent, so each draw
    gives one share, and the interval is the t interval of those."""
    within = [dim for dim in among.dims if dim != "draw"]
    shares = 100 * (flag & among).sum(within) / among.sum(within).where(among.any(within))
    return _mean(shares.to_dataset(name="share").mc.summary()["share"])


def broken_tau(data: Published) -> Rows:
    """How often the paper's procedure keeps a design, and how often that design breaks tau."""
    rows = [["Case", "Designs kept", "Of those, break tau", "Per draw (%)", "Median mismatch / tau"]]
    for study, name in SWEEPS.items():
        for error, csit in CSIT.items():
            chosen = data.designs(study, PAPER).sel(csit_error=error)
            kept, done = chosen["feasible"], chosen["status"] == DONE
            broken = kept & (chosen["mismatch"] > chosen["tau"])
            excess = (chosen["mismatch"] / chosen["tau"]).where(broken)
            counts = [f"{int(kept.sum())} of {int(done.sum())}", str(int(broken.sum()))]
            median = f"{excess.median().item():.2f}" if broken.any() else text.GAP
            rows.append([f"{name}, {csit}", *counts, _percent(broken, kept), median])
    return rows


def broken_tau_overall(data: Published) -> str:
    """The same in one phrase."""
    chosen = [data.designs(study, PAPER) for study in SWEEPS]
    kept = sum(int(each["feasible"].sum()) for each in chosen)
    broken = sum(int((each["feasible"] & (each["mismatch"] > each["tau"])).sum()) for each in chosen)
    return f"{broken} of the {kept} designs that it keeps ({100 * broken / max(kept, 1):.0f} %)"


def counted_share(data: Published) -> Rows:
    """The share of grid points at which each method and scheme has a design that counts."""
    rows = [["Case", *(f"{method}, {scheme} (%)" for method in (PAPER, OURS) for scheme in ("RSMA", "SDMA"))]]
    for study, name in SWEEPS.items():
        for error, csit in CSIT.items():
            labels = {"csit_error": error, "bits": data.designs(study, PAPER)["bits"].values}
            chosen = [
                data.designs(study, method).sel({**labels, "scheme": scheme})
                for method in (PAPER, OURS)
                for scheme in ("rsma", "sdma")
            ]
            shares = [_percent(each["feasible"], each["status"] == DONE) for each in chosen]
            rows.append([f"{name}, {csit}", *shares])
    return rows


def _ee_gain(ours: xr.Dataset, theirs: xr.Dataset) -> list[str]:
    pair = [each[["ee", "feasible", "status"]].reset_coords(drop=True) for each in (ours, theirs)]
    both = xr.concat(pair, xr.DataArray(["ours", "theirs"], dims="side"), join="inner")
    gain = finding(both.mc.compare("side", "ours", "theirs", pool=["tau", "bits", "scheme"])["ee"], rises)
    return [gain.effect, gain.count]


def ours_against_paper(data: Published) -> Rows:
    """The EE gain of `discrete` over the paper's method, with and without holding that to tau."""
    rows = [
        [
            "Case",
            "Over its best feasible design",
            "Draws (pairs)",
            "Over the design it keeps",
            "Draws (pairs)",
        ]
    ]
    for study, name in SWEEPS.items():
        feasible = designs.best_designs(data.file(f"{study}_paper").sel(solver="relaxed", drop=True))
        for error, csit in CSIT.items():
            ours, *rivals = (
                each.sel(csit_error=error)
                for each in (data.designs(study, OURS), feasible, data.designs(study, PAPER))
            )
            rows.append([f"{name}, {csit}", *(cell for rival in rivals for cell in _ee_gain(ours, rival))])
    return rows


def runtime(data: Published) -> Rows:
    """The paper's run-time table, for each solver."""
    summary = runtime_summary(data.file("runtime"))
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
                    rows[-1] += [_mean(at["solve_time"]), _mean(at["ee"]), f"{share * count:.0f}/{count:.0f}"]
    return rows


def best_bits(data: Published) -> Rows:
    """The resolution of greatest mean EE, and what chain selection gains there."""
    ds = data.file("bits")
    ee, gains = ds.mc.summary("ee")["ee"], ds.mc.compare("solver", "discrete", "all_on")["ee"]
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
                    _mean(ours.sel(bits=bits)),
                    gain.effect,
                    gain.count,
                ]
            )
    return rows
