"""Send many pulses, a bounded number at a time, and keep only sums."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.bench import estimates, locating, users, waves
from mcstudy.dfrc.bench.estimates import Estimate
from mcstudy.dfrc.bench.radar import Returns
from mcstudy.dfrc.bench.transmitter import Transmitter, gaussian
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario

GROUPS = 25
"""The rates' standard errors come from the scatter between this many groups of pulses."""
_SAMPLES_AT_ONCE = 2**18


class Trial(NamedTuple):
    stream_rates: Real
    """In bit/s/Hz, (G, 1 + K): one independent estimate for each group of pulses."""
    pd: Estimate
    false_alarm: Estimate
    angle_mse: Estimate


def run(
    scenario: Scenario,
    channels: Complex,
    precoders: Complex,
    powers: Real,
    order: tuple[int, ...] | None,
    rng: np.random.Generator,
    pulses: int,
) -> Trial:
    """Send `pulses` through `precoders`, (L, N, S), at the antenna `powers`, (L, N).

    Where one precoder serves the whole pulse, both have one row in place of L.
    """
    bits = np.broadcast_to(scenario.bits, scenario.antennas).tolist()
    transmitter = Transmitter(precoders, None if scenario.quantizer == "ideal" else bits, powers)
    scene, groups = waves.scene_of(scenario), min(GROUPS, pulses)
    data_streams = 1 + scenario.users
    known = data_streams if scenario.radar_interferes else scenario.streams
    receivers = users.Receivers(channels, len(precoders), known, groups)
    hits = np.zeros((groups, len(scene.places)))
    false_alarms, error_sums = 0, np.zeros(2)

    elements = max(scenario.antennas, len(scene.arrays.receiving), scenario.radar_streams)
    at_once = max(_SAMPLES_AT_ONCE // (elements * max(scenario.symbols, elements, 8)), 1)
    for first in range(0, pulses, at_once):
        group_of = np.arange(first, min(first + at_once, pulses)) * groups // pulses
        symbols = gaussian(rng, (scenario.symbols, scenario.streams, len(group_of)))
        noise = gaussian(rng, (scenario.symbols, scenario.users, len(group_of)), scenario.noise_w)
        sent = transmitter.send(symbols)
        for group in np.unique(group_of):
            part = slice(*np.searchsorted(group_of, [group, group + 1]))
            receivers.listen(group, symbols[:, :known, part], sent[..., part], noise[..., part])
        found, alarms, errors = _sense(scenario, scene, sent, rng)
        np.add.at(hits, group_of, found)
        false_alarms += alarms
        error_sums += errors.sum(), errors @ errors

    mse, mean_square = error_sums / pulses
    in_use = abs(precoders[..., :data_streams]).max(axis=1) > 0
    return Trial(
        receivers.stream_rates(in_use, users.decoding_turns(scenario.users, order)),
        estimates.share(estimates.least(hits).sum(), pulses),
        estimates.share(false_alarms, pulses),
        Estimate(float(mse), float(np.sqrt(max(mean_square - mse**2, 0) / (pulses - 1)))),
    )


def _sense(
    scenario: Scenario, scene: waves.Scene, sent: Complex, rng: np.random.Generator
) -> tuple[np.ndarray, int, Real]:
    """Whether each target is found when alone, (P, T); the false alarms; the squared angle errors, (P,)."""
    pulses = np.ascontiguousarray(sent.T) / np.sqrt(scenario.radar_noise_w or scenario.noise_w)
    noise = gaussian(rng, (len(pulses), len(scene.arrays.receiving), scenario.symbols))
    returns = partial(Returns, scene.arrays, pulses)
    together, found = noise.copy(), []
    for place, amplitude in zip(scene.places, scene.amplitudes, strict=True):
        echo = scene.arrays.reflect(pulses, place[None], amplitude[None])
        found.append(returns(echo + noise).detects(place, scenario.false_alarm))
        together += echo
    false_alarms = returns(noise).detects(scene.places[0], scenario.false_alarm)
    errors = locating.squared_errors(locating.locate(returns(together), scene), scene)
    return np.stack(found, axis=1), int(false_alarms.sum()), errors
