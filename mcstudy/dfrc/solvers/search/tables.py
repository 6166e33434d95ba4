"""A scenario's scheme, hardware and radar limits, as the tables that the kernel reads.

The kernel's units make the antenna power and the noise power 1, and divide covariances by L P_ant.
"""

import itertools
import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.model import dac, detection, limits, power, radar, schemes, utility
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel import distortion, record
from mcstudy.dfrc.solvers.search.feasibility import Feasibility

Whole = NDArray[np.int64]

_COARSE_BITS = 3


@lru_cache(maxsize=32)
def decoding(scheme: schemes.Scheme, users: int) -> tuple[Whole, Whole, int]:
    """Who decodes what, as `kernel.rate.Links` has it, and the columns that a symbol's record needs.

    This is all that the kernel knows of a scheme.
    """
    runs = [(0, users)] * scheme.common
    runs += [(user, users - user if scheme.successive else 1) for user in range(users * scheme.private)]
    columns = list(
        itertools.accumulate((count * (count > 1) for _, count in runs), initial=record.RATES + len(runs))
    )
    turns = []
    for user in range(users):
        skipped = [not first <= user < first + count for first, count in runs]
        turns.append([*np.argsort(skipped, kind="stable"), skipped.count(False)])
    return np.column_stack([runs, columns[:-1]]).astype(np.int64), np.array(turns, np.int64), columns[-1]


@kept_by(*power.CHAIN_FIELDS, "quantizer")
def chain_table(scenario: Scenario) -> Real:
    """The rows of `kernel.beams.Transmitter.chains`."""
    fixed, share = dac.fixed_distortion(scenario) / scenario.antenna_power_w, dac.distortion_share(scenario)
    rows = (
        1 - fixed,
        np.sqrt(1 - share),
        fixed,
        share / (1 - share),
        power.chain_power(scenario),
        np.ones_like(share),
    )
    return np.array(rows)


def scaled_weights(scenario: Scenario) -> Real:
    """The users' weights, scaled so that the utility is about as large as the sum rate."""
    weights = np.array(utility.weights(scenario), float)
    if utility.UTILITIES[scenario.fairness].counts_everyone:
        return weights * (1 / weights).sum()
    return weights / weights.max()


def radar_tables(scenario: Scenario, room: Feasibility) -> dict[str, Complex]:
    """The radar's arrays of `kernel.loading.Setup`, by name; empty for a limit not in force."""
    bounds = limits.in_force(scenario)
    tables = dict.fromkeys(("reference", "beacons", "probes"), np.empty((0, 0), complex))
    if room.binds:
        tables["reference"] = radar.reference(scenario) / room.energy
    if scenario.norm == "spectral" and scenario.mode == "tracking":
        tables["beacons"] = radar.tracking_beams(scenario).T
    if bounds.keys() - {"tau"}:
        tables["probes"] = _probes(scenario)
    crb = bounds.get("max_crb")
    return tables | {
        "fisher": np.empty((0, 0, 0, 0), complex) if crb is None else _fisher_table(scenario, crb)
    }


def _probes(scenario: Scenario) -> Complex:
    """The targets' steering vectors, then their derivatives in the angle about the array's centre, (2 T,
    N)."""
    angles = np.radians(scenario.target_angles_deg)
    directions, offsets = (
        radar.steering(scenario, angles),
        np.arange(scenario.antennas) - (scenario.antennas - 1) / 2,
    )
    slopes = 2j * np.pi * scenario.spacing_wavelengths * np.cos(angles)
    return np.concatenate([directions, slopes[:, None] * offsets * directions])


def _fisher_table(scenario: Scenario, max_crb: float) -> Complex:
    """The coefficients of `kernel.estimation`, for angles in units of sqrt(max_crb).

    The echo's derivative in unknown i is A_i B^H, where B holds the probes. So F_ij = Re tr(B^H R B A_j^H
    A_i).
    """
    vectors, targets = _probes(scenario), len(scenario.target_angles_deg)
    left = np.zeros((3, targets, 2 * targets, scenario.antennas), complex)
    for target in range(targets):
        steering, slope = vectors[target], vectors[targets + target]
        left[0, target, target], left[0, target, targets + target] = slope, steering
        left[1, target, target], left[2, target, target] = steering, 1j * steering
    energy = 2 * scenario.antenna_power_w * scenario.symbols / scenario.noise_w
    left[0] *= scenario.reflection * math.sqrt(energy * max_crb)
    factors = left.reshape(3 * targets, 2 * targets, -1)
    products = np.einsum("jun,ivn->ijuv", factors.conj(), factors)
    return (products.conj() + products.transpose(0, 1, 3, 2)) / 2


def gain_floor(scenario: Scenario) -> tuple[float, float]:
    """The gain that min_pd asks of each of L equal symbols, and the curvature of `kernel.detection`.

    The curvature matches what the detector loses when half the symbols gain what the others give up.
    """
    least = detection.least_gain(scenario) / scenario.symbols
    floor, half, step = least / scenario.antenna_power_w, scenario.symbols // 2, 0.3
    if not half or not least:
        return floor, 0.0
    changes = np.zeros((scenario.symbols, 3))
    changes[:, 1], changes[:half, 2], changes[half : 2 * half, 2] = -0.01, step, -step
    even, weaker, uneven = np.log(detection.miss_at_gains(scenario, least * (1 + changes)))
    bend = (
        0.01 * (uneven - even) / (weaker - even) / (half * step**2 / scenario.symbols) if weaker > even else 0
    )
    bend = min(bend, 0.9)
    return floor, bend / (1 - bend) if bend > 0.02 else 0.0


def has_real_dacs(scenario: Scenario) -> bool:
    """Whether the antennas' distortions are correlated."""
    return scenario.quantizer == "uniform"


def has_coarse_dacs(scenario: Scenario) -> bool:
    """Whether that correlation is strong enough to change which candidates lead."""
    return has_real_dacs(scenario) and bool(dac.bits(scenario).min() <= _COARSE_BITS)


def correlation_tables(scenario: Scenario) -> tuple[Real, Real]:
    """The tables of `kernel.distortion`, and where the one for each pair of chains starts, (N, N)."""
    levels, places = np.unique(dac.bits(scenario).astype(int), return_inverse=True)
    tables = [
        _correlation_table(min(pair), max(pair)) for pair in itertools.product(levels.tolist(), repeat=2)
    ]
    return np.concatenate(tables), (places[:, None] * len(levels) + places) * len(tables[0])


@lru_cache(maxsize=128)
def _correlation_table(first_bits: int, second_bits: int) -> Real:
    correlation = 1 - (np.arange(distortion.INTERVALS + 2) / distortion.INTERVALS) ** 4
    return dac.distortion_correlation(first_bits, second_bits, correlation)
