"""What the cases share. A case is a function that yields rows, and its docstring states its settings."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mcstudy import dfrc

TOLERANCE = 0.005


class Row(NamedTuple):
    quantity: str
    reference: float
    source: str
    ours: float
    method: str

    @property
    def difference(self) -> float:
        return self.ours / self.reference - 1


Case = Callable[[], Iterator[Row]]


def scenario(**fields: Any) -> dfrc.Scenario:
    plain: dict[str, Any] = {"precoding": "per_pulse", "quantizer": "ideal", "tau": np.inf, "min_rate": 0}
    return dfrc.Scenario(**plain | fields)


def random_channels(seed: int, problem: dfrc.Scenario) -> np.ndarray:
    x, y = np.random.default_rng(seed).standard_normal((2, problem.users, problem.antennas))
    return (x + 1j * y) / np.sqrt(2)


def rate_of(sinr_db: float) -> float:
    return float(np.log2(1 + 10 ** (sinr_db / 10)))


def solved(problem: dfrc.Scenario, channels: Any, solver: str, figure: str) -> float:
    """A `figure` of the solver's design, or NaN if that is not feasible."""
    design = dfrc.solve(problem, channels, solver)
    return getattr(design, figure) if design.feasible else np.nan
