"""What must be true of any solver's answers: a problem with more freedom never has a worse one.

`python -m tests.benchmarks.invariants --help` lists the options.
"""

import argparse
import sys
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from mcstudy import dfrc

from . import kinds
from .judge.search import worth

TOLERANCE = 0.002
CONTAINED = (("rsma", "sdma"), ("rsma", "multicast"), ("sdma", "oma"))
"""The second scheme's designs are the first's too. With two users, so are NOMA's RSMA's."""


def looser(scenario, rng):
    """Scenarios that allow all of this one's designs, by the name of what has changed."""
    factor = 1 + 10 ** rng.uniform(-2, -0.5)
    if np.isfinite(scenario.tau):
        yield "tau", replace(scenario, tau=scenario.tau * factor)
    if scenario.max_crb:
        yield "max_crb", replace(scenario, max_crb=scenario.max_crb * factor)
    if scenario.min_pd:
        yield "min_pd", replace(scenario, min_pd=scenario.min_pd / factor)
    if scenario.min_user_rate:
        yield "floors", replace(scenario, min_user_rate=scenario.min_user_rate / factor)
    yield "power", replace(scenario, power_constraint="total")


def zero_forcing(scenario, channels, active):
    """Equal power for each user, and no interference at the mean channels but what the scaling adds."""
    beams = np.linalg.pinv(channels.mean(axis=0).conj() * active)
    precoders = np.pad(beams / np.linalg.norm(beams, axis=0), [(0, 0), (1, 0)])
    return dfrc.evaluate(scenario, channels, dfrc.scale_to_power(scenario, precoders, active), active)


def _other_sets(active, rng):
    """All chains, the chosen ones, and those with one chain switched."""
    sets = [np.ones_like(active), active, active ^ (np.arange(len(active)) == rng.integers(len(active)))]
    return [each for each in sets if each.any()]


def comparisons(kind, draw, solver):
    """(rule, scheme, that scheme's objective, the objective that it must reach)."""
    base, channels = kinds.case(kind, draw)
    rng = np.random.default_rng(draw)
    design = cache(lambda scenario: dfrc.solve(scenario, channels, solver))

    def value(scenario):
        return worth(scenario, design(scenario))

    for richer, poorer in CONTAINED + (("rsma", "noma"),) * (base.users == 2):
        yield f"against {poorer}", richer, *(value(replace(base, scheme=each)) for each in (richer, poorer))
    for scheme in kinds.KINDS[kind][1]:
        scenario = replace(base, scheme=scheme)
        for name, loose in looser(scenario, rng):
            yield f"looser {name}", scheme, value(loose), value(scenario)
        fixed = [
            dfrc.solve(scenario, channels, solver, active=each)
            for each in _other_sets(design(scenario).active, rng)
        ]
        yield "against fixed chains", scheme, value(scenario), max(worth(scenario, each) for each in fixed)
    for scheme in kinds.TWO_SCHEMES:
        # Zero forcing would seldom meet the radar's limits.
        free = replace(base, scheme=scheme, tau=np.inf, max_crb=None, min_pd=None)
        for scenario in (free, replace(free, power_constraint="total")):
            forced = [
                zero_forcing(scenario, channels, each) for each in _other_sets(design(scenario).active, rng)
            ]
            yield (
                "against zero forcing",
                scheme,
                value(scenario),
                max(worth(scenario, each) for each in forced),
            )


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__)
    kinds.add_options(parser, draws=8)
    parser.add_argument("--list", action="store_true", help="name each case that loses over 0.2%%")
    options = parser.parse_args(arguments)

    losses = defaultdict(list)
    for kind in kinds.chosen(parser, options):
        for draw in range(options.draws):
            for rule, scheme, reached, owed in comparisons(kind, draw, options.solver):
                if owed:
                    losses[rule, scheme].append(loss := max(1 - reached / owed, 0))
                    if options.list and loss > TOLERANCE:
                        print(f"    case({kind!r}, {draw}, {scheme!r}) {rule}: loses {loss:.2%}", flush=True)
    print(f"  {'rule':24}{'scheme':10}{'cases':>6}{'lose over 0.2%':>16}{'worst loss, %':>15}")
    for (rule, scheme), found in sorted(losses.items()):
        broken = sum(loss > TOLERANCE for loss in found)
        print(f"  {rule:24}{scheme:10}{len(found):6}{broken:16}{100 * max(found):15.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])
