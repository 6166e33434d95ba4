"""How often a feasible problem is called infeasible. Floors and limits are set just inside a known design."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from mcstudy import dfrc
from mcstudy.dfrc.model.figures import FIGURES

from .cases import SEED, channels

SCHEMES, MARGINS = ("rsma", "sdma", "noma", "oma"), (0.01, 0.05)
GROUPS = {
    "small arrays": {"antennas": 3},
    "some floors 0": {"antennas": 4},
    "min_rate too": {"antennas": 4},
    "given chains": {},
    "16 antennas": {"antennas": 16},
    "imperfect CSIT": {"antennas": 6, "csit_error": 0.2, "csit_samples": 16},
    "tau": {"relative_tau": 0.5},
    "crb": {"target_angles_deg": (-25, 30), "min_user_rate": 0.2},
    "target_gain": {"target_angles_deg": (-25, 30), "min_user_rate": 0.2},
}


def just_inside(group, scenario, samples, active, rng):
    """For each margin, the fields that a known design meets with so much to spare."""
    if figure := FIGURES.get(group):
        known = dfrc.solve(replace(scenario, objective=group), samples)
        fields = [{figure.limit: getattr(known, group) * (1 - figure.sign * each)} for each in MARGINS]
    else:
        fair = replace(
            scenario, objective="rate", fairness="max_min", weights=rng.choice([1, 2, 5], scenario.users)
        )
        known = dfrc.solve(fair, samples, active=active)
        floors = known.user_rates * (np.arange(scenario.users) >= (group == "some floors 0"))
        floors, total = (floors / 2, known.sum_rate) if group == "min_rate too" else (floors, 0)
        fields = [{"min_user_rate": floors * (1 - each), "min_rate": total * (1 - each)} for each in MARGINS]
    return zip(MARGINS, fields, strict=True) if known.feasible else ()


def main(draws=10):
    rng = np.random.default_rng(SEED)
    print(f"  Missed, of all, at {MARGINS} inside")
    for group, fields in GROUPS.items():
        tried, missed = Counter(), Counter()
        active = np.arange(8) % 3 > 0 if group == "given chains" else None
        for _, scheme in itertools.product(range(draws), SCHEMES):
            drawn = {"users": int(rng.integers(2, 5)), "objective": str(rng.choice(["ee", "rate"]))}
            scenario = dfrc.Scenario(scheme=scheme, min_rate=0, **{"relative_tau": np.inf} | drawn | fields)
            samples = channels(scenario, rng) * 10 ** -rng.uniform(0, 1.5, (scenario.users, 1))
            for margin, changes in just_inside(group, scenario, samples, active, rng):
                tried[scheme] += margin == MARGINS[0]
                missed[scheme, margin] += not dfrc.solve(
                    replace(scenario, **changes), samples, active=active
                ).feasible
        counts = (
            f"{each} {[missed[each, margin] for margin in MARGINS]} of {tried[each]}" for each in SCHEMES
        )
        print(f"  {group:16}", *counts, sep="   ", flush=True)
