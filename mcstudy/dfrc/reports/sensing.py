"""The sensing objective against what the users are promised, and the beampattern that reaches it."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from mcstudy.analysis import cells, markup
from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.radio_terms import RADIO_TERMS
from mcstudy.analysis.wording import Term
from mcstudy.dfrc.model.figures import FIGURES
from mcstudy.dfrc.reports.common import beams, parts
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common.terms import worded


@parts.needs("chains")
def sensing(ds: xr.Dataset) -> Iterator[Part]:
    """A figure for each sensing objective of the study, and a beampattern if that is stored."""
    aims = [name for name in choice.objectives(ds) if name in FIGURES]
    if not aims:
        yield "The sensing report needs a sensing objective, such as 'crb', so this is the default one."
        yield from parts.overview(ds)
        return
    names = cells.as_names(
        [*aims, *["target_gain"] * ("target_gain" in ds), "sum_rate", "chains", "feasible"]
    )
    designs = choice.best_designs(
        choice.keep(_in_own_words(ds), names + ["beampattern"] * ("beampattern" in ds))
    )
    summary = choice.summarize(designs, names)
    yield from parts.tables(summary, "sensing", parts.best_caption(ds), printed=names, near={"sinr_db": 20})
    sweep = parts.sweep_axis(summary, "sinr_db")
    for name in aims:
        is_positive = not (summary[name].sel(statistic="mean") <= 0).any()
        panel = Panel(name, log=parts.log_if_wide(summary, name) * is_positive)
        yield from parts.figures(summary, f"{name}_vs_{sweep}" if sweep else name, [panel], sweep=sweep)
    if "beampattern" in designs:
        yield from _beampatterns(designs, sweep, is_linear="pattern_error" in aims)


def _beampatterns(designs: xr.Dataset, sweep: str | None, is_linear: bool) -> Iterator[Part]:
    """At the middle of the sweep. Draws may light different targets, so their mean would be no design's."""
    middle = {sweep: [designs.sizes[sweep] // 2]} if sweep else {}
    summary = designs.isel({"draw": [0], **middle}).mc.summary("beampattern")
    return parts.figures(
        summary if is_linear else beams.in_decibels(summary),
        "beampattern",
        [Panel("beampattern", bands=False)],
        sweep="angle",
        remark="The designs are those of the first draw",
    )


def _in_own_words(ds: xr.Dataset) -> xr.Dataset:
    """A `metric` goes by its function's name, and legends spell out the radar streams."""
    counts = np.ravel(choice.setting(ds, "radar_streams")).tolist()
    labels = {count: f"{count or 'No'} radar stream{'s' * (count != 1)}" for count in counts}
    ds = worded(ds, radar_streams=replace(RADIO_TERMS["radar_streams"], labels=labels))
    settings = json.loads(ds.attrs.get("fixed", "{}"))
    if isinstance(name := settings.pop("metric", None), str) and name.isidentifier():
        words = markup.escape(name.replace("_", " ").strip())
        ds = worded(ds.assign_attrs(fixed=json.dumps(settings)), metric=Term(words[:1].upper() + words[1:]))
    return ds
