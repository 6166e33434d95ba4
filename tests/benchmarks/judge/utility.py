"""The utility of the streams' rates, less the penalty of the rate floors."""

import numpy as np

from .limits import price_slacks
from .rates import soft_least


class Utility:
    """For candidates that number the users by `orders`, (rows, users). It is scaled like a sum rate."""

    def __init__(self, scenario, orders, settings):
        weights = np.broadcast_to(scenario.weights, scenario.users)
        floors = np.broadcast_to(scenario.min_user_rate, scenario.users)[orders]
        self.weights = (weights / weights.mean())[orders]
        self.floors = np.c_[floors, np.full(len(orders), scenario.min_rate)] * (1 + settings.margin)
        self.max_min, self.settings = scenario.fairness == "max_min", settings

    def __call__(self, rates, roots, multiplier):
        """The value, its gradients in `rates` and in `roots`, and the next multipliers.

        `rates` is (streams, rows). The users share the common rate as the squares of `roots`, (rows, users).
        """
        common, total = rates[0][:, None], np.vecdot(roots, roots)[:, None]
        shares = roots**2 / total
        user_rates = rates[1:].T + shares * common
        if self.max_min:
            scaled = self.weights * roots.shape[1]
            value, slopes = soft_least((scaled * user_rates).T, 3 * self.settings.softness)
            prices = scaled * slopes.T
        else:
            value, prices = np.vecdot(self.weights, user_rates), self.weights
        slacks = np.c_[user_rates, user_rates.sum(axis=1)] - self.floors
        penalty, updated = price_slacks(slacks, multiplier, self.settings.stiffness / 10)
        prices = prices + updated[:, :-1] + updated[:, -1:]
        common_price = np.vecdot(prices, shares)[:, None]
        by_root = 2 * common * roots / total * (prices - common_price)
        return value - penalty, np.c_[common_price, prices].T, by_root, updated
