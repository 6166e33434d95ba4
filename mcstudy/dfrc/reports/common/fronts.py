"""Which points of a sweep stand for the trade-off between EE and the radar's figure."""

import xarray as xr

from mcstudy.analysis.figures.curves import PATH
from mcstudy.dfrc.reports.common.designs import LEAST_MISS

SAME_COUNT = 0.15
"""A mean number of chains that is this near to a whole number counts as that number."""


def _front(summary: xr.Dataset, radar: str, sweep: str) -> xr.DataArray:
    """The mean EE of the points along `sweep` that no other beats in both EE and the radar's figure."""
    means = summary.sel(statistic="mean", drop=True)
    means["miss"] = means["miss"].clip(min=3 * LEAST_MISS)  # Points at the floor are as one.
    aims = {"maximize": ["ee", radar]} if radar == "pd" else {"maximize": "ee", "minimize": radar}
    return means["ee"].where(means.mc.pareto(over=sweep, **aims))


def trades_off(summary: xr.Dataset, radar: str, sweep: str) -> bool:
    """Whether on most fronts the radar's figure changes by more than its intervals. Else they are noise."""
    values = summary[radar].where(_front(summary, radar, sweep).notnull())
    mean, low, high = (values.sel(statistic=name, drop=True) for name in ("mean", "low", "high"))
    changes = low.fillna(mean).max(sweep) > high.fillna(mean).min(sweep)
    return bool(2 * changes.sum() > mean.notnull().any(sweep).sum())


def one_point_for_each_count(summary: xr.Dataset, radar: str) -> xr.Dataset:
    """On each front, for each number of chains: the highest EE where the mean number is nearest to it.

    Each point is then still one tau with all of its draws. Sorting the draws by their chains instead would
    leave the lucky channels alone at few chains. A front with one number of chains stays whole.
    """
    front = _front(summary, radar, "tau")
    chains = summary["chains"].sel(statistic="mean", drop=True).where(front.notnull())
    count = chains.round()

    def is_greatest(values: xr.DataArray) -> xr.DataArray:
        return values == values.rename(tau="rival").where(count.rename(tau="rival") == count).max("rival")

    nearest = is_greatest(-abs(chains - count).clip(min=SAME_COUNT))
    kept = is_greatest(front.where(nearest)) | (count.max("tau") == count.min("tau"))
    if radar == "crb":  # It changes much at one number of chains, and a curve must not seem to end early.
        kept = kept | (front == front.min("tau"))
    return summary.assign_coords({PATH: front.where(kept).variable})
