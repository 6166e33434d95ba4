"""The figures of the results page, drawn by the built-in reports from the published files."""

import json
from pathlib import Path

from mcstudy import reports
from mcstudy.analysis.figures.figure import ColumnFigure

_FOUR_BITS = {"bits": 4, "csit_error": 0.2}

# For each file: the slice that is drawn, and which of its report's figures are kept.
SHOWN: dict[str, tuple[dict[str, float], list[str]]] = {
    "detection": (_FOUR_BITS, ["pd_vs_ee", "ee_sr_vs_pd"]),
    "detection_paper": (_FOUR_BITS, ["pd_vs_ee_as_paper", "ee_sr_vs_pd_as_paper"]),
    "tracking": (_FOUR_BITS, ["crb_vs_ee"]),
    "tracking_paper": (_FOUR_BITS, ["crb_vs_ee_as_paper"]),
    "k4": (_FOUR_BITS, ["pd_vs_ee", "ee_sr_vs_pd"]),
    "k4_paper": (_FOUR_BITS, ["pd_vs_ee_as_paper", "ee_sr_vs_pd_as_paper"]),
    "similarity": ({}, ["ee_crb_vs_tau", "beampattern"]),
    "convergence": ({}, ["ee_vs_iteration_mode=detection", "ee_vs_iteration_mode=tracking"]),
    "bits": ({"csit_error": 0.2}, ["ee_sr_vs_bits"]),
}


def write(published: Path, folder: Path, *, quick: bool) -> None:
    """Save each shown figure as `folder`/<file>_<figure>.png."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, (labels, kept) in SHOWN.items():
        with reports.open_result(published / f"{name}.nc") as ds:
            (report,) = json.loads(ds.attrs["reports"])
            drawn = dict(part for part in reports.built_in(report, ds.sel(labels)) if isinstance(part, tuple))
        for stem in kept:
            figure = drawn[stem]
            assert isinstance(figure, ColumnFigure)
            if quick:
                figure.set_layout_engine("none")
            figure.savefig(folder / file_name(name, stem), dpi=40 if quick else 200)


def file_name(name: str, stem: str) -> str:
    """The picture of the figure `stem` of the published file `name`."""
    stem = stem.removesuffix("_as_paper").removeprefix("ee_vs_iteration_mode=")
    return f"{name}_{stem}.png"
