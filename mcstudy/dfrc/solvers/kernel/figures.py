"""The sensing figures' part of the merit, and its derivative in the transmit covariance R.

A figure gives its excess, which is positive where it is worse than its bound, and the excess's derivative. A
limit enters the augmented Lagrangian. The objective enters as it is, with any bound for its unit.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel import detection, estimation, own_figure, pattern, similarity, target_gain
from mcstudy.dfrc.solvers.kernel.algebra import add_matrix, constrain, magnitude, pace, soft_minimum
from mcstudy.dfrc.solvers.kernel.blocks import Block, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, minimum, splat
from mcstudy.dfrc.solvers.kernel.record import (
    CRB,
    DETECTION,
    EXCESS,
    FIGURE,
    GAP,
    LIMIT_COST,
    METRIC,
    PATTERN_ERROR,
    RADIUS,
    SHORTFALL,
    SIMILARITY,
    Record,
    Terms,
)


class Radar(NamedTuple):
    """The figures of a batch. The arrays of one that is not in force are empty."""

    covariance: Block  # R, (n, n)
    covariances: Block  # R_l, (J, n, n)
    slope: Block  # the derivative in R of all the figures' terms, (n, n)
    spare: Block  # that of one figure, (n, n)
    reference: Block  # U
    whole_reference: bool  # see `similarity`
    scratch: Block  # three matrices of U's size, or one under the Frobenius norm
    vectors: Block  # those of all the figures' `Projection`s, one after the other
    estimation: estimation.Estimation
    detection: detection.Detection
    pattern: pattern.Pattern
    target_gain: target_gain.TargetGain
    own: own_figure.OwnFigure
    log_gains: Block  # (T,)
    objective: int  # the record's column for the figure that is the objective, or 0
    margin: float  # added to every excess but tau's


@inlined
def _record_limit(numbers: Block, column: int, multiplier: Lanes, excess: Lanes) -> None:
    numbers[column] = multiplier
    numbers[LIMIT_COST] += multiplier * excess
    numbers[GAP] += multiplier * magnitude(excess)
    if column == SIMILARITY:
        numbers[EXCESS] = excess
    else:
        numbers[SHORTFALL] = maximum(numbers[SHORTFALL], excess)


@inlined
def _limit(radar: Radar, column: int, excess: Lanes, held: Record, trial: Record, terms: Terms) -> Lanes:
    """One constraint's term. Its next multiplier, which is the term's derivative, goes to `column`."""
    excess += terms.margin + radar.margin
    penalty = terms.limit_penalty * pace(held.numbers[column])
    term, multiplier = constrain(held.numbers[column], penalty, excess)
    _record_limit(trial.numbers, column, multiplier, excess)
    return term


@compiled
def _term(radar: Radar, column: int, excess: Lanes, held: Record, trial: Record, terms: Terms) -> Lanes:
    """The term of a figure whose derivative is in `spare`. That is added to `slope`."""
    if column == radar.objective:
        term, weight, trial.numbers[FIGURE] = excess, splat(1), excess
    else:
        term, weight = _limit(radar, column, excess, held, trial, terms), trial.numbers[column]
    add_matrix(radar.slope, radar.spare, weight, False)
    return term


@inlined
def _similarity_term(radar: Radar, held: Record, trial: Record, terms: Terms) -> Lanes:
    radius = held.numbers[RADIUS]
    distance, factor = similarity.distance(radar.covariance, radar.reference, radar.scratch, terms.squarings)
    excess = distance - radius + minimum(terms.margin * (1 + radius), 0.5 * radius)
    term, multiplier = constrain(held.numbers[SIMILARITY], terms.penalty, excess)
    _record_limit(trial.numbers, SIMILARITY, multiplier, excess)
    add_matrix(radar.slope, radar.scratch[0], multiplier * factor, True)
    return term


@compiled
def _gain_term(radar: Radar, first: int, held: Record, trial: Record, terms: Terms) -> Lanes:
    """A floor for each target, or as the objective the smoothed least gain. `first` is its first column."""
    logarithms, term, real = radar.log_gains, splat(0), splat(0)
    weights = view(trial.numbers, first, logarithms.shape, real)
    target_gain.log_gains(radar.target_gain, radar.covariance, logarithms)
    if first == radar.objective:
        term -= soft_minimum(
            logarithms, view(held.numbers, first, weights.shape, real), terms.limit_penalty, weights
        )
        least = logarithms[0]
        for target in range(len(logarithms)):
            least = minimum(least, logarithms[target])
        trial.numbers[FIGURE] = 0 - least
        trial.numbers[GAP] += magnitude(term + least)
    else:
        for target in range(len(logarithms)):
            term += _limit(radar, first + target, 0 - logarithms[target], held, trial, terms)
    target_gain.fill_slope(radar.target_gain, weights, radar.spare)
    add_matrix(radar.slope, radar.spare, splat(1), False)
    return term


@compiled
def terms_of(radar: Radar, held: Record, trial: Record, terms: Terms) -> Lanes:
    """The figures' terms of the merit. Fills `slope`, and the next multipliers and the excesses in `trial`.

    While `terms` has a margin, only the limits count.
    """
    covariance, spare, merit = radar.covariance, radar.spare, splat(0)
    left_out, detected = radar.objective if terms.margin else 0, len(radar.detection.targets.vectors)
    if len(radar.reference):
        merit = _similarity_term(radar, held, trial, terms)
    else:
        add_matrix(radar.slope, covariance, splat(0), True)
    if len(radar.estimation.table) and left_out != CRB:
        merit += _term(
            radar, CRB, estimation.log_bound(radar.estimation, covariance, spare), held, trial, terms
        )
    if len(radar.pattern.root) and left_out != PATTERN_ERROR:
        excess = pattern.log_error(radar.pattern, covariance, spare)
        merit += _term(radar, PATTERN_ERROR, excess, held, trial, terms)
    if len(radar.own.exchange) and left_out != METRIC:
        merit += _term(radar, METRIC, own_figure.excess(radar.own, covariance, spare), held, trial, terms)
    if len(radar.log_gains) and left_out != DETECTION + detected:
        merit += _gain_term(radar, DETECTION + detected, held, trial, terms)
    if detected:
        detection.measure_gains(radar.detection, radar.covariances)
    for target in range(detected):
        excess = detection.excess(radar.detection, target, trial.symbols)
        merit += _limit(radar, DETECTION + target, excess, held, trial, terms)
        detection.weigh(radar.detection, target, trial.numbers[DETECTION + target])
    return merit
