"""A measured effect, and whether it bears out a claim."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from mcstudy.analysis import text
from mcstudy.analysis.tables import means

HOLDS, CONTRADICTED, NOT_SHOWN, TOO_FEW = "holds", "contradicted", "not shown", "too few draws"
EQUAL = "no difference"
SIMILAR_CHAINS = 0.5
"""Mean chain counts closer than this are "as many"."""

Test = Callable[[float, float], str]
"""The verdict on an interval (low, high) of a difference."""


@dataclass(frozen=True)
class Finding:
    """What was measured, on how much data, and the verdict."""

    effect: str
    count: str
    verdict: str


def rises(low: float, high: float) -> str:
    """The claim that a difference is positive."""
    return HOLDS if low > 0 else CONTRADICTED if high < 0 else NOT_SHOWN


def falls(low: float, high: float) -> str:
    """The claim that a difference is negative."""
    return rises(-high, -low)


def is_similar(low: float, high: float) -> str:
    """The claim that a difference is smaller than `SIMILAR_CHAINS`."""
    if low > -SIMILAR_CHAINS and high < SIMILAR_CHAINS:
        return HOLDS
    return CONTRADICTED if low > SIMILAR_CHAINS or high < -SIMILAR_CHAINS else NOT_SHOWN


def finding(compared: xr.DataArray, test: Test, *, unit: str = "%") -> Finding:
    """One effect from `mc.compare`: its gain if `unit` is "%", and else its difference, in `unit`."""
    effect = dict(zip(compared["statistic"].values.tolist(), compared.values.ravel().tolist(), strict=True))
    is_gain = unit == "%"
    low, high = (effect[f"gain_{bound}" if is_gain else bound] for bound in ("low", "high"))
    shown = str(means.gain_text(effect) if is_gain else means.difference_text(effect))
    if effect["count"]:
        shown = f"{'+' * (effect['difference'] > 0)}{shown} {unit}".strip()
    verdict = test(low, high) if math.isfinite(low) and math.isfinite(high) else TOO_FEW
    if verdict == TOO_FEW and effect["count"] > 1 and effect["difference"] == 0:
        verdict = EQUAL
    return Finding(shown, f"{effect['count']:.0f} ({effect['pairs']:.0f})", verdict)


def overall(findings: list[Finding]) -> str:
    """The verdict on a claim, from those on its cases."""
    verdicts = [each.verdict for each in findings]
    if not verdicts:
        return "None yet"
    if set(verdicts) == {HOLDS}:
        return "Borne out" + {1: "", 2: " in both cases"}.get(len(verdicts), f" in all {len(verdicts)} cases")
    if set(verdicts) == {TOO_FEW}:
        return "Too few draws to tell"
    if set(verdicts) <= {NOT_SHOWN, TOO_FEW}:
        return "Undecided: the intervals are too wide"
    tally = [
        f"{kind} in {verdicts.count(kind)}"
        for kind in (HOLDS, CONTRADICTED, EQUAL, NOT_SHOWN, TOO_FEW)
        if kind in verdicts
    ]
    lead = "Partly borne out" if HOLDS in verdicts else "Not borne out"
    return f"{lead}: {', '.join(tally)} of {len(verdicts)} case{'s' * (len(verdicts) > 1)}"


def agreement(findings: list[Finding]) -> str:
    """How many cases lie on the claim's side, and how many on the other. This is no verdict on the paper."""
    verdicts = [each.verdict for each in findings]
    against = verdicts.count(CONTRADICTED)
    return f"{verdicts.count(HOLDS)} of {len(verdicts)} agree" + f", {against} against" * bool(against)


def mean_text(statistics: xr.DataArray) -> str:
    """One summarised mean, with its interval."""
    return text.interval(*statistics.squeeze().reindex(statistic=["mean", "low", "high", "skew"]).values)
