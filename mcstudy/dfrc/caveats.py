"""Warn where a design's figure follows its formula, and would still mislead.

docs/hardware.md says how the thresholds were measured. Each kind has its own `warnings.warn`, since a run
shows one warning for each line. The texts quote no score of one draw, so a loop over draws repeats few.
"""

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from mcstudy.dfrc.model import estimation, figures, geometry, radar, rates, scene, service, transmitter
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.design import Design
from mcstudy.dfrc.model.fading import complex_normal
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.model.transmitter import Transmission

OUTLIER_ERROR = 5.0
"""In rad^2. Times `outlier_bound`, about what estimates in a wrong direction add to the squared error."""
PHASE_SPREAD = 1.1
"""The greatest CRB over the least, as the phase between the echoes turns, from which that phase matters."""
BEAM_GAIN = 1.5
"""A beam sends a target at least this many times what white signals would."""
OVERFIT = 0.05
"""The share by which a rate may exceed its held-out value."""
_AIM = 0.01
"""The share that the advised number of samples aims for. It falls about as 1 / samples."""
_STANDARD_ERRORS = 3.5
_FEW_SAMPLES, _MANY_SAMPLES = 64, 500

Sampler = Callable[[np.random.Generator, int], Complex]
"""(rng, count) -> fresh channel samples, (count, K, N)."""


def of_radar(scenario: Scenario, design: Design, solver: object) -> None:
    """The CRB is judged where it is the point of the design: as a limit, as the objective, or in tracking."""
    if solver == "communication_only":
        return
    tracks = scenario.mode == "tracking" and scenario.reference is None and scenario.tau < math.inf
    if tracks and len(scenario.target_angles_deg) > 1:
        _warn_of_missing_beams(scenario)
    if design.feasible and math.isfinite(design.crb) and (tracks or "crb" in figures.in_force(scenario)):
        _warn_of_a_weak_echo(scenario, design)
        _warn_of_an_unchosen_phase(scenario, design)


def of_rates(scenario: Scenario, channels: Complex, design: Design, fresh: Sampler | None = None) -> None:
    """Judge the rates on `fresh` samples or, without those, on samples that are made like `channels`."""
    if design.feasible and (fresh or len(channels) > 1):
        _warn_of_overfitting(scenario, design, len(channels), fresh or partial(_samples_like, channels))


def outlier_bound(scenario: Scenario, design: Design) -> float:
    """prod_l 1 / (1 + snr_l / 2), as a mean over the targets, with snr_l the SNR of symbol l's echo.

    It is twice the chance that the noise in one other direction exceeds an echo of Gaussian symbols.
    """
    sent = transmitter.transmit(scenario, design.precoders, design.active)
    gains = geometry.beampattern(transmitter.symbol_covariances(sent), scene.target_steering(scenario))
    strengths = abs(scene.reflections(scenario)) ** 2 * len(scene.receive_array(scenario))
    snrs = gains * strengths / scene.noise_w(scenario)
    return float(np.exp(-sent.repeats * np.log1p(snrs / 2).sum(axis=0)).mean())


def _warn_of_a_weak_echo(scenario: Scenario, design: Design) -> None:
    if OUTLIER_ERROR * outlier_bound(scenario, design) > design.crb:
        warnings.warn(
            "No estimator reaches this design's crb: a target's echo is so weak, or so short, that noise"
            " sometimes wins in a wrong direction. Expect twice the bound or far more; dfrc.measure shows the"
            " real error. A small CRB does not ask for a bright target, so add min_target_gain or min_pd, or"
            " use more symbols or a stronger reflection.",
            stacklevel=1,
        )


def _warn_of_an_unchosen_phase(scenario: Scenario, design: Design) -> None:
    unchosen = np.array([target.reflection is None for target in scene.targets(scenario)])
    if unchosen.sum() < 2:
        return
    # Turning an echo turns the derivatives in its target's place. Those in its amplitude span the same plane.
    owners = np.nonzero(estimation.estimated(scenario))[1]
    derivatives = estimation.partials(scenario)
    products = np.tensordot(derivatives @ design.covariance, derivatives.conj(), ((1, 2), (1, 2)))
    turns, bounds = np.ones(len(derivatives), complex), []
    for step in 2 * np.pi * np.arange(17) / 17:  # A prime above the most targets, so that every pair parts.
        turns[: len(owners)] = np.exp(1j * step * owners * unchosen[owners])
        variances = estimation.variances((products * np.outer(turns, turns.conj())).real)
        bounds.append(variances[: estimation.directions(scenario)].mean())
    if max(bounds) > PHASE_SPREAD * min(bounds):
        warnings.warn(
            "crb takes the targets' echoes to be in phase, and another phase between them changes it by more"
            f" than {PHASE_SPREAD - 1:.0%}. Choose the phases, as in targets=(dfrc.Target(0, reflection=0.1),"
            " dfrc.Target(15, reflection=0.1j)), and sweep them if they are not known.",
            stacklevel=1,
        )


def _warn_of_missing_beams(scenario: Scenario) -> None:
    gains = geometry.beampattern(radar.unit_reference(scenario), scene.target_steering(scenario))
    gains /= scenario.antennas
    if gains.min() < BEAM_GAIN:
        warnings.warn(
            f"mode='tracking' gives no beam to the target at {scenario.target_angles_deg[gains.argmin()]:g}"
            f" degrees: with {scenario.antennas} antennas shared among {len(gains)} targets, its reference"
            f" sends there {gains.min():.1f} times what white signals would. For a beam on each target, give"
            " pattern=dfrc.Pattern(angles_deg, gains) with max_pattern_error, and tau=inf.",
            stacklevel=1,
        )


def _warn_of_overfitting(scenario: Scenario, design: Design, samples: int, fresh: Sampler) -> None:
    """One draw's two scores also part by chance. So the design must be of a kind that fits its samples."""
    sent, rng = transmitter.transmit(scenario, design.precoders, design.active), np.random.default_rng(0)
    # As in Akaike's criterion, a fit gains about (unknowns / samples) times each stream's variance.
    few = _stream_rates(scenario, sent, fresh(rng, _FEW_SAMPLES))
    if 2 * design.active.sum() / samples * few.var(axis=1).sum(axis=1).mean() <= OVERFIT * design.sum_rate:
        return
    scatter = few.sum(axis=2).mean(axis=0).std(ddof=1)
    rate = service.serve(scenario, sent, fresh(rng, _MANY_SAMPLES), design.order).sum_rate
    chance = _STANDARD_ERRORS * scatter * math.sqrt(1 / samples + 1 / _MANY_SAMPLES)
    if design.sum_rate - rate > max(OVERFIT * rate, chance):
        enough = _round_up(samples * (design.sum_rate - rate) / design.sum_rate / _AIM)
        warnings.warn(
            f"The design is fitted to its {samples} channel samples: its rates and EE are more than"
            f" {OVERFIT:.0%} higher on them than on fresh ones. Use about csit_samples={enough} (with"
            " dfrc.solve, that many samples), or report a study's held-out scores, such as ee_holdout.",
            stacklevel=1,
        )


def _stream_rates(scenario: Scenario, sent: Transmission, channels: Complex) -> Real:
    """In each symbol and sample, (L, M, 1 + K). The common stream's is that of its weakest user."""
    common, private = rates.sinrs(scenario, sent, channels)
    weakest = common.mean(axis=(0, 1)).argmin()
    return np.log2(1 + np.concatenate([common[..., [weakest]], private], axis=-1))


def _samples_like(channels: Complex, rng: np.random.Generator, count: int) -> Complex:
    """With the samples' mean, and independent errors of each user's variance."""
    spread = np.sqrt(channels.var(axis=0, ddof=1).mean(axis=1, keepdims=True))
    return channels.mean(axis=0) + spread * complex_normal(rng, (count, *channels.shape[1:]))


def _round_up(count: float) -> int:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10 ** math.floor(math.log10(count))
    return int(next(step * decade for step in (1, 2, 5, 10) if step * decade >= count))
