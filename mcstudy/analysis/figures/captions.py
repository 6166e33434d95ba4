"""The sentences of a figure's caption."""

import numpy as np
import xarray as xr

from mcstudy.analysis.wording import Wording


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
    count, infeasible, low = (summary[name].sel(statistic=at).values for at in ("count", "infeasible", "low"))
    if not (count > 0).any():
        return ""
    words = f"Means of {draws(count[count > 0])}"
    if (infeasible > 0).any() and name != "feasible":
        words += ", leaving out those that do not count"
    if shown_as and not np.isnan(low).all():
        words += f"; {shown_as} are {100 * summary.attrs['confidence']:g}% confidence intervals"
    return words
