"""A solver against the independent judge, for each kind of scenario and each scheme apart.

The judge takes seconds a case. Its designs are kept in data/judge, so a second run costs only the solves.
`python -m tests.benchmarks.quality --help` lists the options.
"""

import argparse
import sys
from collections import defaultdict

import numpy as np
from threadpoolctl import threadpool_limits

from mcstudy import dfrc
from mcstudy.errors import InputError

from . import kinds
from .judge.cache import is_stored, judged
from .judge.search import worth

NOTABLE = 0.005


def _chains(design):
    return "none" if design is None else "".join(str(int(on)) for on in design.active)


def ratios(kind, scheme, options):
    """The solver's objective over the judge's. An infeasible design counts 0, unless both are infeasible."""
    for draw in range(options.draws):
        scenario, channels = kinds.case(kind, draw, scheme)
        if options.stored and not is_stored(scenario, channels):
            continue
        best = judged(scenario, channels, options.searches)
        design = dfrc.solve(scenario, channels, options.solver)
        ours, theirs = worth(scenario, design), worth(scenario, best)
        if ours or theirs:
            ratio = ours / theirs if theirs else np.inf
            if options.list and abs(ratio - 1) > NOTABLE:
                print(
                    f"    case({kind!r}, {draw}, {scheme!r}): {ratio:.4f}, chains {_chains(design)} against"
                    f" {_chains(best)}, {scenario.users} users, {len(channels)} samples, {scenario.mode}"
                    f" {scenario.tau:g}",
                    *design.violations,
                )
            yield ratio


def _report(name, scheme, found):
    """Where the solver beats the judge, its shortfall is 0."""
    found = np.array(found)
    shortfall = 100 * (1 - np.minimum(found, 1))
    print(
        f"  {name:16}{scheme:10}{len(found):6}{shortfall.mean():8.3f}{shortfall.max():8.2f}"
        f"{np.sum(found < 1 - NOTABLE):8}{np.sum(found > 1 + NOTABLE):8}",
        flush=True,
    )


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__)
    kinds.add_options(parser, draws=8)
    parser.add_argument("--searches", type=int, default=1, help="the judge's searches for each case")
    parser.add_argument("--stored", action="store_true", help="skip the cases that are not yet judged")
    parser.add_argument("--list", action="store_true", help="name each case that differs by over 0.5%%")
    options = parser.parse_args(arguments)

    print("  Shortfall in %, and the cases in which the solver is over 0.5% behind or ahead of the judge")
    print(f"  {'kind':16}{'scheme':10}{'cases':>6}{'mean':>8}{'worst':>8}{'behind':>8}{'ahead':>8}")
    by_scheme = defaultdict(list)
    for kind in kinds.chosen(parser, options):
        for scheme in kinds.KINDS[kind][1]:
            try:
                found = list(ratios(kind, scheme, options))
            except InputError as error:
                print(f"  {kind:16}{scheme:10} refused: {error}")
                continue
            if found:
                _report(kind, scheme, found)
                by_scheme[scheme] += found
    for scheme, found in by_scheme.items():
        _report("all", scheme, found)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])
