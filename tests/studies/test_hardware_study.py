import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcstudy
from mcstudy import dfrc, reports

STUDY = Path(__file__).parents[2] / "studies" / "hardware.py"
SMALL = {"antennas": 4, "symbols": 3, "tau": np.inf, "solver": "all_on", "pulses": 200, "draws": 2}


def made(ds):
    parts = list(reports.built_in("hardware", ds))
    return dict(part for part in parts if isinstance(part, tuple)), [p for p in parts if isinstance(p, str)]


@pytest.fixture(scope="module")
def result():
    grid = {"bits": [1, 4], "reflection": [0.02, 0.1], "false_alarm": [1e-7, 0.1]}
    return mcstudy.load_study(STUDY).replace(**SMALL, **grid).lazy().compute(scheduler="synchronous")


def test_the_report_sets_each_promise_beside_its_measurement(result):
    parts, _ = made(result)
    design = result.sel(bits=4, quantizer="uniform", scheme="rsma").mean("draw")
    echoes, alarms = design.sel(false_alarm=1e-7), design.sel(reflection=0.02)
    for stem, expected in {
        "pd_vs_echo": [*echoes.pd_target.transpose("detector", ...), echoes.measured_pd[:, 1]],
        "roc": [*alarms.pd_target.transpose("detector", ...), alarms.measured_pd[:, 1]],
        "angle_error_vs_echo": [echoes.crb[:, 1], echoes.measured_angle_mse[:, 1]],
    }.items():
        lines = parts[stem].axes[0].lines
        assert np.array([line.get_ydata() for line in lines]) == pytest.approx(np.array(expected))
        assert [line.get_linestyle() == "None" for line in lines] == [False] * (len(lines) - 1) + [True]

    usual = result.sel(reflection=0.02, false_alarm=1e-7, detector="glrt", scheme="sdma", quantizer="aqnm")
    promised, measured = parts["ee_vs_bits_scheme=sdma"].axes[0].lines[2:4]
    assert promised.get_ydata() == pytest.approx(usual.ee.mean("draw").values)
    assert measured.get_ydata() == pytest.approx(usual.measured_ee.mean("draw").values)
    excess = parts["ee_vs_bits_scheme=sdma"].axes[1].lines[2].get_ydata()
    assert excess == pytest.approx(100 * (usual.ee / usual.measured_ee - 1).mean("draw").values)
    assert len(pd.read_csv(io.StringIO(parts["ee_by_model"].forms["csv"]()))) >= 10


def test_the_report_says_what_a_result_cannot_show(result):
    parts, notes = made(result.sel(bits=[1], scheme=["sdma"]))
    assert set(parts) == {"ee_by_model", "ee_vs_bits"}
    assert any("no ROC" in note for note in notes)
    assert "needs extras" in next(reports.built_in("hardware", result.drop_vars("measured_ee")))


def test_the_report_serves_a_plain_sweep_of_the_echo():
    fixed = {name: value for name, value in SMALL.items() if name != "draws"} | {"extras": ("measure",)}
    study = mcstudy.Study(dfrc.simulate, grid={"reflection": [0.05, 0.1]}, fixed=fixed, draws=2)
    parts, _ = made(study.lazy().compute(scheduler="synchronous"))
    assert [line.get_label() for line in parts["pd_vs_echo"].axes[0].lines] == ["Printed formula", "Measured"]
