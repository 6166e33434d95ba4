"""Any output survives the trip through checkpoints and the result file."""

import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError, Output, Study, declare
from mcstudy.engine.definition import limits
from mcstudy.study import definition_of


@declare(whole=["level", "gain"], axes={"level": {"units": "dB"}, "angle": {"units": "rad"}})
def everything(rng, *, draw, flag, word, level, gain):
    matrix = rng.normal(size=(2, 3)) + 1j * rng.normal(size=(2, 3))
    return {
        "real": [np.nan, np.inf, -1.5][draw],
        "large": 2**62 + draw,
        "unsigned": np.uint64(2**64 - 1),
        "truth": flag,
        "text": word * (1 + 50 * draw),
        "phase": complex(np.inf, draw),
        "table": level[:, None] * gain,
        "along": xr.DataArray(gain, dims="gain"),
        "matrix": xr.DataArray(
            matrix, coords={"user": ["a", "é"], "angle": [0.1, 0.2, 0.3]}, attrs={"units": "V"}
        ),
        "words": xr.DataArray(["x", ""], coords={"user": ["a", "é"]}),
    }


def test_every_type_round_trips_in_many_slabs_and_again_after_reordering(run, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SLAB_BYTES", 6000)
    grid = {"gain": [1.0, 2.0, 3.0], "flag": [True, False], "word": ["", "ü/$"], "level": [1, 10]}
    study = Study(everything, grid=grid, draws=3)
    result = run(study)
    xr.testing.assert_equal(result, study.lazy().compute())
    cell = result.sel(draw=1, flag=False, word="ü/$", level=10, gain=2.0)
    rng, arguments = study.arguments(draw=1, flag=False, word="ü/$")
    np.testing.assert_array_equal(cell["matrix"], everything(rng, **arguments)["matrix"])
    expected = {"real": np.inf, "large": 2**62 + 1, "unsigned": 2**64 - 1, "truth": False, "text": "ü/$" * 51}
    expected |= {"phase": complex(np.inf, 1), "table": 20, "along": 2}
    assert {name: cell[name].item() for name in expected} == expected
    assert (cell.truth.dtype, cell.matrix.units, cell.level.units) == (bool, "V", "dB")

    assert result.angle.units == study.lazy().angle.units == "rad"

    plain = xr.load_dataset(tmp_path / "result.nc")
    assert plain.matrix.dims == ("draw", "flag", "word", "level", "gain", "user", "angle", "complex")
    assert (plain.status.dtype, plain.status.flag_meanings) == (np.int8, "pending done failed")

    assert plain.matrix.encoding["contiguous"], "auto_complex=True crashes on chunks"

    turned = {name: labels[::-1] for name, labels in reversed(grid.items())}
    xr.testing.assert_equal(
        run(Study(everything, grid=turned, draws=3)),
        result.reindex(turned).transpose("draw", "word", "flag", ...),
    )


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"y": 1.0}, {"y": "a"}, "'y' was a scalar float64 and is now a scalar str"),
        ({"y": np.ones(2)}, {"y": np.ones(3)}, r"\(y_dim_0: 2\) and is now float64 of shape \(y_dim_0: 3\)"),
        ({"y": 1.0}, {"z": 1.0}, r"were \['y'\] and are now \['z'\]"),
        ({"y": xr.DataArray([1], {"n": [1]})}, {"y": xr.DataArray([1], {"n": [2]})}, "other labels"),
        ({"y": 1.0}, 1.0, "must return a dict"),
        ({"y": 1.0}, {"y": None}, "'y' is None"),
        ({"y": 1}, {"y": 2**70}, "does not fit int64"),
        ({"y": "a"}, {"y": "a\0b"}, "cannot store"),
        ({"x": 1.0}, None, "name of an axis"),
        ({"status": 1.0}, None, "cannot name an output"),
        ({}, None, "no outputs"),
    ],
)
def test_an_unusable_output_gets_a_clear_error(first, second, message):
    study = Study(lambda rng, x: (first, second)[x], grid={"x": [0, 1]}, draws=1)
    with pytest.raises(InputError, match=message):
        definition_of(study).caller.solve(*definition_of(study).layout().split(np.arange(2)))


def test_a_change_between_tasks_stops_the_run_and_names_the_cell(run):
    with pytest.raises(InputError, match=r"cell draw=0, x=\d: the output 'y' was"):
        run(Study(lambda rng, x: {"y": np.ones(x)}, grid={"x": [1, 2]}, draws=1))


@pytest.mark.parametrize(("value", "message"), [(1.5, "is float64"), ([1, 2], r"\(2,\)"), (300, "not fit")])
def test_a_declared_output_is_not_silently_cut(value, message):
    function = declare(outputs={"y": Output(np.int8)})(lambda rng: {"y": value})
    with pytest.raises(InputError, match=message):
        Study(function, grid={}, draws=1).lazy().compute()


def test_a_reused_buffer_and_a_changing_key_order_do_no_harm():
    buffer = np.zeros(1)

    def function(rng, draw):
        buffer[0] = draw
        return {"y": buffer, "n": draw} if draw % 2 else {"n": draw, "y": buffer}

    study = Study(function, grid={}, draws=4)
    values = (
        definition_of(study).caller.solve(*definition_of(study).layout().split(np.arange(4))).block.values
    )
    assert values["y"].ravel().tolist() == values["n"].tolist() == [0, 1, 2, 3]
