"""A user's own figures and tables of a radio study read like the built-in ones."""

import json

import numpy as np
import pytest
import xarray as xr

from mcstudy.analysis.radio_terms import RADIO_TERMS, radio_terms
from mcstudy.dfrc.outputs import AXES
from mcstudy.dfrc.reports.common.terms import worded


def made(outputs=("ee", "sum_rate", "feasible"), bits=AXES["bits"], **fixed):
    dims, values = ("draw", "fairness", "bits"), np.random.default_rng(0).random((3, 2, 2))
    return xr.Dataset(
        {
            name: (dims, values >= 0 if name == "feasible" else values, {"long_name": f"Long {name}"})
            for name in outputs
        },
        {"fairness": ["sum", "max_min"], "bits": ("bits", [4, 8], bits)},
        {"structure": json.dumps({"outputs": dict.fromkeys(outputs)}), "fixed": json.dumps(fixed)},
    )


def words(figure):
    return figure.axes[0].get_xlabel(), [line.get_label() for line in figure.axes[0].lines]


def test_a_radio_result_has_the_fields_words_also_once_reduced():
    ds = made()
    expected = ("DAC resolution $b$ (bits)", ["Sum utility", "Max-min utility"])
    assert words(ds.mc.plot("ee", x="bits")) == words(ds.mc.summary("ee").mc.plot("ee", x="bits")) == expected
    assert list(ds.attrs) == ["structure", "fixed"]


def test_a_lazy_result_has_them_and_data_from_elsewhere_does_not():
    ds = made()
    ds.attrs = {}
    assert words(ds.mc.plot("ee", x="bits"))[1] == ["sum", "max_min"]
    assert words(ds.assign_attrs(format_version=1).mc.plot("ee", x="bits"))[1][0] == "Sum utility"


def test_another_study_keeps_its_own_words():
    ds = made(["ee"], bits={})
    assert words(worded(ds).mc.plot("ee", x="bits")) == ("bits", ["sum", "max_min"])


def test_the_studys_own_name_for_an_axis_wins_and_the_stock_names_do_not():
    ds = made(bits={"long_name": "Word length", "units": "bit"})
    assert words(ds.mc.plot("ee", x="bits"))[0] == "Word length (bit)"
    stock = xr.Dataset(coords={name: (name, [1], attrs) for name, attrs in AXES.items()})
    assert radio_terms(stock) == RADIO_TERMS


@pytest.mark.parametrize(("mode", "tau"), [("detection", 7), ("tracking", 65)])
def test_a_caption_gives_the_tau_of_its_own_mode(mode, tau):
    ds = made(tau={"detection": 7, "tracking": 65}).assign_coords(mode=mode)
    assert rf"$\tau$ = {tau} W²" in ds.mc.plot("ee", x="bits").caption


def test_saved_tables_have_labels_and_the_terminal_has_names():
    table = made(("ee", "sum_rate", "feasible", "mine")).mc.table(["ee", "mine"])
    assert table.rows[0] == ["fairness", "bits", "ee", "mine", "feasible"]
    assert "| Utility | b (bits) | EE | Long mine | Long feasible |" in table.forms["md"]()
    assert "Max-min utility" in table.forms["tex"]()
