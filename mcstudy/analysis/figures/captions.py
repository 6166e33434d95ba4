"""The sentences that stand under a figure in place of a title."""

import numpy as np
import xarray as xr

from mcstudy.analysis.wording import lower_first


def caption(*sentences: str) -> str:
    """Those of `sentences` that are not empty, each with its full stop."""
    return " ".join(each.rstrip(".") + "." for each in sentences if each)


def listed(names: list[str]) -> str:
    """ "A, b and c"."""
    names = [names[0], *map(lower_first, names[1:])]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def settings(words: str) -> str:
    """The sentence of `Wording.settings`."""
    return f"Settings: {words}" if words else ""


def draws(values: xr.DataArray) -> str:
    """How many draws stand behind each point of a summarised metric: "100 draws", "91 to 100 draws"."""
    counts = values.sel(statistic="count").values
    counts = counts[counts > 0]
    if not counts.size:
        return ""
    ends = " to ".join(f"{count:.0f}" for count in np.unique([counts.min(), counts.max()]))
    is_chosen = bool((values.sel(statistic="infeasible") > 0).any()) and values.name != "feasible"
    return f"{ends} draw{'s' * int(counts.max() > 1)}" + ", leaving out those that do not count" * is_chosen


def means(summary: xr.Dataset, name: str, marks: str = "") -> str:
    """What the points of the metric `name` are. `marks` are what shows their intervals, if anything does."""
    if not (counted := draws(summary[name])):
        return ""
    has_intervals = marks and bool(summary[name].sel(statistic="low").notnull().any())
    level = (
        f"; {marks} are {100 * summary.attrs['confidence']:g}% confidence intervals" if has_intervals else ""
    )
    return f"Means of {counted}{level}"
