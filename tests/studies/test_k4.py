from pathlib import Path

import numpy as np
import xarray as xr

import mcstudy
from mcstudy import dfrc

K4 = Path(__file__).parents[2] / "studies" / "k4.py"


def all_chains(scenario, channels):
    design = dfrc.solve(scenario, channels, solver="all_on")
    return design.precoders, design.indicator


def test_k4_has_the_papers_grid():
    study = mcstudy.load_study(K4)
    assert dict(study.fixed) == {"users": 4, "mode": "detection", "min_rate": 12}
    assert dict(study.grid) == {
        "bits": [4, 8],
        "tau": [quarter / 4 for quarter in range(4, 33)],
        "scheme": ["rsma", "sdma"],
        "threshold": [step / 20 for step in range(21)],
        "csit_error": [0, 0.2],
        "solver": ["discrete", "relaxed"],
        "reflection": [0.03, 0.1],
    }


def test_k4_with_a_users_method_and_channels_runs_to_its_table_and_figures(tmp_path, capsys):
    channels = xr.DataArray(
        np.random.default_rng(0).normal(size=(2, 4, 8, 2)) @ [1, 1j], dims=("draw", "user", "antenna")
    )
    changes = {"bits": 4, "csit_error": 0.0, "tau": [2.0, 7.25], "solver": ["discrete", all_chains]}
    mcstudy.load_study(K4).replace(draws=2, channels=channels, **changes).run(tmp_path / "k4.nc", workers=1)
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("Pd", "CRB", "EE", "SR", "chains", "all_chains", "2/2 (16-100%)"))
    assert {path.name for path in (tmp_path / "k4").glob("*.pdf")} == {"pd_vs_ee.pdf", "ee_sr_vs_pd.pdf"}
    assert xr.load_dataset(tmp_path / "k4.nc").sel(threshold=0.15, tau=7.25, scheme="rsma").feasible.all()
