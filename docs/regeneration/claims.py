"""The paper's claims, each measured case by case for each solver."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import xarray as xr

from docs.regeneration import effects
from docs.regeneration.data import CSIT, EE, PAPER, SUM_RATE, Published, file_name
from docs.regeneration.effects import Finding, falls, finding, is_similar, rises
from mcstudy.dfrc.reports.similarity import sidelobes

Cases = Iterator[tuple[str, Finding]]


@dataclass(frozen=True)
class Claim:
    """A claim, how it is measured, and the function that does so for one solver."""

    title: str
    measure: str
    cases: Callable[[Published, str], Cases]


def rsma_less_sdma(case: str, designs: xr.Dataset) -> xr.Dataset:
    """The paired comparison over tau and resolutions. The paper has four users at 4 bits only."""
    designs = designs.sel(bits=[4]) if case.startswith("Four") else designs
    return designs.mc.compare("scheme", "rsma", "sdma", pool=["tau", "bits"])


def _higher_ee(data: Published, solver: str) -> Cases:
    for case, designs in data.cases(solver):
        yield case, finding(rsma_less_sdma(case, designs)[EE], rises)


def _chains(studies: list[str], test: effects.Test) -> Callable[[Published, str], Cases]:
    def cases(data: Published, solver: str) -> Cases:
        for case, designs in data.cases(solver, *studies):
            yield case, finding(rsma_less_sdma(case, designs)["chains"], test, unit="chains")

    return cases


def _eight_bits(metric: str, test: effects.Test) -> Callable[[Published, str], Cases]:
    def cases(data: Published, solver: str) -> Cases:
        for case, designs in data.cases(solver, "detection", "tracking"):
            if 8 in designs["bits"]:
                yield case, finding(designs.mc.compare("bits", 8, 4, pool=["tau", "scheme"])[metric], test)

    return cases


def _rise_with_tau(data: Published, solver: str) -> Cases:
    study = "tracking" if solver == PAPER else "similarity"
    if not data.has(file_name(study, solver)):
        return
    designs = data.designs(study, solver)
    designs = sidelobes(designs.sel(scheme="rsma", csit_error=0.2, bits=4) if solver == PAPER else designs)
    taus = designs["tau"].values
    compared = designs.mc.compare("tau", taus.max(), taus.min())
    yield "EE", finding(compared[EE], rises)
    yield "CRB", finding(compared["crb"], rises)
    yield "Peak sidelobe, relative to the target", finding(compared["sidelobe_db"], rises, unit="dB")
    yield "Mean sidelobe power", finding(compared["sidelobe_w"], rises)


def _gain_of_each_draw(designs: xr.Dataset) -> xr.DataArray:
    """RSMA's EE gain in percent at 4 bits, over the values of tau at which both schemes count."""
    both = designs.sel(bits=4, drop=True)
    ee = both[EE].where(both["feasible"].all("scheme")).sum("tau", min_count=1).reset_coords(drop=True)
    return 100 * (ee.sel(scheme="rsma", drop=True) / ee.sel(scheme="sdma", drop=True) - 1)


def _four_users(data: Published, solver: str) -> Cases:
    if not all(data.has(file_name(study, solver)) for study in ("detection", "k4")):
        return
    both = xr.align(data.designs("detection", solver), data.designs("k4", solver), join="inner")
    by_users = xr.concat(map(_gain_of_each_draw, both), xr.DataArray([2, 4], dims="users"))
    compared = by_users.to_dataset(name="gain").mc.compare("users", 4, 2, where=True)["gain"]
    for error in compared["csit_error"].values:
        yield f"Detection, {CSIT[error]}", finding(compared.sel(csit_error=error), rises, unit="points")


def _longer(data: Published, solver: str) -> Cases:
    if solver == PAPER:
        cases = [(case, each.sel(bits=4)) for case, each in data.cases(PAPER, "detection", "tracking")]
    else:
        runs = data.file("runtime").sel(solver=solver).expand_dims("tau")
        points = [(mode, error) for mode in runs["mode"].values for error in CSIT]
        cases = [(f"{m.capitalize()}, {CSIT[e]}", runs.sel(mode=m, csit_error=e)) for m, e in points]
    for case, timed in cases:
        compared = timed.mc.compare("scheme", "rsma", "sdma", pool="tau", where=True)
        yield case, finding(compared["solve_time"], rises)


CLAIMS = (
    Claim(
        "RSMA has higher EE than SDMA",
        "RSMA's gain in EE, over tau and the resolutions (4 bits for four users).",
        _higher_ee,
    ),
    Claim(
        "RSMA uses fewer chains in detection",
        "RSMA's active chains less SDMA's, over tau and the resolutions (4 bits for four users).",
        _chains(["detection", "k4"], falls),
    ),
    Claim(
        "RSMA uses as many chains in tracking",
        f"The same difference. It agrees if its interval is within {effects.SIMILAR_CHAINS} of zero.",
        _chains(["tracking"], is_similar),
    ),
    Claim(
        "8 bits raise the sum rate",
        "The sum rate at 8 bits against 4, over tau and both schemes, for two users.",
        _eight_bits(SUM_RATE, rises),
    ),
    Claim("8 bits lower the EE", "The EE of the same designs.", _eight_bits(EE, falls)),
    Claim(
        "EE, CRB and sidelobes rise with tau",
        "The greatest tau against the least, for RSMA in tracking with imperfect CSIT: at 4 bits for `sdr`,"
        " and else in the similarity study, at 8. Sidelobes lie outside the first nulls of the whole array's"
        " beam. They are given both relative to the gain toward the target and as absolute power, since"
        " switching chains off lowers the power in every direction.",
        _rise_with_tau,
    ),
    Claim(
        "RSMA's gain grows with four users",
        "Each draw's EE gain of RSMA over SDMA with four users, less that with two, in percentage points,"
        " at 4 bits and the same values of tau. The two studies share their seed, and have rate floors of 12"
        " and 8 bit/s/Hz.",
        _four_users,
    ),
    Claim(
        "RSMA takes longer to solve",
        "RSMA's CPU time against SDMA's at 4 bits: for `sdr` that of all its tries, and else from the"
        " runtime study, where `relaxed` has its refit.",
        _longer,
    ),
)
