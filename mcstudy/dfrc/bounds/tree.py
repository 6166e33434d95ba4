"""Branch and bound over the users' interferences, for one chain set.

At any radar price, the pulse's sum rate is at most the radar's budget plus what the best box earns. Every
symbol lies in some box, so that holds however the symbols share their time.
"""

import numpy as np

from mcstudy.dfrc.bounds import newton, pricing
from mcstudy.dfrc.bounds.boxes import ONLY, Boxes, Dual
from mcstudy.dfrc.bounds.forms import Form
from mcstudy.dfrc.bounds.newton import Rows
from mcstudy.dfrc.bounds.regions import MOST_CHAINS_FULL_PRICE, Regions
from mcstudy.dfrc.model.arrays import Real

MOST_SPLITS = 48
"""Boxes split in one turn."""
FEWEST_CHILDREN = 12
"""A smaller batch takes no less time, so its boxes are split again."""
MOST_REPRICED = 128
REPRICING_COST = 4
"""For each box, in solves of a box at a fixed price."""


class Tree:
    """Boxes that cover every symbol, each with a verified bound on the sum rate at the present price."""

    def __init__(self, region: Regions, form: Form, point: Real, tolerance: float) -> None:
        """Start from the dirty-paper dual `point`. Bounds are sought to within `tolerance` nats."""
        self.region, self.form, self.tolerance = region, form, tolerance
        size = region.channels.shape[-1]
        self.prices = region.split(point[None])[0][0]
        self.scale = max(np.trace(region.matrix(ONLY, point[None])[0]).real / size, tolerance)
        self.reached = -np.inf
        """The sum rate of a point of the relaxed problem, as far as known. No bound can go under it."""
        self.settled = False
        """Whether further turns would gain less than the tolerance."""
        self._fresh_price = False

        strengths = form.interferences.max(axis=1) @ (abs(form.vectors) ** 2).sum(axis=1)
        high = np.tile(np.log1p(1.001 * size * strengths + 1e-9), (len(form.weights), 1))
        self.boxes = Boxes(form.weights, 0 * high, high)
        self.points = self._dual(self.boxes).start()
        self.bounds, self.excesses = np.full(len(high), np.inf), high.copy()
        self.earned = -np.inf
        """The most that a symbol is known to earn at the present price, plus the budget."""

    def turn(self, enough: float) -> tuple[float, int]:
        """Split the best boxes or find a better price, unless they are `enough` already.

        Returns the bound on the sum rate, and the work done in solves of a box.
        """
        rows = np.argsort(-self.bounds, kind="stable")
        loose = self.excesses[rows].sum(axis=1) > self.tolerance / 4
        splitting = rows[loose & (self.bounds[rows] > max(enough, self._level(max(enough, self.reached))))]
        if np.isinf(self.bounds).all() and not self.excesses.size:
            work = self._solve_all(enough)
        elif len(splitting):
            work, self._fresh_price = self._split(splitting[:MOST_SPLITS], enough), False
        elif self._fresh_price or not self._can_reprice():
            work, self.settled = 0, True
        else:
            work, self._fresh_price = self._reprice(rows[:MOST_REPRICED], enough), True
        if not len(self.prices):
            self.reached = self.earned
        return self.bounds.max(), work

    def _level(self, enough: float) -> float:
        """The bound above which a box is worth splitting."""
        if not self._can_reprice():
            return self.earned + self.tolerance
        if self._fresh_price:
            # Loose boxes at the top or near it keep the price from moving, even if a tight one earns as much.
            return self.bounds.max() - np.clip((self.bounds.max() - enough) / 2, 0, 0.05 * self.bounds.max())
        # A price that will have to change is not worth many boxes.
        return self.earned + np.clip((self.earned - enough) / 2, self.tolerance, 5 * self.tolerance)

    def _can_reprice(self) -> bool:
        return len(self.prices) > 0 and self.region.channels.shape[-1] <= MOST_CHAINS_FULL_PRICE

    def _dual(self, boxes: Boxes) -> Dual:
        return Dual(self.region, self.form, boxes, newton.combine(self.prices[None], self.region.basis)[0])

    def _solve(self, boxes: Boxes, points: Real, enough: float) -> tuple[Real, Real, Real]:
        """The points, bounds and excesses of `boxes`."""
        dual = self._dual(boxes)
        budget = self.region.radar_budget(ONLY, self.prices[None], np.zeros(1))[0]
        start, last = dual.inside(points, 0.1 * self.scale), self.tolerance / 4 / dual.degree
        enough = max(enough, self.earned) - budget - self.tolerance / 20
        points, weights, centred = newton.minimise(dual, start, 0.05 * self.scale, last, enough)
        bounds, excesses = budget + dual.verify(points), dual.excesses(points, weights)
        earned = bounds - excesses.sum(axis=1) - last * dual.degree
        self.earned = earned.max(where=centred & np.isfinite(earned), initial=self.earned)
        # Away from the centre the covariances mean little, so the widest side counts as the loosest.
        return points, bounds, np.where(centred[:, None], excesses, (boxes.high - boxes.low) ** 2 / 8)

    def _solve_all(self, enough: float) -> int:
        self.earned = -np.inf
        self.points, self.bounds, self.excesses = self._solve(self.boxes, self.points, enough)
        return len(self.bounds)

    def _split(self, rows: Rows, enough: float) -> int:
        parents = np.tile(rows, 2)
        children = _halves(self.boxes.take(rows), self.excesses[rows].argmax(axis=1))
        while len(parents) < FEWEST_CHILDREN:
            parents, children = (
                np.tile(parents, 2),
                _halves(children, (children.high - children.low).argmax(1)),
            )
        points, bounds, excesses = self._solve(children, self.points[parents], enough)
        old = (*self.boxes, self.points, self.bounds, self.excesses)
        new = (*children, points, np.fmin(bounds, self.bounds[parents]), excesses)
        weights, low, high, self.points, self.bounds, self.excesses = (
            np.concatenate([np.delete(kept, rows, axis=0), added])
            for kept, added in zip(old, new, strict=True)
        )
        self.boxes = Boxes(weights, low, high)
        return len(parents)

    def _reprice(self, rows: Rows, enough: float) -> int:
        dual = self._dual(self.boxes.take(rows))
        self.prices, self.points[rows], reached = pricing.reprice(
            dual, self.prices, self.points[rows], self.scale, self.tolerance / 4
        )
        self.reached = max(self.reached, reached)
        return REPRICING_COST * len(rows) + self._solve_all(max(enough, self.reached))


def _halves(boxes: Boxes, sides: Rows) -> Boxes:
    """All lower halves and then all upper halves, cut at the geometric mean of each box's side in `sides`."""
    cut = np.arange(boxes.low.shape[1]) == sides[:, None]
    middle = (boxes.low + boxes.high) / 2
    return Boxes(
        np.vstack([boxes.weights, boxes.weights]),
        np.vstack([boxes.low, np.where(cut, middle, boxes.low)]),
        np.vstack([np.where(cut, middle, boxes.high), boxes.high]),
    )
