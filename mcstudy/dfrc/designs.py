"""Single designs: find one, or score your own."""

import numpy as np
from numpy.typing import ArrayLike

from mcstudy.dfrc.model import inputs, transmitter, validation
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.design import Design, score
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers import dispatch


def solve(
    scenario: Scenario,
    channels: ArrayLike,
    solver: str | dispatch.Method = "discrete",
    *,
    active: ArrayLike | None = None,
    threshold: float | None = None,
) -> Design:
    """Choose chains and precoders for the highest energy efficiency. The same inputs give the same design.

    Args:
        scenario: The problem. Its `csit_error` is ignored: the channels are taken as given.
        channels: Complex, (samples, users, antennas); one sample for perfect CSIT. A user receives h^H x.
        solver: "discrete", "relaxed", "exhaustive", "all_on", "sdr", or your own
            function (scenario, channels) -> (precoders, indicator).
        active: One bool for each antenna, to fix the chains and solve for the precoders alone.
        threshold: Chains whose indicator exceeds it stay on. By default, the best feasible design over
            0, 0.05, ..., 1 is returned.

    If no design meets the constraints, the result's `feasible` is False and its `violations` say why.
    """
    samples = inputs.as_channels(inputs.as_scenario(scenario), channels)
    fixed = None if active is None else inputs.as_active(scenario, active)
    if threshold is not None:
        threshold = validation.number("threshold", threshold, "[0, 1]")
    dispatch.check(solver, scenario, fixed)
    if fixed is not None and not fixed.any():
        return evaluate(scenario, samples, np.zeros((scenario.antennas, scenario.streams)), fixed)
    rounding = dispatch.run(solver, scenario, samples, fixed)
    return rounding.best() if threshold is None else rounding.at(threshold)


def evaluate(
    scenario: Scenario,
    channels: ArrayLike,
    precoders: ArrayLike,
    active: ArrayLike | None = None,
    *,
    order: ArrayLike | None = None,
) -> Design:
    """Score `precoders`, (symbols, antennas, 1 + users), on the `active` chains (default: all)."""
    samples = inputs.as_channels(inputs.as_scenario(scenario), channels)
    mask = inputs.as_active(scenario, np.ones(scenario.antennas) if active is None else active)
    array = inputs.as_precoders(scenario, precoders)
    return score(scenario, samples, array, mask, mask.astype(float), True, inputs.as_order(scenario, order))


def scale_to_power(scenario: Scenario, precoders: ArrayLike, active: ArrayLike | None = None) -> Complex:
    """Scale `precoders` so that the `active` chains (default: all) send exactly their power."""
    array = inputs.as_precoders(inputs.as_scenario(scenario), precoders)
    mask = inputs.as_active(scenario, np.ones(scenario.antennas) if active is None else active)
    return transmitter.scale_to_power(scenario, array, mask)
