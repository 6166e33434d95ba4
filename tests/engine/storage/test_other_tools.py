"""Results that other programs have rewritten or hold open, and names that NetCDF spells its own way."""

import json

import netCDF4
import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError, Study


def mixed(rng, *, draw, x, word, on):
    row = xr.DataArray(rng.random(2), coords={"n": [1, 2]})
    return {"y": x * rng.random(), "z": x + 1j * draw, "ok": on, "count": draw, "text": word, "row": row}


def study(draws=2, seed=0):
    return Study(mixed, grid={"x": [1, 2], "word": ["a", "é"], "on": [True]}, draws=draws, seed=seed)


REWRITES = {
    "saved again": (lambda ds: ds, {}, 0),
    "transposed": (lambda ds: ds.transpose(*reversed(list(ds.dims))), {}, 0),
    "sorted": (lambda ds: ds.sortby(["draw", "x"], ascending=False), {}, 0),
    "cut": (lambda ds: ds.sel(draw=[1]), {}, 4),
    "selected": (lambda ds: ds.sel(x=2, draw=0), {}, 6),
    "masked": (lambda ds: ds.where(ds.x == 1), {}, 4),
    "classic": (lambda ds: ds, {"format": "NETCDF3_64BIT"}, 0),
    "compressed": (lambda ds: ds, {"encoding": {"z": {"zlib": True}, "y": {"_FillValue": -9.0}}}, 0),
    "packed": (lambda ds: ds, {"encoding": {"y": {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1}}}, 8),
}


@pytest.mark.parametrize("name", REWRITES)
def test_a_rewritten_result_continues_and_only_what_it_has_lost_is_solved_again(fill, tmp_path, name):
    change, options, lost = REWRITES[name]
    right = fill(study())
    change(xr.load_dataset(tmp_path / "result.nc")).drop_encoding().to_netcdf(
        tmp_path / "result.nc", **options
    )
    xr.testing.assert_equal(fill(study()), right)
    assert len(fill.solved) == lost


def test_inner_labels_that_a_tool_has_reordered_are_not_mixed_up(fill, tmp_path):
    fill(study())
    xr.load_dataset(tmp_path / "result.nc").sortby("n", ascending=False).to_netcdf(tmp_path / "result.nc")
    with pytest.raises(InputError, match="'row' has other labels"):
        fill(study(3))


@pytest.mark.parametrize("history", ["Mon Jan 5: ncatted [1]\n{}", "{}\nMon Jan 5: cdo copy", "{}; edited"])
def test_accepted_changes_and_added_attributes_outlast_a_tools_history(fill, tmp_path, history):
    fill(study())
    fill(study(seed=1), accept_changes=True)
    with netCDF4.Dataset(tmp_path / "result.nc", "a") as file:
        file.setncatts({"history": history.format(file.history), "title": "Trial", "run": 7})
    result = fill(study(3, seed=1))
    assert (result.title, result.run, len(json.loads(result.history))) == ("Trial", 7, 1)


def test_names_that_netcdf_normalises_keep_their_spelling_and_continue(fill):
    ohm, accent = "R_\u2126", "de\u0301lai"

    def function(rng, **given):
        return {accent: xr.DataArray([given[ohm]], coords={f"{accent}s": [5]})}

    fill(Study(function, grid={ohm: [50]}, draws=1))
    result = fill(Study(function, grid={ohm: [50, 75]}, draws=1))
    assert fill.solved == [(0, 75)]
    assert result[accent].sel({ohm: 75, f"{accent}s": 5}) == 75
    with pytest.raises(InputError, match="as the same name"):
        fill(Study(lambda rng: {"\u2126": 1, "\u03a9": 2}, grid={}, draws=1), "other.nc")


@pytest.mark.parametrize("name", ["r", "c", "ri"])
def test_an_axis_of_two_values_is_not_taken_for_the_parts_of_a_complex_number(fill, name):
    result = fill(Study(lambda rng, **given: {"y": given[name] / 2}, grid={name: [1, 2]}, draws=1))
    assert result.y.values.tolist() == [[0.5, 1.0]]


def test_a_result_with_strings_continues_while_this_process_has_it_open(fill, tmp_path):
    right = fill(study())
    with xr.open_dataset(tmp_path / "result.nc") as held:
        for draws in (2, 2, 2, 3):
            assert fill(study(draws)).sizes["draw"] == draws
        np.testing.assert_array_equal(held.text, right.text)
