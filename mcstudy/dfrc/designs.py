"""Single designs: find one, or score your own."""

import numpy as np
from numpy.typing import ArrayLike

from mcstudy.dfrc import caveats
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
    """Choose chains and precoders for the scenario's objective. The same inputs give the same design.

    If no design meets the constraints, the result's `feasible` is False and its `violations` say why.
    It warns of a figure that would mislead, such as a CRB that no estimator can reach.

    Args:
        scenario: The problem. Its `csit_error` is ignored: the channels are taken as given.
        channels: Complex amplitude gains, (samples, users, antennas), or (users, antennas) for perfect CSIT.
            User k receives h_k^H x.
        solver: "discrete"; "exhaustive", which tries every chain set; or "all_on". "relaxed" and "sdr" follow
            the paper and keep to its problem. "convex" is the global optimum of a convex sensing problem.
            The reference "communication_only" drops the radar's limits, and "radar_only" the rate floors. Or
            your own function (scenario, channels), which returns (precoders, indicator), or None.
        active: One bool for each antenna, to fix the chains and solve for the precoders alone.
        threshold: Chains whose indicator exceeds it stay on. By default, the best feasible design over
            0, 0.05, ..., 1 is returned.

    Example:
        >>> channels = np.random.default_rng(0).normal(size=(2, 8, 2)) @ [1, 1j] / np.sqrt(2)
        >>> design = dfrc.solve(dfrc.Scenario(tau=7, min_rate=8), channels)
        >>> design.feasible, int(design.active.sum()), round(design.ee, 1)
        (True, 4, 2.0)
    """
    samples = inputs.as_channels(inputs.as_scenario(scenario), channels)
    fixed = None if active is None else inputs.as_active(scenario, active)
    if threshold is not None:
        threshold = validation.number("threshold", threshold, "[0, 1]")
    dispatch.check(solver, scenario, fixed)
    if fixed is not None and not fixed.any():
        return evaluate(scenario, samples, np.zeros((scenario.antennas, scenario.streams)), fixed)
    rounding = dispatch.run(solver, scenario, samples, fixed)
    design = rounding.best() if threshold is None else rounding.at(threshold)
    caveats.of_radar(scenario, design, solver)
    caveats.of_rates(scenario, samples, design)
    return design


def evaluate(
    scenario: Scenario,
    channels: ArrayLike,
    precoders: ArrayLike,
    active: ArrayLike | None = None,
    *,
    order: ArrayLike | None = None,
) -> Design:
    """Score any precoders as they are, and check them against every constraint.

    Args:
        scenario: The problem.
        channels: As in `solve`.
        precoders: Complex, (symbols, antennas, 1 + users + radar_streams), in sqrt(W) before the DAC gain.
            The common stream is first, and radar streams that are left out are silent. One matrix
            (antennas, streams) serves every symbol.
        active: One bool for each antenna; by default all are on. The others' rows count as 0.
        order: NOMA's decoding order: the users from 0, first decoded first. By default the best one is
            found, for up to 8 users.

    Example:
        >>> scenario = dfrc.Scenario(antennas=1, scheme="noma", quantizer="ideal", tau=np.inf)
        >>> precoders = dfrc.scale_to_power(scenario, [[0, 1, 3]])
        >>> design = dfrc.evaluate(scenario, [[1], [0.2]], precoders)
        >>> design.order, design.user_rates.round(2)
        ((1, 0), array([3.75, 2.  ]))
    """
    samples = inputs.as_channels(inputs.as_scenario(scenario), channels)
    mask = inputs.as_active(scenario, np.ones(scenario.antennas) if active is None else active)
    array = inputs.as_precoders(scenario, precoders)
    return score(scenario, samples, array, mask, mask.astype(float), True, inputs.as_order(scenario, order))


def scale_to_power(scenario: Scenario, precoders: ArrayLike, active: ArrayLike | None = None) -> Complex:
    """Scale precoders so that the active chains send exactly their power, distortion included.

    Each antenna's row is scaled by itself or, with `power_constraint="total"`, each symbol as a whole, which
    keeps the beams' directions. A row of zeros stays zero.

    Args:
        scenario: The problem.
        precoders: As in `evaluate`, at any scale.
        active: One bool for each antenna; by default all are on. The others' rows become 0.

    Returns:
        Complex, (symbols, antennas, 1 + users + radar_streams), in sqrt(W) before the DAC gain.

    Example:
        >>> scenario = dfrc.Scenario(antennas=2, users=1, symbols=1, quantizer="ideal", antenna_power_w=1)
        >>> dfrc.scale_to_power(scenario, [[3, 4], [1, 1]], active=[True, False]).real
        array([[[0.6, 0.8],
                [0. , 0. ]]])
    """
    array = inputs.as_precoders(inputs.as_scenario(scenario), precoders)
    mask = inputs.as_active(scenario, np.ones(scenario.antennas) if active is None else active)
    return transmitter.scale_to_power(scenario, array, mask)
