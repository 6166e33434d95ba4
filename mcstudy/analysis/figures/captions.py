"""The sentences of a figure's caption."""

import numpy as np
import xarray as xr

from mcstudy.analysis.reductions.reduced import confidence
from mcstudy.analysis.wording import Wording

_SKEWED = "are widened for skewed draws, and approximate until there are more"


def caption(subject: str, wording: Wording, *details: str, remark: str = "") -> str:
    """What the figure shows, a `remark`, the study's settings, and the `details` that are not empty."""
    settings = wording.settings()
    sentences = (subject, remark, settings and f"Settings: {settings}", *details)
    return " ".join(each.rstrip(".") + "." for each in sentences if each)


def draws(counts: np.ndarray) -> str:
    """How many draws stand behind each point: "100 draws", or "91 to 100 draws"."""
    most = counts.max(initial=0)
    ends = np.unique([counts[counts > 0].min(initial=most), most])
    return " to ".join(f"{count:.0f}" for count in ends) + f" draw{'s' * int(most != 1)}"


def means(summary: xr.Dataset, name: str, shown_as: str = "") -> str:
    """What the points of the metric `name` are. Their intervals are `shown_as` "bands", "bars" or ""."""
    attrs, statistics = summary[name].attrs, summary[name].reindex(statistic=["count", "infeasible", "low"])
    count, infeasible, low = statistics.transpose("statistic", ...).values
    clauses = []
    if (count > 0).any():
        is_mean = summary.attrs.get("estimate", "mean") in ("mean", "difference", "gain")
        clauses.append(f"{'Means of' if is_mean else 'Each point is from'} {draws(count[count > 0])}")
        if (infeasible > 0).any() and "infeasible_rank" in attrs:
            clauses[0] += f", of which infeasible ones rank {attrs['infeasible_rank']}"
            if np.isinf(summary[name].sel(statistic="mean")).any():
                clauses.append("there is a gap where too many are infeasible")
        elif (infeasible > 0).any() and name != "feasible":
            clauses[0] += ", leaving out those that do not count"
    if shown_as and not np.isnan(low).all():
        shown_as = shown_as if np.isfinite(low).any() else "bars"
        level = f"{100 * confidence(summary, name):g}%"
        clauses.append(f"{shown_as if clauses else shown_as.capitalize()} are {level} confidence intervals")
    return "; ".join(clauses)


def doubts(summary: xr.Dataset, names: list[str]) -> str:
    """What the dotted bars of the metrics `names` mean, if they have any."""
    sentences = []
    for values in (summary[name] for name in names):
        statistics = values.reindex(statistic=["mean", "low", "high", "skew"])
        mean, low, high, skew = statistics.transpose("statistic", ...).values
        if (skew > 0).any():
            sentences.append(f"Dotted intervals {_SKEWED}")
        if values.attrs.get("altered") == "skewed":  # Arithmetic has hidden which.
            sentences.append(f"Some intervals {_SKEWED}")
        if (np.isfinite(mean) & (np.isinf(low) | np.isinf(high))).any():
            sentences.append("A dotted line to the edge is an interval that these draws cannot bound")
    return ". ".join(dict.fromkeys(sentences))
