"""Problems that have a formula for their answer. The formulas here use none of the model's code."""

from collections.abc import Iterator

import numpy as np

from docs.regeneration.validation.case import Row, random_channels, rate_of, scenario, solved
from mcstudy import dfrc

_FORMULA = "Closed form"


def capacity() -> Iterator[Row]:
    """One user, on the random channel h with the seed 1. Under a total power its capacity is
    log₂(1 + N P ‖h‖² / σ²), and with P on each antenna it is log₂(1 + P (Σ |hₙ|)² / σ²).
    """
    for power, words in (("total", "total power"), ("per_antenna", "per-antenna power")):
        problem = scenario(users=1, objective="rate", power_constraint=power)
        h = random_channels(1, problem)
        gain = 8 * np.sum(abs(h) ** 2) if power == "total" else np.sum(abs(h)) ** 2
        ours = solved(problem, h, "all_on", "sum_rate")
        yield Row(f"Rate of one user, {words}", np.log2(1 + 0.125 * gain / 1e-3), _FORMULA, ours, "all_on")


def water_filling() -> Iterator[Row]:
    """Three users on orthogonal channels with the power gains 4, 1 and 0.1 share 3 W, with σ² = 1 W. The
    water level is 2.125 W, so the weakest gets nothing and the sum rate is log₂(4 · 2.125) + log₂(2.125).
    """
    fields = {"antenna_power_w": 1, "noise_w": 1, "power_constraint": "total", "objective": "rate"}
    ours = solved(scenario(antennas=3, users=3, **fields), np.diag([4, 1, 0.1]) ** 0.5, "all_on", "sum_rate")
    yield Row("Sum rate on orthogonal channels", np.log2(4 * 2.125**2), _FORMULA, ours, "all_on")


def superposition() -> Iterator[Row]:
    """One antenna serves two users with the SNRs a = 100 and b = 10. Superposition coding is the best
    there, and gives both log₂(1 + s), where s is the positive root of b s² + (a + b) s = a b.
    """
    sinr = np.roots([10, 110, -1000]).max()
    for scheme in ("rsma", "noma"):
        fields = {"antenna_power_w": 1, "noise_w": 1, "fairness": "max_min", "objective": "rate"}
        ours = solved(
            scenario(antennas=1, scheme=scheme, **fields), np.sqrt([[100], [10]]), "all_on", "utility"
        )
        yield Row(
            f"Max-min rate of {scheme.upper()}, one antenna", np.log2(1 + sinr), _FORMULA, ours, "all_on"
        )


def angle_bound() -> Iterator[Row]:
    """One target at θ = 45° with the reflection r. A line of M elements has the slope s(M) = (π cos θ)² M
    (M² - 1) / 12. White signals give the CRB σ² / (4 r² L P N s(N)). With 12 receive elements and a total
    power, the best is one beam on the target, which gives σ² / (2 r² L P N² s(12)).
    """
    slope = {size: np.pi**2 / 2 * size * (size**2 - 1) / 12 for size in (8, 12)}
    snr, problem = 0.1**2 * 10 * 0.125 / 1e-3, scenario(radar_streams=8)
    channels = random_channels(0, problem)
    white = dfrc.evaluate(problem, channels, np.sqrt(0.125) * np.eye(8, 11, 3))
    yield Row("CRB of white signals (rad²)", 1 / (4 * snr * 8 * slope[8]), _FORMULA, white.crb, "evaluate")
    fields = {"receive_array": dfrc.Array.linear(12), "power_constraint": "total", "radar_streams": 8}
    for solver in ("all_on", "convex"):
        ours = solved(scenario(objective="crb", scheme="sdma", **fields), channels, solver, "crb")
        yield Row("Least CRB (rad²)", 1 / (2 * snr * 64 * slope[12]), _FORMULA, ours, solver)


def shared_beam() -> Iterator[Row]:
    """One user needs the SINR g = 35 dB on the random channel h with the seed 2, under a total power. The
    best beam turns from the target's steering vector a toward h until that is met. The target's gain is
    then N² P cos²(u - v), with cos u = |hᴴa| / (‖h‖ √N) and cos² v = g σ² / (N P ‖h‖²).
    """
    fields = {"scheme": "sdma", "radar_streams": 8, "power_constraint": "total"}
    problem = scenario(users=1, objective="target_gain", min_user_rate=rate_of(35), **fields)
    (h,), a = random_channels(2, problem), np.exp(1j * np.pi * np.arange(8) * np.sin(np.pi / 4))
    apart = np.arccos(abs(h.conj() @ a) / np.linalg.norm(h) / np.sqrt(8))
    allowed = np.arccos(np.sqrt(10**3.5 * 1e-3 / (8 * 0.125)) / np.linalg.norm(h))
    for solver in ("all_on", "convex"):
        ours = solved(problem, [h], solver, "target_gain")
        yield Row("Target gain beside one user (W)", 8 * np.cos(apart - allowed) ** 2, _FORMULA, ours, solver)


def real_signals() -> Iterator[Row]:
    """One antenna sends 200,000 simulated pulses, with the seed 3. A 1-bit DAC keeps the share 2/π of a
    Gaussian signal's power, so without noise a user's rate is -log₂(1 - 2/π). With an ideal DAC, an echo of
    one Gaussian symbol at an SNR of 20 is found with the probability 0.001^(1/21), where 0.001 is that of a
    false alarm.
    """
    fields = {"antennas": 1, "users": 1, "antenna_power_w": 1}
    coarse = scenario(quantizer="uniform", bits=1, noise_w=1e-9, **fields)
    faint = scenario(symbols=1, detector="glrt", false_alarm=1e-3, radar_noise_w=0.1**2 / 20, **fields)
    for problem, quantity, exact, names in (
        (coarse, "Rate through a 1-bit DAC", -np.log2(1 - 2 / np.pi), ("sum_rate", "sum_rate")),
        (faint, "Detection probability", 1e-3 ** (1 / 21), ("pd_target", "pd")),
    ):
        design = dfrc.evaluate(problem, [[1]], dfrc.scale_to_power(problem, [[0, 1]]))
        measured = dfrc.measure(problem, [[1]], design, np.random.default_rng(3), pulses=200_000)
        yield Row(quantity, exact, _FORMULA, getattr(design, names[0]), "evaluate")
        yield Row(quantity, exact, _FORMULA, getattr(measured, names[1]), "measure")


CASES = (capacity, water_filling, superposition, angle_bound, shared_beam, real_signals)
