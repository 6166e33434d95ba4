"""How far `upper_bound` is above `discrete`, and how long it takes.

`python -m tests.benchmarks.bounds --help` lists the options.
"""

import argparse
import sys
import zlib

import numpy as np
from threadpoolctl import threadpool_limits

from mcstudy import dfrc

from .cases import channels, timed

RELATIVE_TAU = {"detection": (0.08, 0.62), "tracking": (0.45, 0.8)}
"""The paper's ranges."""

FAMILIES = {
    "rsma_detection": (40, {"mode": "detection"}),
    "rsma_tracking": (40, {"mode": "tracking"}),
    "sdma": (20, {"scheme": "sdma"}),
    "sdma_tight": (10, {"scheme": "sdma", "mode": "tracking", "relative_tau": 0.07}),
    "four_users_rsma": (10, {"users": 4}),
    "four_users_sdma": (10, {"users": 4, "scheme": "sdma"}),
    "imperfect_rsma": (10, {"csit_error": 0.2}),
    "imperfect_sdma": (10, {"csit_error": 0.2, "scheme": "sdma"}),
    "imperfect_four_users": (6, {"csit_error": 0.2, "users": 4}),
    "noma": (6, {"scheme": "noma"}),
    "oma": (6, {"scheme": "oma"}),
    "multicast": (6, {"scheme": "multicast"}),
    "total_power": (6, {"power_constraint": "total"}),
    "spectral": (6, {"norm": "spectral"}),
    "aqnm": (6, {"quantizer": "aqnm"}),
    "aqnm_total_4_bits": (6, {"quantizer": "aqnm", "power_constraint": "total", "bits": 4}),
    "uniform_4_bits": (6, {"quantizer": "uniform", "bits": 4}),
    "12_antennas": (4, {"antennas": 12}),
    "16_antennas": (4, {"antennas": 16}),
    "64_detection": (3, {"antennas": 64, "users": 4, "mode": "detection", "relative_tau": 0.56}),
    "64_tracking": (3, {"antennas": 64, "users": 4, "mode": "tracking", "relative_tau": 0.65}),
}
"""Draws, and what differs from two users, RSMA and perfect CSIT on 8 antennas."""


def measure(name, draw):
    """The gap in %, NaN if `discrete` finds nothing feasible, and the bound's CPU seconds."""
    rng, changes = np.random.default_rng([zlib.crc32(name.encode()), draw]), FAMILIES[name][1]
    mode = changes.get("mode", ("detection", "tracking")[draw % 2])
    fields = {"mode": mode, "relative_tau": rng.uniform(*RELATIVE_TAU[mode]), "bits": rng.choice([4, 8])}
    scenario = dfrc.Scenario(**fields | changes)
    samples = channels(scenario, rng)
    bound, seconds = timed(dfrc.upper_bound, scenario, samples)
    design = dfrc.solve(scenario, samples)
    assert not design.feasible or design.ee <= bound, f"Draw {draw} of {name} has a design above its bound."
    return 100 * (bound / design.ee - 1) if design.feasible else np.nan, seconds


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=f"any of {', '.join(FAMILIES)}")
    parser.add_argument("--draws", type=int, help="draws of each family, in place of its own number")
    options = parser.parse_args(arguments)
    if unknown := set(options.families) - set(FAMILIES):
        parser.error(f"there is no family {unknown.pop()!r}")

    print(
        f"  {'':22}{'draws':>6}{'within 1%':>11}{'median, %':>11}{'worst, %':>10}{'mean, s':>9}{'most, s':>9}"
    )
    for name in options.families or FAMILIES:
        gaps, seconds = np.array(
            [measure(name, draw) for draw in range(options.draws or FAMILIES[name][0])]
        ).T
        print(
            f"  {name:22}{len(gaps):6}{np.sum(gaps <= 1):11}{np.nanmedian(gaps):11.2f}{np.nanmax(gaps):10.2f}"
            f"{seconds.mean():9.1f}{seconds.max():9.1f}" + "  some infeasible" * bool(np.isnan(gaps).any()),
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])
