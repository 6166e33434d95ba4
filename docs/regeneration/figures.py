"""The figures of the gallery and the results page, drawn from the published files."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from docs.regeneration.data import EE, OURS, Published, side_by_side
from mcstudy import reports
from mcstudy.analysis import markup
from mcstudy.analysis.figures.figure import ColumnFigure

DPI = 200


class Shown(NamedTuple):
    """One figure of the report of the published file `file`, at the labels `at`."""

    file: str
    figure: str
    at: dict[str, Any] = {}  # noqa: RUF012


_FOUR_BITS = {"bits": 4, "csit_error": 0.2}

GALLERY = {
    shown.file: shown
    for shown in (
        Shown("k4", "pd_vs_ee", _FOUR_BITS),
        Shown("detection", "ee_sr_vs_pd", _FOUR_BITS),
        Shown("tracking", "crb_vs_ee", _FOUR_BITS),
        Shown("similarity", "beampattern"),
        Shown("convergence", "ee_vs_iteration", {"mode": "detection"}),
        Shown("runtime", "time_and_ee", {"mode": "detection"}),
        Shown("bits", "ee_sr_vs_bits", {"csit_error": 0.2}),
        Shown(
            "radar_streams", "rsma_gain_vs_tau", {"mode": "detection", "bits": 4, "precoding": "per_symbol"}
        ),
        Shown("power", "ee_sr_vs_power"),
        Shown("rate_region", "user_rates"),
        Shown("max_min", "rate_vs_snr"),
        Shown("crb_limit", "ee_vs_crb_limit"),
        Shown("crb_sinr", "crb_vs_sinr_db"),
        Shown("three_beams", "beampattern"),
        Shown("clutter", "metric_vs_min_user_rate"),
        Shown("hardware", "ee_vs_bits", {"scheme": "rsma"}),
        Shown("bound", "ee_and_bound"),
        Shown("own_method", "ee"),
        Shown("ber", "ber"),
    )
}
"""For each shipped study, the figure that stands for it."""
_OTHERS = {"bound_gap": Shown("bound", "gap_to_bound", {"solver": OURS})}


def write(data: Published, folder: Path, *, quick: bool) -> dict[str, str]:
    """Save each figure whose file is published as `folder`/<name>.png, and return the captions by name."""
    folder.mkdir(parents=True, exist_ok=True)
    drawn = {name: _draw(data, shown) for name, shown in (GALLERY | _OTHERS).items() if data.has(shown.file)}
    drawn["rsma_gain"] = _rsma_gain(data)
    for name, figure in drawn.items():
        if quick:
            figure.set_layout_engine("none")
        figure.savefig(folder / f"{name}.png", dpi=40 if quick else DPI)
    return {name: markup.plain(figure.caption) for name, figure in drawn.items()}


def _draw(data: Published, shown: Shown) -> ColumnFigure:
    ds = data.file(shown.file)
    (report,) = json.loads(ds.attrs["reports"])
    for part in reports.built_in(report, ds.sel({dim: [label] for dim, label in shown.at.items()})):
        if isinstance(part, tuple) and part[0] == shown.figure and isinstance(part[1], ColumnFigure):
            return part[1]
    raise LookupError(f"The {report} report has no figure {shown.figure!r}.")


def _rsma_gain(data: Published) -> ColumnFigure:
    both = side_by_side("users", {2: data.designs("detection", OURS), 4: data.designs("k4", OURS)}).sel(
        bits=4
    )
    return both.mc.compare("scheme", "rsma", "sdma").mc.plot(EE, x="tau", hue="users", style="csit_error")
