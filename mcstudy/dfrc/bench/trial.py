"""Send many pulses, a bounded number at a time, and keep only sums."""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.bench import estimates, radar, users
from mcstudy.dfrc.bench.estimates import Estimate
from mcstudy.dfrc.bench.transmitter import Transmitter, gaussian
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario

GROUPS = 25
"""The rates' standard errors come from the scatter between this many groups of pulses."""
_SAMPLES_AT_ONCE = 2**18


class Trial(NamedTuple):
    stream_rates: Real
    """In bit/s/Hz, (G, S): one independent estimate for each group of pulses."""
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
    """Send `pulses` through `precoders`, (L, N, S), at the antenna `powers`, (L, N)."""
    bits = np.broadcast_to(scenario.bits, scenario.antennas).tolist()
    transmitter = Transmitter(precoders, None if scenario.quantizer == "ideal" else bits, powers)
    groups = min(GROUPS, pulses)
    receivers = users.Receivers(channels, scenario.symbols, groups)
    hits = np.zeros((groups, len(scenario.target_angles_deg)))
    false_alarms, error_sums = 0, np.zeros(2)

    widest = scenario.antennas * max(scenario.symbols, scenario.antennas, radar.SCAN_POINTS)
    at_once = max(_SAMPLES_AT_ONCE // widest, 1)
    for first in range(0, pulses, at_once):
        group_of = np.arange(first, min(first + at_once, pulses)) * groups // pulses
        symbols = gaussian(rng, (scenario.symbols, scenario.streams, len(group_of)))
        noise = gaussian(rng, (scenario.symbols, scenario.users, len(group_of)), scenario.noise_w)
        sent = transmitter.send(symbols)
        for group in np.unique(group_of):
            part = slice(*np.searchsorted(group_of, [group, group + 1]))
            receivers.listen(group, symbols[..., part], sent[..., part], noise[..., part])
        found, alarms, errors = _sense(scenario, sent, rng)
        np.add.at(hits, group_of, found)
        false_alarms += alarms
        error_sums += errors.sum(), errors @ errors

    mse, mean_square = error_sums / pulses
    return Trial(
        receivers.stream_rates(abs(precoders).max(axis=1) > 0, users.decoding_turns(scenario.users, order)),
        estimates.share(estimates.least(hits).sum(), pulses),
        estimates.share(false_alarms, pulses),
        Estimate(float(mse), float(np.sqrt(max(mean_square - mse**2, 0) / (pulses - 1)))),
    )


def _sense(scenario: Scenario, sent: Complex, rng: np.random.Generator) -> tuple[np.ndarray, int, Real]:
    """Whether each target is found when alone, (P, T); the false alarms; the squared angle errors, (P,)."""
    pulses = np.ascontiguousarray(sent.T) / np.sqrt(scenario.noise_w)
    noise = gaussian(rng, pulses.shape)
    angles = np.sort(np.radians(scenario.target_angles_deg))
    visible = 2 * np.pi * scenario.spacing_wavelengths
    phases = visible * np.sin(angles)
    together, found = noise.copy(), []
    for phase in phases[:, None]:
        echo = radar.reflect(pulses, phase, np.array([scenario.reflection]))
        found.append(radar.detects(pulses, echo + noise, phase, scenario.false_alarm))
        together += echo
    false_alarms = radar.detects(pulses, noise, phases[:1], scenario.false_alarm)
    located = np.sort(radar.locate(radar.Returns(pulses, together), phases, visible), axis=1)
    errors = ((np.arcsin(located / visible) - angles) ** 2).mean(axis=1)
    return np.stack(found, axis=1), int(false_alarms.sum()), errors
