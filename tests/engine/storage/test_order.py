"""An axis keeps its place among a result's dimensions when its values come to share a cell."""

import numpy as np
import pytest
import xarray as xr

from mcstudy import Study, declare, dfrc
from mcstudy.engine.definition import limits
from mcstudy.engine.storage.merge import merge

GRID = {"last": [1, 2], "b": [10, 20], "a": [100, 200], "d": [1000, 2000]}
DIMS = ("draw", "b", "a", "d", "last")


def when_swept(values):
    return [*(name for name in ("d", "b") if len(values[name]) > 1), "last"]


def study_of(whole, draws=2, **grid):
    """All axes have one length, so that no shape gives a wrong order away."""

    def function(rng, *, draw, **given):
        if draw == 1 and given["a"] == 200:
            raise ValueError("too much")
        total = sum(xr.DataArray(value, dims=[name][: np.ndim(value)]) for name, value in given.items())
        return {"y": (total + rng.random()) * xr.DataArray([1, 1j], dims="part")}

    return Study(declare(whole=whole)(function), grid=GRID | grid, draws=draws)


def assert_same(result, expected):
    assert result.y.dims == (*DIMS, "part")
    for name in ("y", "status", "failure"):
        xr.testing.assert_equal(result[name], expected[name])


@pytest.mark.parametrize("slab_bytes", [1, 2**24])
def test_the_file_and_the_lazy_result_are_those_of_separate_cells(fill, monkeypatch, slab_bytes):
    expected = fill(study_of(["last"]), "separate.nc")
    monkeypatch.setattr(limits, "SLAB_BYTES", slab_bytes)
    assert_same(fill(study_of(when_swept)), expected)
    assert len(fill.solved) == 4
    xr.testing.assert_equal(study_of(when_swept).lazy().y.compute(), expected.y)


@pytest.mark.parametrize("earlier", [["last"], ["d", "b", "last"], when_swept])
def test_a_result_in_any_order_continues(fill, tmp_path, earlier):
    expected = fill(study_of(["last"], draws=3), "separate.nc")
    fill(study_of(earlier))
    fill(study_of(earlier, draws=3), stop_after=0)
    assert fill(study_of(when_swept)).status.dims == DIMS
    written = (tmp_path / "result.nc").stat().st_mtime_ns
    fill(study_of(when_swept))
    assert (tmp_path / "result.nc").stat().st_mtime_ns == written
    assert_same(fill(study_of(when_swept, draws=3)), expected)
    assert fill.solved == [(2, 100), (2, 200)]


@pytest.mark.parametrize("other", [{"a": [300]}, {"last": [3, 4]}, {"b": [30, 40]}])
def test_merging_keeps_the_order(fill, tmp_path, other):
    merged = []
    for folder, whole in (("shared", when_swept), ("separate", ["last"])):
        inputs = [tmp_path / f"{folder}{number}.nc" for number in range(2)]
        fill(study_of(whole, **other), inputs[0].name, stop_after=99)
        fill(study_of(whole), inputs[1].name)
        merge(inputs, tmp_path / f"{folder}.nc")
        merged.append(xr.load_dataset(tmp_path / f"{folder}.nc", auto_complex=True))
    assert_same(*merged)


def test_a_radio_study_has_the_dimensions_of_the_first_release():
    grid = {"threshold": [0.2, 0.5], "false_alarm": [1e-7, 1e-3], "reflection": [0.03, 0.1], "tau": [3, 7]}
    result = Study(dfrc.simulate, grid=grid, draws=2).lazy()
    assert result.pd.dims == result.status.dims == ("draw", "false_alarm", "reflection", "tau", "threshold")
    assert tuple(result.sizes)[:5] == result.pd.dims
