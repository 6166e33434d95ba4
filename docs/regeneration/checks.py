"""The tables of docs/hardware.md that check arrays and radar streams, and the thresholds of the warnings."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

import mcstudy
from mcstudy import dfrc
from mcstudy.analysis import text
from mcstudy.dfrc import caveats

Rows = list[list[str]]

_PLANAR = {"array": dfrc.Array.planar(3, 3), "targets": dfrc.Target(-20, 15)}
_NEAR = {"antennas": 12, "targets": dfrc.Target(20, range_wavelengths=10)}
_SCENES: dict[str, dict[str, Any]] = {
    "3 by 3, with elevation": _PLANAR,
    "The same, radar streams removed": _PLANAR | {"radar_interferes": False},
    "4 by 4 receiving, two targets": _PLANAR
    | {
        "receive_array": dfrc.Array.planar(4, 4),
        "targets": (dfrc.Target(-20, 10), dfrc.Target(35, -5, reflection=0.05j)),
    },
    "Line of 12, target at 10 wavelengths": _NEAR,
}
_ECHOES: dict[str, dict[str, Any]] = {
    "4 antennas": {"antennas": 4},
    "8 antennas": {},
    "8 antennas, 4 symbols": {"symbols": 4},
    "8 antennas, 40 symbols": {"symbols": 40},
    "16 antennas": {"antennas": 16},
    "3 by 3, with elevation": _PLANAR,
    "Line of 12, target at 10 wavelengths": _NEAR,
    "Targets at 0 and 15 degrees": {"target_angles_deg": (0, 15)},
}
_FITS: dict[str, dict[str, Any]] = {
    "8 antennas": {},
    "8 antennas, SDMA": {"scheme": "sdma"},
    "8 antennas, SDMA, all on": {"scheme": "sdma", "solver": "all_on"},
    "8 antennas, 10 samples": {"csit_samples": 10},
    "16 antennas": {"antennas": 16},
    "32 antennas": {"antennas": 32},
    "64 antennas": {"antennas": 64},
}


def scenes() -> Rows:
    """Designs of least CRB with radar streams, as measured over as promised."""
    fields: dict[str, Any] = {"objective": "crb", "precoding": "per_pulse", "symbols": 40, "radar_streams": 2}
    fields |= {"quantizer": "uniform", "tau": np.inf, "min_user_rate": 2, "min_target_gain": 0.5}
    rows, rng = [["Arrays and targets", "Angle MSE / CRB", "Measured / promised sum rate"]], _rng()
    for name, scene in _SCENES.items():
        scenario = dfrc.Scenario(**fields, **scene)
        channels = dfrc.Rayleigh().draw(scenario, rng)
        design = dfrc.solve(scenario, channels, "all_on")
        seen = dfrc.measure(scenario, channels, design, rng, pulses=4000)
        angle = _ratio(seen.angle_mse, seen.angle_mse_se, design.crb)
        rows.append([name, angle, _ratio(seen.sum_rate, seen.sum_rate_se, design.sum_rate)])
    return rows


def echoes() -> Rows:
    """The angle error over the CRB of random precoders, around the echo at which the warning starts."""
    rows, rng = [["Scenario", "Echo SNR at the threshold (dB)", "2 dB more", "At it", "2 dB less"]], _rng()
    for name, fields in _ECHOES.items():
        scenario = dfrc.Scenario(**fields, quantizer="ideal", tau=np.inf)
        channels = dfrc.Rayleigh().draw(scenario, rng)
        beams = rng.normal(size=(scenario.symbols, scenario.antennas, scenario.streams, 2)) @ [1, 1j]
        precoders = dfrc.scale_to_power(scenario, beams)
        threshold = _weakest_echo_without_warning(scenario, channels, precoders)
        energy = dfrc.evaluate(scenario, channels, precoders).target_gain * scenario.symbols
        rows.append(
            [name, f"{10 * np.log10(threshold**2 * scenario.antennas * energy / scenario.noise_w):.0f}"]
        )
        for gain_db in (2, 0, -2):
            varied = replace(scenario, reflection=threshold * 10 ** (gain_db / 20))
            design = dfrc.evaluate(varied, channels, precoders)
            seen = dfrc.measure(varied, channels, design, rng, pulses=20_000)
            rows[-1].append(_ratio(seen.angle_mse, seen.angle_mse_se, design.crb))
    return rows


def fits() -> Rows:
    """How far `ee` exceeds `ee_holdout`, and with the samples that the first warning advises."""
    rows = [["Scenario", "EE over held-out EE (%)", "Draws warned of", "Samples advised", "With those (%)"]]
    for name, fields in _FITS.items():
        excess, advice = _excess(fields)
        cured = [advice[0], _excess(fields | {"csit_samples": int(advice[0])})[0]] if advice else ["", ""]
        rows.append([name, excess, str(len(advice)), *cured])
    return rows


def _rng() -> np.random.Generator:
    return np.random.default_rng(1)


def _ratio(value: float, error: float, promised: float) -> str:
    return text.estimate(value / promised, 1.96 * error / promised)


def _weakest_echo_without_warning(scenario: dfrc.Scenario, channels: Any, precoders: Any) -> float:
    def margin(reflection: float) -> float:
        varied = replace(scenario, reflection=reflection)
        design = dfrc.evaluate(varied, channels, precoders)
        return design.crb - caveats.OUTLIER_ERROR * caveats.outlier_bound(varied, design)

    weakest = next(each for each in np.geomspace(1, 1e-3, 60) if margin(each) < 0)
    return float(optimize.brentq(margin, weakest, 1))


def _excess(fields: dict[str, Any], draws: int = 10) -> tuple[str, list[str]]:
    """The mean excess in percent, and the samples advised by each draw that warns."""
    fixed = {"relative_tau": 0.56, "csit_error": 0.2} | fields
    study = mcstudy.Study(dfrc.simulate, grid={}, fixed=fixed, draws=draws, seed=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        calls = (study.arguments(draw=draw) for draw in range(draws))
        cells = [dfrc.simulate(rng, **arguments) for rng, arguments in calls]
    excess = np.mean([100 * (cell["ee"] / cell["ee_holdout"] - 1) for cell in cells])
    return f"{excess:.1f}", re.findall(r"csit_samples=(\d+)", " ".join(str(each.message) for each in caught))
