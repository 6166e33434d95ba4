"""Finished cells outlast a change in which parameters are axes or whole, and in which points are skipped."""

import itertools

import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError, Study, declare
from mcstudy.engine.definition import limits
from mcstudy.engine.storage.merge import merge
from mcstudy.engine.storage.overview import read_status
from mcstudy.engine.storage.tally import Counts

GRID = {"a": [1, 2], "b": [10, 20, 30], "c": [100, 200]}
WHOLE = [(), ("a",), ("c", "a"), ("b", "c")]


def taking_whole(*whole, grid=GRID, draws=2, skip=None):
    """One function to the fingerprint, whichever axes it is declared to take whole."""

    def function(rng, *, a, b, c):
        given = {"a": a, "b": b, "c": c}
        a, b, c = (xr.DataArray(value, dims=[name][: np.ndim(value)]) for name, value in given.items())
        if (b == 0).any():
            raise ValueError("no b")
        return {"y": (a + b + c + rng.random()) * xr.DataArray([1, -1], dims="sign")}

    return Study(declare(whole=whole)(function), grid=grid, draws=draws, skip=skip)


def assert_right(result, study):
    expected = study.lazy().compute()
    xr.testing.assert_equal(result[["y", "status"]], expected)


@pytest.mark.parametrize(("old", "new"), [*itertools.pairwise(WHOLE), *itertools.pairwise(reversed(WHOLE))])
def test_a_result_and_its_checkpoints_continue_with_other_whole_axes(fill, tmp_path, monkeypatch, old, new):
    monkeypatch.setattr(limits, "SLAB_BYTES", 500)
    fill(taking_whole(*old, draws=1))
    fill(taking_whole(*old), stop_after=100)
    study = taking_whole(*new, draws=3)
    assert_right(fill(study, accept_changes=True), study)
    assert {cell[0] for cell in fill.solved} == {2}
    assert not (tmp_path / "result.checkpoints").exists()


def test_parts_outside_the_grid_or_of_an_incomplete_cell_are_kept(fill, tmp_path):
    fill(taking_whole(), stop_after=13)
    fill(taking_whole("b", grid=GRID | {"b": [20, 10], "a": [1]}), accept_changes=True, stop_after=0)
    assert read_status(tmp_path / "result.nc").counts() == Counts(2, 0, 2)
    assert_right(fill(taking_whole(), accept_changes=True), taking_whole())
    assert len(fill.solved) == 24 - 13


def test_a_failed_part_fails_its_cell_and_the_other_parts_are_kept(fill):
    grid = GRID | {"b": [0, 10]}
    fill(taking_whole(grid=grid))
    result = fill(taking_whole("b", grid=grid), accept_changes=True)
    assert (result.failure == "ValueError: no b").all()
    assert (fill(taking_whole("b", grid=GRID | {"b": [10]})).status == 1).all()
    assert fill.solved == []


def test_results_with_other_whole_axes_merge(fill, tmp_path):
    fill(taking_whole("b", grid=GRID | {"b": [10]}), "one.nc")
    fill(taking_whole("b", grid=GRID | {"b": [20, 30]}), "two.nc")
    merge([tmp_path / "one.nc", tmp_path / "two.nc"], tmp_path / "result.nc")
    assert_right(fill(taking_whole("b")), taking_whole("b"))
    assert fill.solved == []


def test_skipped_cells_are_never_solved_and_a_changed_rule_loses_nothing(fill, tmp_path):
    path, study = tmp_path / "result.nc", taking_whole("c", skip=lambda a, b: b > 10 * a)
    fill(study, stop_after=1)
    assert read_status(path).counts() == Counts(1, 0, 5, skipped=6)
    result = fill(study)
    assert all(b <= 10 * a for _, a, b in fill.solved)
    assert_right(result, study)
    assert result.status.flag_meanings == "pending done failed skipped"

    fill(taking_whole("c"))
    assert len(fill.solved) == 6
    assert_right(fill(study), study)
    assert read_status(path).counts() == merge([path], tmp_path / "copy.nc") == Counts(6, 0, 0, skipped=6)
    assert_right(fill(taking_whole("c")), taking_whole("c"))
    assert fill.solved == []


@pytest.mark.parametrize("whole", [(), ("b",), ("a", "b")])
def test_a_fixed_value_becomes_an_axis_and_back_without_losing_a_cell(fill, tmp_path, whole):
    study = taking_whole(*whole, grid=GRID | {"c": [100]})
    fill(study.replace(b=20, draws=1))
    fill(study.replace(b=20, draws=3), stop_after=100)
    for changed in (study.replace(b=[20]), study.replace(b=[20], a=2), study.replace(b=20, draws=3)):
        assert_right(fill(changed), changed)
        assert fill.solved == []
    assert not (tmp_path / "result.checkpoints").exists()

    fill(study)
    for changed in (study.replace(b=30), study.replace(b=[10, 30], a=1), study):
        assert_right(fill(changed), changed)
        assert fill.solved == []


def test_only_the_new_labels_of_a_former_fixed_value_are_solved(fill, tmp_path):
    study = taking_whole().replace(a=1, c=100)
    fill(study.replace(b=20))
    with pytest.raises(InputError, match="the value that 'b' had is not known to be on its axis"):
        fill(study.replace(b=[10, 30]))
    fill(study, stop_after=0)
    assert read_status(tmp_path / "result.nc").counts() == Counts(2, 0, 4)
    assert_right(fill(study), study)
    assert {b for _, b in fill.solved} == {10, 30}
    assert_right(fill(study.replace(b=40)), study.replace(b=40))
    assert fill.solved == [(0,), (1,)]


def test_a_change_that_comes_with_a_move_is_still_refused(fill):
    study = taking_whole().replace(a=1, c=100)
    fill(study.replace(b=20))
    with pytest.raises(InputError, match="'a' changed from 1 to 2"):
        fill(study.replace(a=2))
