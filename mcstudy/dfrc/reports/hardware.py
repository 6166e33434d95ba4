"""What each model promises, beside what `dfrc.measure` finds."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mcstudy.analysis.default_report import Part
from mcstudy.analysis.figures.curves import Panel
from mcstudy.analysis.wording import Term
from mcstudy.dfrc.reports.common import designs as choice
from mcstudy.dfrc.reports.common import parts
from mcstudy.dfrc.reports.common.terms import worded
from mcstudy.status import SKIPPED

_OUTPUTS = ["pd_target", "crb", "measured_ee", "measured_pd", "measured_false_alarm", "measured_angle_mse"]
_DESIGN = {"bits": 4, "quantizer": "uniform", "scheme": "rsma"}
_ECHO = {"reflection": 0.02, "false_alarm": 1e-7, "detector": "glrt"}
"""The axes that choose the design and the echo, with the label to hold each at if all labels are as full."""
_LINE_STYLES = {
    "measured": {"linestyle": ""},
    **{formula: {"marker": ""} for formula in ("paper", "glrt", "crb")},
}
"""Formulas are lines and measurements are points, so that neither hides the other."""
_ON_TOP = {
    "color": "0.1",
    "zorder": 4,
    "linestyle": "",
    "marker": "x",
    "markersize": 5,
    "markeredgewidth": 0.7,
}
"""The measured EEs of all models lie close together, where coloured curves would cover each other."""
_TERMS = {
    "source": Term(
        "Source", labels={"model": "Promised", "measured": "Measured"}, line_styles={"measured": _ON_TOP}
    ),
    "detector": Term(
        "Detector",
        labels={"paper": "Printed formula", "glrt": "GLRT", "measured": "Measured"},
        line_styles=_LINE_STYLES,
    ),
    "estimator": Term("Estimator", labels={"crb": "CRB", "measured": "Measured"}, line_styles=_LINE_STYLES),
    "excess": Term("Overstatement", units="%"),
    "pd_paper": Term(short="Printed Pd"),
    "pd_glrt": Term(short="GLRT Pd"),
    "measured_ee": Term(short="Measured EE"),
    "measured_pd": Term(short="Measured Pd"),
    "measured_false_alarm": Term(short="False alarms"),
    "measured_angle_mse": Term(short="Measured MSE"),
}


def hardware(ds: xr.Dataset) -> Iterator[Part]:
    """EE against bits, Pd against the echo and the false alarms, and the angle error against the echo."""
    if not {"ee", *_OUTPUTS} <= set(ds.data_vars):
        yield 'The hardware report needs extras=("measure",), so this is the default one.'
        yield from parts.overview(ds)
        return
    settings = json.loads(ds.attrs.get("fixed", "{}"))
    settings.pop("radar_bits", None)  # It only chooses cells, so it has no place in a caption.
    ds = worded(choice.keep(ds, _OUTPUTS).assign_attrs(fixed=json.dumps(settings)), **_TERMS)

    yield from _dacs(_held(ds, _ECHO).drop_vars(_ECHO, errors="ignore"))
    if (echoes := _swept(ds, "reflection", held="false_alarm")) is not None:
        yield from _detection(echoes, "reflection", "pd_vs_echo")
        yield from _angles(_held(echoes, {"detector": "glrt"}))
    else:
        yield "No design has several values of reflection, so there are no figures against the echo."
    if (alarms := _swept(ds, "false_alarm", held="reflection")) is not None:
        yield from _detection(alarms, "false_alarm", "roc")
    else:
        yield "No design has several values of false_alarm, so there is no ROC."


def _dacs(ds: xr.Dataset) -> Iterator[Part]:
    designs = choice.best_designs(ds)
    promised, measured = designs["ee"], designs["measured_ee"]
    designs["excess"] = 100 * (promised / measured.where(measured > 0) - 1)
    names = choice.with_worst_user(designs, ["ee", "measured_ee", "excess", "feasible"])
    summary = designs.mc.summary(names)
    yield from parts.tables(summary, "ee_by_model", parts.best_caption(ds), printed=names, near={"bits": 4})

    both = _side_by_side(designs, "ee", "source", {"model": promised, "measured": measured})
    both["excess"] = designs["excess"].where(both["source"] == "model")
    yield from parts.figures(
        both.mc.summary(["ee", "excess"]),
        "ee_vs_bits",
        [Panel("ee", bands=False), Panel("excess")],
        sweep=parts.sweep_axis(summary, "bits"),
        curves_first=["quantizer", "source"],
        remark="Each model has its own designs, and a cross for their EE through uniform DACs. The"
        " overstatement is the share by which a promise exceeds its measurement; bands are 95% intervals."
        " Fixed distortion is the model of Dizdar et al. (2022)",
    )


def _detection(designs: xr.Dataset, sweep: str, name: str) -> Iterator[Part]:
    formulas = designs["pd_target"]
    if "detector" not in formulas.dims:
        formulas = formulas.expand_dims(detector=[str(choice.setting(designs, "detector"))])
    curves = {
        label: formulas.sel(detector=label, drop=True) for label in formulas["detector"].values.tolist()
    }
    design = _held(designs, {"detector": "glrt"}).drop_vars("detector", errors="ignore")

    columns = {f"pd_{label}": curve for label, curve in curves.items()}
    names = [*columns, "measured_pd", "measured_false_alarm"]
    summary = design.assign(columns).mc.summary(names)
    yield from parts.tables(summary, f"pd_by_{sweep}", parts.best_caption(design), printed=names)

    both = _side_by_side(design, "pd_target", "detector", curves | {"measured": design["measured_pd"]})
    yield from _figures(both, name, Panel("pd_target", log="x"), sweep, "detector")


def _angles(designs: xr.Dataset) -> Iterator[Part]:
    designs = designs.drop_vars(["false_alarm", "detector"], errors="ignore")
    names = ["crb", "measured_angle_mse"]
    yield from parts.tables(
        designs.mc.summary(names), "angle_error", parts.best_caption(designs), printed=names
    )

    curves = {"crb": designs["crb"], "measured": designs["measured_angle_mse"]}
    both = worded(_side_by_side(designs, "crb", "estimator", curves), crb=Term("Mean squared angle error"))
    yield from _figures(both, "angle_error_vs_echo", Panel("crb", log="xy"), "reflection", "estimator")


def _figures(both: xr.Dataset, name: str, panel: Panel, sweep: str, axis: str) -> Iterator[Part]:
    return parts.figures(both.mc.summary([panel.y]), name, [panel], sweep=sweep, curves_first=[axis])


def _swept(ds: xr.Dataset, sweep: str, held: str) -> xr.Dataset | None:
    """The one design along `sweep`, with the axis `held` held too. None if it has no two points there."""
    designs = choice.best_designs(_held(ds, _DESIGN | {held: _ECHO[held]}))
    if sweep in designs.dims and _solved(designs).any(_others(designs, sweep)).sum() > 1:
        return designs
    return None


def _side_by_side(
    designs: xr.Dataset, name: str, axis: str, curves: Mapping[str, xr.DataArray]
) -> xr.Dataset:
    """A result whose output `name` holds each of `curves` along a new `axis`."""
    flags = designs[["status", "feasible"]].expand_dims({axis: list(curves)})
    values = np.stack([curve.transpose(*designs["status"].dims).values for curve in curves.values()])
    return flags.assign({name: (flags["status"].dims, values, designs[name].attrs)})


def _held(ds: xr.Dataset, usual: Mapping[str, Any]) -> xr.Dataset:
    """`ds` at the one point of the axes `usual` that has the fewest skipped cells."""
    dims = [dim for dim in usual if dim in ds.dims]
    if not dims:
        return ds
    solved = _solved(ds).sum(_others(ds, *dims))
    fullness = (1 + len(dims)) * solved + sum(ds[dim] == usual[dim] for dim in dims)
    return ds.isel(fullness.argmax(dims))


def _solved(ds: xr.Dataset) -> xr.DataArray:
    return ds["status"] != SKIPPED


def _others(ds: xr.Dataset, *dims: str) -> list[str]:
    return [str(dim) for dim in ds["status"].dims if dim not in dims]
