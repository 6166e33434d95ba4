"""Beampatterns in reports: their level in dB, and where the scenario's main lobe lies."""

from typing import Any

import numpy as np
import xarray as xr

from mcstudy.dfrc.model import scene
from mcstudy.dfrc.model.geometry import Array, Target
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.reports.common.designs import setting
from mcstudy.errors import InputError

DEPTH_DB = 50


def in_decibels(beams: xr.Dataset) -> xr.Dataset:
    """The mean power and its interval in dBm, down to `DEPTH_DB` below the peak."""
    power = beams["beampattern"]
    floor = float(power.sel(statistic="mean").max()) * 10 ** (-DEPTH_DB / 10)
    level = 30 + 10 * xr.apply_ufunc(np.log10, power.clip(min=floor if floor > 0 else 1))
    level = power.where(~power["statistic"].isin(["mean", "low", "high"]), level).drop_attrs(deep=False)
    return beams.assign(beampattern=level.assign_attrs(long_name="Transmit beampattern", units="dBm"))


def main_lobe(ds: xr.Dataset) -> tuple[float, float, float]:
    """The first target's angle in degrees, between the nearest minima of the whole array's beam toward it."""
    scenario, angles = _geometry(ds), np.linspace(-90, 90, 36_001)
    gains = abs(scene.steering(scenario, np.radians(angles)) @ scene.target_steering(scenario)[0].conj())
    minima = angles[1:-1][(gains[1:-1] < gains[:-2]) & (gains[1:-1] <= gains[2:])]
    target = scene.targets(scenario)[0].angle_deg
    return minima[minima < target].max(initial=-np.inf), target, minima[minima > target].min(initial=np.inf)


def _geometry(ds: xr.Dataset) -> Scenario:
    """A scenario with the result's transmit array and its first target's angle."""
    array, targets = _fixed(ds, "array"), _fixed(ds, "targets")
    line = () if array else (_fixed(ds, "antennas"), _fixed(ds, "spacing_wavelengths"))
    angle = np.ravel(targets)[0]["angle_deg"] if targets else np.ravel(_fixed(ds, "target_angles_deg"))[0]
    return Scenario(
        array=Array(array["positions"]) if array else Array.linear(*line), targets=(Target(angle),)
    )


def _fixed(ds: xr.Dataset, name: str) -> Any:
    value = setting(ds, name)
    if not isinstance(value, xr.DataArray):
        return value
    if value.size > 1 or value.dtype.kind not in "iuf":
        raise InputError(f"Sidelobes need one array and one target, but this result varies {name}.")
    return value.item()
