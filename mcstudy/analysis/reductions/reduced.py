"""Data whose draws are already reduced: which statistic is the estimate, and what arithmetic leaves true.

xarray applies arithmetic to every statistic of a summary, counts too, and keeps its attributes. So each
reduction records what it gave, and tables and figures ask `checked` what still holds.
"""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr

from mcstudy.errors import InputError

ESTIMATES = ("gain", "difference", "mean", "value")
"""The statistics that have an interval. Of several, a figure shows the first."""
TALLIES = ("count", "infeasible", "failed", "pending", "skipped", "unneeded", "lacking")
SEVERE_SKEW, SEVERE_SHARE = 0.55, 0.1
"""A warning takes this skewness of the mean at this share of the points. Chance alone seldom gives it."""
_RECORD = "as_reduced"
_DECIBELS = {"": "dB", "1": "dB", "W": "dBW", "mW": "dBm"}


class SkewWarning(UserWarning):
    """A few draws decide a mean, so its interval may miss the truth more often than it says."""


def estimate_name(reduced: xr.Dataset | xr.DataArray) -> str:
    """The main statistic of `reduced`."""
    known = np.ravel(reduced["statistic"].values).tolist()
    return next((name for name in ESTIMATES if name in known), known[0])


def interval_names(estimate: str) -> list[str]:
    """The statistics that hold the low end, the high end and the skew of the interval of `estimate`."""
    return [f"gain_{part}" if estimate.startswith("gain") else part for part in ("low", "high", "skew")]


def recorded(reduced: xr.Dataset, confidence: float) -> xr.Dataset:
    """A new reduction, without the rare statistics that are 0 throughout, and with its record."""
    if not reduced.data_vars:
        return reduced
    rare = [name for name in (*TALLIES[4:], "skew", "gain_skew") if name in reduced["statistic"]]
    unmet = [name for name in rare if not any(each.loc[..., name].any() for each in reduced.values())]
    reduced = reduced.drop_sel(statistic=unmet)
    for values in reduced.values():
        words = {key: str(values.attrs[key]) for key in ("long_name", "units") if key in values.attrs}
        draws = np.unique(_tallies(values).sum(axis=-1)).astype(int).tolist()
        values.attrs[_RECORD] = json.dumps({"draws": draws, "confidence": float(confidence), **words})
    return reduced


def confidence(reduced: xr.Dataset, name: str) -> float:
    """The level of the intervals of the metric `name`."""
    return _record(reduced[name]).get("confidence") or reduced.attrs.get("confidence", 0.95)


def warn_of_skew(reduced: xr.Dataset) -> None:
    """Name the outputs for which even the widened intervals cannot be trusted."""
    doubted = []
    for name, values in reduced.items():
        skews = values.isel(statistic=values["statistic"].isin(["skew", "gain_skew"]).values).values
        severe = int((skews > SEVERE_SKEW).any(axis=-1).sum())
        if severe and severe >= SEVERE_SHARE * (points := values.size // values.sizes["statistic"]):
            doubted.append(f"{name!r} ({severe:,} of {points:,} points)")
    if doubted:
        warnings.warn(
            f"A few draws decide the mean of {', '.join(doubted)}. The intervals are widened, but may"
            " still miss the truth too often. Run more draws where the statistic 'skew' is above 0.",
            SkewWarning,
            stacklevel=3,
        )


def is_probability(values: xr.DataArray) -> bool:
    """Whether a reduced metric's draws lie between 0 and 1, and it has the unit "1" or comes close to 1."""
    least, most = values.attrs.get("actual_range", (-np.inf, np.inf))
    return bool(least >= 0 and most <= 1 and (values.attrs.get("units") == "1" or most > 0.999))


def checked(reduced: xr.Dataset) -> xr.Dataset:
    """`reduced`, less what arithmetic has made untrue. It has the dimension `statistic`, and is in memory."""
    return reduced.assign({name: _checked(values) for name, values in reduced.items()})


def _checked(values: xr.DataArray) -> xr.DataArray:
    values, name = values.astype(float).transpose(..., "statistic"), estimate_name(values)
    record, tallies, estimates = _record(values), _tallies(values), values.loc[..., name].values
    if name not in ESTIMATES:
        return values
    least, most = values.attrs.get("actual_range", (-np.inf, np.inf))
    outside = ((estimates < least) | (estimates > most))[~np.isnan(estimates)]
    if has_counts := "count" in values["statistic"]:
        is_known = not record or np.isin(tallies.sum(axis=-1), record["draws"]).any()
        is_altered = not (is_known and (np.isfinite(tallies) & (tallies == abs(tallies.round()))).all())
    else:
        is_altered = outside.size > 0 and outside.all()
    if is_altered or outside.any() or not has_counts:
        values.attrs.pop("actual_range", None)
    if is_altered:
        stale = [key for key in ("long_name", "units") if values.attrs.get(key) == record.get(key)]
        attrs = {
            key: each for key, each in values.attrs.items() if key not in (*stale, "interval", "reduction")
        }
        is_skewed = "skew" in values["statistic"] or "gain_skew" in values["statistic"]
        values = values.where(~values["statistic"].isin([*TALLIES, "pairs", "std", "skew", "gain_skew"]))
        values.attrs = attrs | {"altered": "skewed" if is_skewed else "yes"}
    if set(ends := interval_names(name)[:2]) <= set(values["statistic"].values):
        # A falling function swaps the ends. The root or logarithm of a negative end leaves that side open.
        both = values.loc[..., ends].values
        low, high = np.fmin.reduce(both, axis=-1), np.fmax.reduce(both, axis=-1)
        opened = np.where(low > estimates, -np.inf, low), np.where(high < estimates, np.inf, high)
        values.loc[..., ends] = np.stack(opened, axis=-1)
    return values


def _record(values: xr.DataArray) -> dict[str, Any]:
    return json.loads(values.attrs.get(_RECORD, "{}"))


def _tallies(values: xr.DataArray) -> np.ndarray:
    """The counts of draws, with `statistic` last. One that is missing, as after a merge, is 0."""
    tallies = values.transpose(..., "statistic").values[..., values["statistic"].isin(TALLIES).values]
    return np.where(np.isnan(tallies), 0, tallies)


def in_decibels(reduced: xr.Dataset) -> xr.Dataset:
    """The estimates and their intervals in dB, beside the same counts. See `MonteCarloAccessor.db`."""
    if "statistic" not in reduced.dims or estimate_name(reduced) not in ("mean", "value"):
        raise InputError("db takes a summary, quantile, ratio or rms, as in ds.mc.summary('nmse').mc.db().")
    reduced = checked(reduced.compute()).drop_sel(statistic="std", errors="ignore")
    is_level = reduced["statistic"].isin(["mean", "value", "median", "low", "high"])
    for name, values in reduced.items():
        units = str(values.attrs.get("units", ""))
        if units.startswith("dB") or (values.loc[..., estimate_name(reduced)] < 0).any():
            raise InputError(f"{name!r} is negative or already in dB. Summarise only the outputs to convert.")
        is_amplitude = values.attrs.get("reduction") == "root mean square"
        with np.errstate(divide="ignore"):
            levels = values.where(~is_level, (20 if is_amplitude else 10) * np.log10(values.clip(min=0)))
        kept = {key: each for key, each in values.attrs.items() if key not in ("actual_range", "interval")}
        levels.attrs = kept | {"units": _DECIBELS.get(units, f"dB re 1 {units}")}
        reduced[name] = levels
    return reduced
