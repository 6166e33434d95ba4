"""Rates as weighted mean square errors, which are convex in the precoders for fixed filters and weights.

Pairs are (common, private) throughout.
"""

from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.model import dac, rates, transmitter
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.solvers.sdr.problem import Problem


@dataclass(frozen=True, eq=False)
class Wmse:
    """The average augmented WMSE of one kind of stream, for each symbol l and user k:

    xi = sum_i p_i^H A p_i + sum_n d_n ||row n of P||^2 - 2 Re(f^H p) + c,

    where p is the wanted stream, and i runs over the streams that the user has not yet removed.
    """

    quadratic: Complex
    """A = Lambda Delta A_bar Delta Lambda, (L, K, N, N)."""
    distortion: Real
    """d: the cost of distortion that grows with the signal, (L, K, N). Only "aqnm" has one."""
    linear: Complex
    """f = Lambda Delta f_bar, (L, K, N)."""
    constant: Real
    """c = q_bar sigma_n^2 + tr(A_bar Lambda Sigma Lambda) + omega_bar - d_bar, (L, K)."""


def update_weights(problem: Problem, precoders: Complex, indicator: Real) -> tuple[Real, Real]:
    """omega = 1 / MMSE = 1 + SINR, each (L, M, K)."""
    sent = transmitter.transmit(problem.scenario, precoders, indicator)
    common, private = rates.sinrs(problem.scenario, sent, problem.channels)
    return 1 + common, 1 + private


def update_filters(problem: Problem, precoders: Complex, indicator: Real) -> tuple[Complex, Complex]:
    """The MMSE filters g = conj(wanted amplitude) / received power, each (L, M, K)."""
    sent = transmitter.transmit(problem.scenario, precoders, indicator)
    amplitudes = rates.received(sent, problem.channels)
    common, private = amplitudes[..., 0], amplitudes[..., 1:]
    rest = transmitter.row_power(private) + rates.effective_noise(problem.scenario, sent, problem.channels)
    return common.conj() / (abs(common) ** 2 + rest), np.einsum("lmkk->lmk", private).conj() / rest


def average_wmse(problem: Problem, indicator: Real, weights: Real, filters: Complex) -> Wmse:
    """The sample averages behind xi = omega MSE - ln(omega)."""
    scenario, share = problem.scenario, dac.distortion_share(problem.scenario)
    effective = problem.channels * indicator * dac.gain(scenario)
    emphasis = weights * abs(filters) ** 2
    noise = scenario.noise_w + abs(problem.channels * indicator) ** 2 @ dac.fixed_distortion(scenario)
    quadratic = np.einsum("lmk,mki,mkj->lkij", emphasis, effective, effective.conj()) / len(effective)
    return Wmse(
        quadratic=quadratic,
        distortion=np.einsum("lkii->lki", quadratic).real * share / (1 - share),
        linear=np.einsum("lmk,mki->lki", weights * filters.conj(), effective) / len(effective),
        constant=(emphasis * noise + weights - np.log(weights)).mean(axis=1),
    )


def average_wmses(
    problem: Problem, indicator: Real, weights: tuple[Real, Real], filters: tuple[Complex, Complex]
) -> tuple[Wmse, Wmse]:
    common, private = (average_wmse(problem, indicator, *pair) for pair in zip(weights, filters, strict=True))
    return common, private


def common_wmse(wmse: Wmse, precoders: Complex) -> Real:
    """xi_{c,k,l}, (L, K): at least 1 - R_c, and equal where the filters and weights were taken."""
    wanted = np.einsum("lki,li->lk", wmse.linear.conj(), precoders[..., 0])
    return _unwanted(wmse, precoders, precoders) - 2 * wanted.real


def private_wmse(wmse: Wmse, precoders: Complex) -> Real:
    """xi_{k,l}, (L, K), which bounds 1 - R in the same way."""
    wanted = np.einsum("lki,lik->lk", wmse.linear.conj(), precoders[..., 1:])
    return _unwanted(wmse, precoders, precoders[..., 1:]) - 2 * wanted.real


def _unwanted(wmse: Wmse, precoders: Complex, heard: Complex) -> Real:
    received = np.einsum("lis,lkij,ljs->lk", heard.conj(), wmse.quadratic, heard).real
    return (
        received + np.einsum("lki,li->lk", wmse.distortion, transmitter.row_power(precoders)) + wmse.constant
    )
