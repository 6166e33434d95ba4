"""The sensing problems: their time against cvxpy's, an own figure's cost, and growth with the sizes."""

import dataclasses
import time
import tracemalloc
import warnings

import numpy as np

from mcstudy import dfrc

from .cases import SEED

DRAWS = 4
ANGLES = np.arange(-90, 91)
FIGURES = ("crb", "pattern_error", "target_gain")


def problem(objective, antennas=8, **fields):
    """Three users at an SINR of 10 dB, two targets, 1 W in all, and a radar stream for each antenna."""
    usual = {
        "array": dfrc.Array.linear(antennas),
        "users": 3,
        "targets": (dfrc.Target(-25, reflection=0.1), dfrc.Target(30, reflection=0.1j)),
        "pattern": dfrc.Pattern(ANGLES, (abs(ANGLES + 25) <= 5) | (abs(ANGLES - 30) <= 5), cross_weight=1),
        "antenna_power_w": 1 / antennas,
        "noise_w": 0.02,
        "min_user_rate": np.log2(11),
        "radar_streams": antennas,
        "precoding": "per_pulse",
        "scheme": "sdma",
        "quantizer": "ideal",
        "tau": np.inf,
    }
    return dfrc.Scenario(objective=objective, **usual | fields)


def draws(scenario):
    shape = (DRAWS, scenario.users, scenario.antennas, 2)
    return np.random.default_rng(SEED).normal(size=shape) @ [1, 1j] / np.sqrt(2)


def timed(scenario, solver="all_on"):
    """The designs, and the mean CPU seconds of one."""
    dfrc.solve(scenario, draws(scenario)[0], solver)
    start = time.process_time()
    designs = [dfrc.solve(scenario, channels, solver) for channels in draws(scenario)]
    return designs, (time.process_time() - start) / DRAWS


def megabytes(scenario):
    tracemalloc.start()
    dfrc.solve(scenario, draws(scenario)[0], "all_on")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def against_convex():
    print("all_on against the global optimum of solver='convex', 8 antennas")
    for name in FIGURES:
        (ours, seconds), (best, slow) = timed(problem(name)), timed(problem(name), "convex")
        ratios = [getattr(a, name) / getattr(b, name) for a, b in zip(ours, best, strict=True)]
        print(
            f"  {name}: {1e3 * seconds:.1f} ms, {slow / seconds:.0f} times as fast;"
            f" at most {100 * abs(np.log(ratios)).max():.3f}% apart"
        )


SPREAD = np.exp(1j * np.pi * np.outer(range(8), np.sin(np.radians([10, 15, 20, 25, 30]))))
SPREAD = SPREAD @ SPREAD.conj().T / 5


def information(scenario, covariance):
    """Minus the mutual information between a target that spreads over 20 degrees and its echo."""
    return -np.linalg.slogdet(np.eye(8) + SPREAD @ covariance)[1]


def information_with_derivative(scenario, covariance):
    widened = np.eye(8) + SPREAD @ covariance
    return -np.linalg.slogdet(widened)[1], -np.linalg.solve(widened, SPREAD)


def own_figures():
    print("Mutual information as an own figure, over the built-in CRB's time (targets: 30 and 300)")
    for fields in ({}, {"scheme": "rsma"}, {"scheme": "rsma", "precoding": "per_symbol", "radar_streams": 0}):
        built_in = timed(problem("crb", **fields))[1]
        given, lacking = (
            timed(problem("metric", metric=metric, **fields))[1] / built_in
            for metric in (information_with_derivative, information)
        )
        print(f"  {fields or 'SDMA'}: {given:.0f} with its derivative, {lacking:.0f} without", flush=True)


def growth():
    print("From 16 to 64 antennas (target: at most 20 times), and from 10 to 10,000 symbols")
    for name in FIGURES:
        small, large = problem(name, 16), problem(name, 64)
        long = dataclasses.replace(small, symbols=10_000)
        first, second, third = (timed(each)[1] for each in (small, large, long))
        print(
            f"  {name}: {1e3 * first:.1f} ms and {megabytes(small):.1f} MB;"
            f" 64 antennas {second / first:.1f} times and {megabytes(large):.1f} MB;"
            f" 10,000 symbols {third / first:.2f} times and {megabytes(long):.1f} MB"
        )


def main():
    warnings.simplefilter("ignore", UserWarning)
    against_convex()
    growth()
    own_figures()
