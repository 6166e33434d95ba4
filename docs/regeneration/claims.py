"""The paper's claims, each measured case by case for the paper's method and for ours."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from docs.regeneration import effects
from docs.regeneration.data import CSIT, PAPER, SWEEPS, Published
from docs.regeneration.effects import Finding, falls, finding, is_similar, rises
from mcstudy.analysis import cells
from mcstudy.dfrc.reports.convergence import FALL, with_falls
from mcstudy.dfrc.reports.similarity import sidelobes
from mcstudy.status import DONE

Cases = Iterator[tuple[str, Finding]]


@dataclass(frozen=True)
class Claim:
    """A claim, how it is measured, and the function that does so for one method."""

    title: str
    measure: str
    cases: Callable[[Published, str], Cases]


def _rsma_less_sdma(data: Published, study: str, method: str) -> xr.Dataset:
    designs = data.designs(study, method)
    designs = designs.sel(bits=[4]) if study == "k4" else designs
    return designs.mc.compare("scheme", "rsma", "sdma", pool=["tau", "bits"])


def _higher_ee(data: Published, method: str) -> Cases:
    for study, name in SWEEPS.items():
        compared = _rsma_less_sdma(data, study, method)
        for error, csit in CSIT.items():
            yield f"{name}, {csit}", finding(compared["ee"].sel(csit_error=error), rises)
        yield f"{name}, imperfect CSIT, holdout", finding(compared["ee_holdout"].sel(csit_error=0.2), rises)


def _chains(studies: list[str], test: effects.Test) -> Callable[[Published, str], Cases]:
    def cases(data: Published, method: str) -> Cases:
        for study in studies:
            chains = _rsma_less_sdma(data, study, method)["chains"]
            for error, csit in CSIT.items():
                yield f"{SWEEPS[study]}, {csit}", finding(chains.sel(csit_error=error), test, unit="chains")

    return cases


def _eight_bits(metric: str, test: effects.Test) -> Callable[[Published, str], Cases]:
    def cases(data: Published, method: str) -> Cases:
        for study in ("detection", "tracking"):
            compared = data.designs(study, method).mc.compare("bits", 8, 4, pool=["tau", "scheme"])[metric]
            for error, csit in CSIT.items():
                yield f"{SWEEPS[study]}, {csit}", finding(compared.sel(csit_error=error), test)

    return cases


def _rise_with_tau(data: Published, method: str) -> Cases:
    designs = sidelobes(data.designs("similarity", method))
    taus = designs["tau"].values
    compared = designs.mc.compare("tau", taus.max(), taus.min())
    yield "EE", finding(compared["ee"], rises)
    yield "CRB", finding(compared["crb"], rises)
    yield "Peak sidelobe, relative to the target", finding(compared["sidelobe_db"], rises, unit="dB")
    yield "Mean sidelobe power", finding(compared["sidelobe_w"], rises)


def _gain_of_each_draw(designs: xr.Dataset) -> xr.DataArray:
    """RSMA's EE gain in percent at 4 bits, over the values of tau at which both schemes count."""
    both = designs.sel(bits=4, drop=True)
    ee = both["ee"].where(both["feasible"].all("scheme")).sum("tau", min_count=1).reset_coords(drop=True)
    return 100 * (ee.sel(scheme="rsma", drop=True) / ee.sel(scheme="sdma", drop=True) - 1)


def _four_users(data: Published, method: str) -> Cases:
    gains = [_gain_of_each_draw(data.designs(study, method)) for study in ("detection", "k4")]
    by_users = xr.concat(gains, xr.DataArray([2, 4], dims="users"), join="inner").to_dataset(name="gain")
    compared = by_users.mc.compare("users", 4, 2)["gain"]
    for error, csit in CSIT.items():
        yield f"Detection, {csit}", finding(compared.sel(csit_error=error), rises, unit="points")


def _trace_finding(runs: xr.Dataset) -> Finding:
    """The mean step of the traces in `runs`, and how many steps fall. One fall contradicts the claim."""
    runs = with_falls(runs.where(cells.status(runs) == DONE))
    trace = runs["ee_trace"]
    steps = xr.concat([trace.shift(iteration=1), trace], xr.DataArray(["before", "after"], dims="step"))
    pool = [dim for dim in map(str, trace.dims) if dim != "draw"]
    compared = steps.to_dataset(name="ee").mc.compare("step", "after", "before", pool=pool)["ee"]
    mean, total = finding(compared, rises), int(compared.sel(statistic="pairs"))
    if not total:
        return Finding("keeps no trace", "", effects.NOT_APPLICABLE)
    fallen = int(runs["falls"].sum())
    worst = 100 * (1 - np.nanmin((trace / trace.shift(iteration=1)).values))
    effect = f"{mean.effect} a step; {fallen} of {total} fall" + f", by up to {worst:.2g} %" * bool(fallen)
    return Finding(effect, mean.count, effects.CONTRADICTED if fallen else effects.HOLDS)


def _every_iteration(data: Published, method: str) -> Cases:
    names = ["ee_trace", "trace_length", "status"]
    kernel = data.file("runtime").sel(solver="relaxed" if method == PAPER else "discrete")
    for mode in ("detection", "tracking"):
        printed = Finding("", "", effects.NOT_APPLICABLE)
        if method == PAPER:
            printed = _trace_finding(data.file("convergence")[names].sel(mode=mode))
        yield f"{mode.capitalize()}, as printed (sdr)", printed
        yield f"{mode.capitalize()}, on the kernel", _trace_finding(kernel[names].sel(mode=mode))


def _longer(data: Published, method: str) -> Cases:
    runs = data.file("runtime").sel(solver="sdr" if method == PAPER else "discrete")
    compared = runs.mc.compare("scheme", "rsma", "sdma", pool=["mode", "csit_error"], where=True)
    yield "Both modes and CSIT cases", finding(compared["solve_time"], rises)


CLAIMS = (
    Claim(
        "RSMA has higher EE than SDMA",
        "RSMA's gain in EE, over tau and both resolutions (4 bits for four users). The holdout rows score"
        " the same designs on fresh channel samples.",
        _higher_ee,
    ),
    Claim(
        "RSMA uses fewer chains in detection",
        "RSMA's active chains less SDMA's, over tau and both resolutions (4 bits for four users).",
        _chains(["detection", "k4"], falls),
    ),
    Claim(
        "RSMA uses as many chains in tracking",
        f"The same difference. It holds if its interval is within {effects.SIMILAR_CHAINS} of zero.",
        _chains(["tracking"], is_similar),
    ),
    Claim(
        "8 bits raise the sum rate",
        "The sum rate at 8 bits against 4, over tau and both schemes, for two users.",
        _eight_bits("sum_rate", rises),
    ),
    Claim("8 bits lower the EE", "The EE of the same designs.", _eight_bits("ee", falls)),
    Claim(
        "EE, CRB and sidelobes rise with tau",
        "The greatest tau of the similarity study against its least. Sidelobes lie outside the first nulls"
        " of the whole array's beam. They are given both relative to the gain toward the target and as"
        " absolute power, since switching chains off lowers the power in every direction.",
        _rise_with_tau,
    ),
    Claim(
        "RSMA's gain grows with four users",
        "Each draw's EE gain of RSMA over SDMA with four users, less that with two, in percentage points,"
        " at 4 bits. The two studies share their seed, and have rate floors of 12 and 8 bit/s/Hz.",
        _four_users,
    ),
    Claim(
        "EE rises at every iteration",
        "The change from each entry of a solver's trace to the next: `sdr` in the convergence study, and"
        " `relaxed` and `discrete` in the runtime study. A step falls if it lowers the EE by more than"
        f" {100 * FALL:g} %, and one fall contradicts the claim. The paper proves a rise for its outer"
        " iterations and plots the inner ones, which are what the trace holds. Inner iterates need not"
        " meet tau, so a fall can be the price of returning to it. The `sdr` rows test the printed"
        " algorithm. The kernel's augmented Lagrangian swings across the radar constraint as its"
        " multiplier settles, so its larger falls are no evidence on the paper's proof.",
        _every_iteration,
    ),
    Claim(
        "RSMA takes longer to solve",
        "RSMA's CPU time against SDMA's in the runtime study. Here the paper's method is `sdr`.",
        _longer,
    ),
)
