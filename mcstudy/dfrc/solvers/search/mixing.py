"""Time sharing: trade symbols of one kind for symbols of another.

Symbols are coupled only by the radar constraint, and a good design often mixes kinds, such as seven
symbols that serve three users and three that serve all four. Gradient steps never change a symbol's kind.
So every known symbol is priced at the parent's multiplier, and each child replaces the parent's least
valuable symbols with copies of a valuable one.
"""

from collections.abc import Sequence

import numpy as np

from mcstudy.dfrc.model.arrays import Real
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search.candidates import JITTER, Beams, Candidates, jittered, noise_table, unit
from mcstudy.dfrc.solvers.search.problem import Problem

_TRADES = (
    (0, 0.1),
    (1, 0.1),
    (0, 0.3),
    (2, 0.1),
    (1, 0.3),
    (3, 0.1),
    (0, 0.5),
    (2, 0.3),
    (1, 0.6),
    (0, 0.2),
    (0, 0.8),
)
"""(the donor's rank, the share of symbols that it replaces), in the order that they are tried."""
_SAME_KIND = 0.2
"""Symbols are of one kind if their streams' shares of the power differ by less than this in all."""
_LEAST_GAIN = 0.005


def children(problem: Problem, parent: Candidates, relatives: Sequence[Candidates]) -> Candidates | None:
    """The parent and seven trades with symbols of `relatives` on its chains; None if all are alike."""
    active, symbols = parent.active[0], parent.symbols
    same = [(stack, (stack.active == active).all(axis=1)) for stack in (parent, *relatives)]
    beams = np.concatenate([stack.beams[mask].reshape(-1, *stack.beams.shape[2:]) for stack, mask in same])
    weights = np.concatenate(
        [stack.weights[mask].reshape(-1, stack.weights.shape[2]) for stack, mask in same]
    )
    beams = _on_power(problem, beams * active, int(active.sum()))
    prices = weights[:, -1] / parent.rate[0] - parent.multiplier[0] * _radar_cost(problem, parent, beams)
    shares = (abs(beams) ** 2).sum(axis=2) / active.sum()

    donors = _best_of_each_kind(prices, shares)
    if len(donors) == 1 and np.ptp(prices[:symbols]) < _LEAST_GAIN:
        return None
    sources = np.tile(np.arange(symbols), (WIDTH, 1))
    cheapest = prices[:symbols].argsort(kind="stable")
    trades = [(donors[rank], share) for rank, share in _TRADES if rank < len(donors)]
    for child, (donor, share) in zip(sources[1:], trades, strict=False):
        unlike_first = _alike(shares[cheapest], shares[donor]).argsort(kind="stable")
        child[cheapest[unlike_first][: max(round(share * symbols), 1)]] = donor

    traded = (sources != np.arange(symbols))[..., None, None] * np.float32(JITTER)
    noisy = jittered(beams[sources], traded, noise_table((WIDTH, symbols, *beams.shape[1:])))
    return parent.take([0] * WIDTH)._replace(beams=noisy, weights=weights[sources])


def _on_power(problem: Problem, beams: Beams, count: int) -> Beams:
    if problem.setup.shared:
        return unit(beams.reshape(len(beams), -1)).reshape(beams.shape) * np.float32(np.sqrt(count))
    return unit(beams, axis=1)


def _radar_cost(problem: Problem, parent: Candidates, beams: Beams) -> Real:
    """How fast each symbol moves the parent, whose own come first, away from the reference."""
    active, own = parent.active[0], beams[: parent.symbols].reshape(-1, beams.shape[2])
    normal = own.T @ own.conj() / parent.symbols - problem.reference
    if problem.setup.spectral:
        values, vectors = np.linalg.eigh(normal)
        pulls = (values / (abs(values).max() + 1e-30)) ** 31
        normal = (vectors * pulls / (abs(pulls).sum() + 1e-30)) @ vectors.conj().T
    else:
        normal = normal * np.outer(active, active)
        normal /= np.linalg.norm(normal) + 1e-30
    return ((beams.conj() @ normal) * beams).sum(axis=(1, 2)).real


def _best_of_each_kind(prices: Real, shares: Real) -> list[int]:
    donors: list[int] = []
    left = prices.copy()
    while len(donors) < 4 and left.max() > -np.inf:
        donors.append(int(left.argmax()))
        left[_alike(shares, shares[donors[-1]])] = -np.inf
    return donors


def _alike(shares: Real, other: Real) -> np.ndarray:
    return abs(shares - other).sum(axis=1) < _SAME_KIND
