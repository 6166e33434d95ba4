"""Stopping on precision."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from mcstudy import InputError, Study
from mcstudy.engine.definition import limits
from mcstudy.engine.storage.overview import read_status


def noisy(rng, *, spread):
    value = 10 + spread * rng.normal()
    feasible = rng.random() < 0.8 and spread > 0
    return {"y": value if feasible else -1e6, "feasible": feasible, "text": "a"}


def relative_width(result, spread):
    cell = result.sel(spread=spread)
    values = cell.y.values[cell.feasible.values]
    low, high = stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))
    return (high - low) / values.mean()


def test_draws_are_added_until_the_widest_interval_is_narrow_enough(run, monkeypatch):
    monkeypatch.setattr(limits, "SLAB_BYTES", 4000)
    study = Study(noisy, grid={"spread": [0.1, 2.0]}, draws=5)
    result = run(study, precision={"y": 0.05}, max_draws=10_000)
    width = relative_width(result, 2.0)
    assert 0.04 < width <= 0.05
    assert json.loads(result.attrs["precision"])["reached"]
    assert run(study, precision={"y": 0.05}, max_draws=10_000).equals(result)

    draws = result.sizes["draw"]
    for factor, reached in [(1 + 1e-9, True), (1 - 1e-9, False)]:
        edge = run(study, draws=draws, precision={"y": width * factor}, max_draws=draws)
        assert json.loads(edge.attrs["precision"])["reached"] is reached


def test_the_least_and_greatest_draws_hold_and_equal_draws_are_never_precise(run):
    study = Study(lambda rng: {"one": 1.0, "zero": 0.0, "text": "a"}, grid={}, draws=6)
    assert run(study, precision={"one": 0.1}, max_draws=50).sizes["draw"] == 50
    assert run(study, precision={"zero": 0.1}, max_draws=50).sizes["draw"] == 50
    for options, message in [
        ({"precision": {"ome": 0.1}}, "Did you mean 'one'"),
        ({"precision": {"text": 0.1}}, "no interval"),
        ({"precision": {"one": np.nan}}, "positive number"),
        ({"precision": {"one": 0.1}, "max_draws": 3}, "from 6 to"),
        ({"per_point": True, "max_draws": None}, "needs --precision"),
        ({"precision": {"one": 0.1}, "share": (1, 2)}, "A share cannot"),
    ]:
        with pytest.raises(InputError, match=message):
            run(study, **{"max_draws": 50} | options)


def errors(rng, *, chance):
    return {"error": bool(rng.random() < chance), "tiny": 1e-200 * (1 + 0.1 * rng.normal())}


def test_each_point_stops_on_its_own_summary_and_draws_not_taken_are_no_data(run, tmp_path):
    study = Study(errors, grid={"chance": [2.0, 0.5, 0.1, -1]}, skip=lambda chance: chance < 0, draws=20)
    options = {"precision": {"error": 0.4, "tiny": 0.05}, "max_draws": 5000, "per_point": True}
    result = run(study, **options)
    assert json.loads(result.attrs["precision"])["reached"]
    taken = (result.status == 1).sum("draw")
    assert taken[3] == 0 < taken[0] < taken[1] < taken[2] / 4
    expected = xr.where(result.draw < taken, 1, xr.where(result.chance < 0, 3, 4))
    assert (result.status == expected).all()
    assert result.tiny.where(expected != 1).isnull().all()
    assert read_status(tmp_path / "result.nc").counts().pending == 0
    for name, target in options["precision"].items():
        summary = result.isel(chance=slice(3)).mc.summary(name)[name]
        low, mean, high = (summary.sel(statistic=each) for each in ("low", "mean", "high"))
        assert (high - low <= target * mean).all()

    alone = run(study.replace(chance=[0.5]), **options)
    assert alone.sizes["draw"] == taken[1]
    assert run(study, **options).equals(result)


@pytest.mark.parametrize("per_point", [False, True])
def test_a_point_without_a_value_is_not_called_precise_and_takes_no_more_draws(run, capfd, per_point):
    study = Study(noisy, grid={"spread": [0.0, 0.1]}, draws=20)
    result = run(study, precision={"y": 0.05}, max_draws=500, per_point=per_point, quiet=False)
    assert (result.sizes["draw"], json.loads(result.attrs["precision"])["reached"]) == (20, False)
    assert "1 of 2 intervals are narrow enough; 1 cannot be given" in "".join(capfd.readouterr())


def test_a_narrow_interval_that_a_few_draws_decide_does_not_stop_the_run(run, capfd):
    study = Study(lambda rng, *, draw: {"y": 100.0 + (draw % 10 == 0)}, grid={}, draws=20)
    assert not json.loads(run(study, precision={"y": 0.1}, max_draws=40, quiet=False).attrs["precision"])[
        "reached"
    ]
    assert "1 cannot be trusted yet" in "".join(capfd.readouterr())
    result = run(study, precision={"y": 0.1}, max_draws=5000)
    assert json.loads(result.attrs["precision"])["reached"]
    assert 0.15 < stats.skew(result.y) / np.sqrt(result.sizes["draw"]) <= 0.2
