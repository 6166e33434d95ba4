"""A scenario's streams, hardware and utility, as the tables that the kernel reads.

The kernel's units make the antenna power and the noise power 1, and divide covariances by L P_ant.
"""

import itertools
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.model import dac, power, schemes, utility
from mcstudy.dfrc.model.arrays import Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.parameters import Parameters
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel import distortion, record

Whole = NDArray[np.int64]

_COARSE_BITS = 3


@lru_cache(maxsize=32)
def decoding(streams: tuple[schemes.Stream, ...], users: int) -> tuple[Whole, Whole, int]:
    """Who decodes what, as `kernel.rate.Links` has it, and the columns that a slot's record needs.

    This is all that the kernel knows of a scheme.
    """
    runs = [(stream.decoders.start, len(stream.decoders)) for stream in streams if stream.decoders]
    columns = list(
        itertools.accumulate((count * (count > 1) for _, count in runs), initial=record.RATES + len(runs))
    )
    rows = []
    for user in range(users):
        roles = [0 if user in stream.decoders else 1 if stream.disturbs else 2 for stream in streams]
        rows.append([*np.argsort(roles, kind="stable"), roles.count(0), len(roles) - roles.count(2)])
    return np.column_stack([runs, columns[:-1]]).astype(np.int64), np.array(rows, np.int64), columns[-1]


@kept_by(*power.CHAIN_FIELDS, "quantizer")
def chain_table(scenario: Parameters) -> Real:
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
