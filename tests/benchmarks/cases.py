"""Random cases and timing, for all the solver benchmarks."""

import itertools
import time

import numpy as np

from mcstudy import dfrc
from mcstudy.dfrc.model.channels import draw_estimate, draw_samples
from mcstudy.dfrc.solvers import dispatch

SEED = 2022
"""Not a seed that the solvers were tuned on."""


def channels(scenario, rng, samples=None):
    estimate = draw_estimate(None, scenario, rng, 0)
    return draw_samples(None, scenario, estimate, rng, samples or scenario.csit_samples)


def paper_cases(count, **changes):
    """Every mix of users, CSIT, mode and scheme in turn, with random bits, tau and Rayleigh channels.

    tau spans the paper's ranges, scaled with the array. `bits="unequal"` draws 2 to 10 for each chain.
    """
    rng, antennas = np.random.default_rng(SEED), changes.get("antennas", 8)
    mixes = itertools.product([2, 4], [0, 0.2], ["detection", "tracking"], ["sdma", "rsma"])
    for users, error, mode, scheme in itertools.islice(itertools.cycle(mixes), count):
        white, beam = rng.uniform(1, 1.5625 * (antennas - 3)), rng.uniform(45, 80) * antennas**2 / 64
        fields = {"users": users, "csit_error": error, "mode": mode, "scheme": scheme}
        fields |= {"tau": white if mode == "detection" else beam, "bits": rng.choice([4, 8])} | changes
        if changes.get("bits") == "unequal":
            fields["bits"] = rng.integers(2, 11, antennas)
        scenario = dfrc.Scenario(**fields)
        yield scenario, channels(scenario, rng)


def floor_cases(draws):
    """Users up to 20 dB apart, under four schemes. Each floor is a share of what equal turns give its user.

    Some of the highest floors cannot be met.
    """
    rng = np.random.default_rng(SEED)
    for _ in range(draws):
        sizes = {"antennas": int(rng.choice([2, 4, 8])), "users": int(rng.integers(2, 5))}
        plain = sizes | {
            "relative_tau": rng.choice([0.5, np.inf]),
            "objective": str(rng.choice(["ee", "rate"])),
        }
        samples = channels(dfrc.Scenario(**plain), rng) * 10 ** -rng.uniform(0, 1, (sizes["users"], 1))
        in_turns = np.log2(1 + 125 * abs(samples[0]).sum(axis=1) ** 2) / sizes["users"]
        for scheme, share in itertools.product(["rsma", "sdma", "noma", "oma"], [0.4, 0.8, 1.2]):
            yield dfrc.Scenario(**plain, scheme=scheme, min_user_rate=tuple(share * in_turns)), samples


def timed(function, *arguments, **options):
    """(result, CPU seconds)."""
    start = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - start


def solve_all(cases, solver):
    """Each case's EE, which is 0 if infeasible, and its CPU seconds."""
    dispatch.prepare(solver)
    dfrc.evaluate(*cases[0], np.ones((cases[0][0].antennas, cases[0][0].streams)))
    results = [timed(dfrc.solve, scenario, samples, solver) for scenario, samples in cases]
    return np.array([(design.ee * design.feasible, seconds) for design, seconds in results]).T
