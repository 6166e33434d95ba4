"""Waves between the radar's arrays and points in space, written from the elements' positions.

A place is (angle, elevation, 1 / range) in radians and 1 / wavelengths. In the far field the last is 0.
"""

from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario


def wave(positions: Real, places: Real) -> Complex:
    """The phasor by which each element leads the origin, (..., elements), for `places`, (..., 3)."""
    angle, elevation, nearness = np.moveaxis(places, -1, 0)
    level = np.cos(elevation)
    toward = np.stack([np.sin(angle) * level, np.sin(elevation), np.cos(angle) * level], axis=-1)
    lead = toward @ positions.T
    if nearness.any():
        # With the range r and an element's distance d, r - d = (r^2 - d^2) / (r + d), which stays precise.
        shrunk = nearness[..., None, None] * positions
        relative_distance = np.linalg.norm(toward[..., None, :] - shrunk, axis=-1)
        lead = (2 * lead - (shrunk * positions).sum(axis=-1)) / (1 + relative_distance)
    return np.exp(2j * np.pi * lead)


@dataclass(frozen=True)
class Arrays:
    """The positions of the elements that send, (N, 3), and that receive, (N_r, 3), in wavelengths."""

    sending: Real
    receiving: Real

    def waves(self, places: Real) -> tuple[Complex, Complex]:
        """a, (..., N), and b, (..., N_r). A target at the place gets a^H x, and its echo arrives along b."""
        out = wave(self.sending, places)
        return out, out if self.receiving is self.sending else wave(self.receiving, places)

    def reflect(self, pulses: Complex, places: Real, amplitudes: Complex) -> Complex:
        """The echo, (P, N_r, L), of `pulses`, (P, N, L), from T targets, which may differ between pulses."""
        out, back = self.waves(places)
        return (amplitudes[..., None] * back).mT @ (out.conj() @ pulses)

    def resolution(self) -> Real:
        """About the change in each part of a place that turns the phase across the wider array by 2 pi."""
        width = 0.5 + max(np.linalg.norm(np.ptp(each, axis=0)) for each in (self.sending, self.receiving))
        return np.array([1 / width, 1 / width, 2 / width**2])


@dataclass(frozen=True)
class Scene:
    """The arrays, and the truth about T targets."""

    arrays: Arrays
    places: Real
    """(T, 3)."""
    unknown: Mask
    """(T, 3): the parts of each place that the radar must estimate."""
    amplitudes: Complex
    """(T,)."""


def scene_of(scenario: Scenario) -> Scene:
    line: Real = np.outer(scenario.spacing_wavelengths * np.arange(scenario.antennas), [1.0, 0.0, 0.0])
    sending = scenario.array.positions if scenario.array else line
    receiving = scenario.receive_array.positions if scenario.receive_array else sending
    places = np.outer(np.radians(scenario.target_angles_deg), [1, 0, 0])
    unknown = np.tile([True, False, False], (len(places), 1))
    amplitudes = np.full(len(places), scenario.reflection, complex)
    for index, target in enumerate(scenario.targets or ()):
        places[index, 1:] = np.radians(target.elevation_deg or 0), 1 / (target.range_wavelengths or np.inf)
        unknown[index, 1:] = target.elevation_deg is not None, target.range_wavelengths is not None
        amplitudes[index] = target.reflection or scenario.reflection
    return Scene(Arrays(sending, receiving), places, unknown, amplitudes)
