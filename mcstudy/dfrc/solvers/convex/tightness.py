"""The problems whose relaxation is tight. Every other is refused, with what to change."""

import math

from mcstudy.dfrc.model import schemes, scope, utility
from mcstudy.dfrc.model.arrays import Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

MOST_CHAINS = 64
"""The program has the square of this many unknowns, and at this size a solve can take minutes."""

TIGHT: scope.Covered = {
    "objective": ("crb", "pattern_error", "target_gain"),
    "scheme": ("sdma",),
    # Their distortion is linear in S. That of "uniform" is not.
    "quantizer": ("ideal", "aqnm", "paper"),
    "csit_error": (0,),
    "limits": ("tau", "max_crb", "max_pattern_error", "min_target_gain"),
}


def check(scenario: Scenario, active: Mask | None) -> None:
    chains = scenario.antennas if active is None else int(active.sum())
    if chains > MOST_CHAINS:
        raise InputError(f"solver='convex' takes at most {MOST_CHAINS} chains, not {chains}. Use 'all_on'.")
    changes = {
        name: " or ".join(f"{name}={value!r}" for value in TIGHT.get(name, [None]))
        for name in scope.departures(scenario, TIGHT)
    }
    if schemes.free_symbols(scenario) > 1:
        changes["precoding"] = "precoding='per_pulse'"
    if scenario.radar_streams < chains:
        changes["radar_streams"] = f"radar_streams={chains}, one for each chain"
    promised = sum(utility.floors(scenario))
    if scenario.min_rate > promised and not math.isclose(scenario.min_rate, promised):
        changes["min_rate"] = "min_rate=0, with the users' floors in min_user_rate"
    if changes:
        raise InputError(
            "solver='convex' keeps to the problems whose global optimum it can prove, and cannot design for"
            f" {scope.settings(scenario, list(changes))}. Set {'; '.join(changes.values())}. Or use"
            " solver='all_on' or, in a study, leave these cells out with skip=."
        )
