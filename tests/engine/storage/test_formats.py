"""Files of format version 1 must open in every later release.

`version1.nc` holds draws 0 and 1 of `sample.py`. `version1.checkpoints` holds draw 2, and the plan of a run
of four draws.
"""

import dataclasses
import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError, Study, load_study
from mcstudy.engine.storage.merge import merge
from mcstudy.engine.storage.overview import read_status
from mcstudy.engine.storage.tally import Counts

SAMPLES = Path(__file__).parents[1] / "samples"
pytestmark = pytest.mark.filterwarnings("ignore:.*cells failed")


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    return tmp_path / "version1.nc"


def test_the_stored_result_and_checkpoint_open(stored, tmp_path):
    assert xr.load_dataset(stored).value.sel(word="a").values.tolist() == [[0.25, 0.5], [2.25, 2.5]]
    assert read_status(stored).counts() == Counts(5, 1, 2)
    merge([stored], tmp_path / "joined.nc")
    joined = xr.load_dataset(tmp_path / "joined.nc", auto_complex=True).sel(word="é", level=0.5)
    assert joined.status.values.tolist() == [1, 2, 1, 0]
    assert joined.failure[1] == "ValueError: a stored failure"
    assert (joined.value[2], joined.text[2], joined.even[2]) == (4.5, "éé", True)
    assert joined.vector[2].values.tolist() == [2, 1j]


def test_the_stored_run_continues_and_its_function_is_recognised(stored, run):
    study = load_study(SAMPLES / "sample.py").replace(draws=4)
    result = run(study, stored.name, accept_changes=True)
    changes = [change for entry in json.loads(result.attrs["history"]) for change in entry["changes"]]
    assert all(change.startswith("the NumPy version") for change in changes)
    xr.testing.assert_equal(result.drop_vars("failure"), study.lazy().compute())


def test_a_later_format_is_refused_and_kept(stored):
    with netCDF4.Dataset(stored, "a") as file:
        file.format_version = 2
    with pytest.raises(InputError, match="format version 2"):
        read_status(stored)


def test_attributes_hold_no_absolute_path(run, tmp_path):
    fixed = {"file": tmp_path / "a.mat", "text": str(tmp_path / "b.mat"), "by_mode": {"x": np.float64(7)}}
    result = run(Study(lambda rng, **_: {"y": 1}, grid={}, fixed=fixed, draws=1, seed=2**100))
    assert json.loads(result.attrs["fixed"]) == {"file": "a.mat", "text": "b.mat", "by_mode": {"x": 7}}
    assert result.attrs["seed"] == str(2**100)
    assert tmp_path.name not in repr(result.attrs)


def test_status_shows_the_fixed_values(fill, command):
    place = dataclasses.make_dataclass("Target", ["angle", "range"])
    fixed = {"targets": (place(20, None), place(-5, 3.5)), "taps": list(range(1000, 1060))}
    fill(Study(lambda rng, targets, taps: {"y": 1}, grid={}, fixed=fixed, draws=1))
    targets, taps = command("status", "result.nc").output.splitlines()[-2:]
    assert targets == "Fixed: targets = [Target(angle=20), Target(angle=-5, range=3.5)]"
    assert taps.endswith(", ...")
