"""Outputs that come, go, widen or grow between cells and between runs."""

import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError, Output, Study, declare
from mcstudy.engine.definition import limits
from mcstudy.engine.storage.merge import merge
from mcstudy.engine.storage.overview import status_lines
from mcstudy.study import definition_of

NEW = {"real": np.nan, "count": 2**62 + 1, "flag": False, "text": "a", "phase": 1j, "row": np.array([0, 1])}


def returning(outputs, draws):
    return Study(lambda rng: outputs, grid={}, draws=draws)


def test_new_outputs_of_every_type_are_added_and_the_cells_that_lack_them_are_marked(
    fill, tmp_path, monkeypatch
):
    monkeypatch.setattr(limits, "SLAB_BYTES", 300)
    fill(returning({"y": 1.0}, 3))
    fill(returning({"y": 1.0, **NEW}, 5), accept_changes=True)
    fill(returning({"y": 1.0, **NEW}, 2))  # The marks and the values survive a stay in a checkpoint.
    result = fill(returning({"y": 1.0, **NEW}, 6))
    assert fill.solved == [(5,)]
    assert (result.y == 1).all()
    for name in NEW:
        assert (
            result[result[name].ancillary_variables.split()[-1]].values.tolist() == [True] * 3 + [False] * 3
        )
        assert (result.text[:3] == "").all() if name == "text" else result[name][:3].isnull().all()
    assert (result.flag[3:] == 0).all()
    assert result.flag.attrs["flag"] == 1
    assert (result.row[3:] == [0, 1]).all()
    assert xr.load_dataset(tmp_path / "result.nc", mask_and_scale=False)["count"][3].item() == 2**62 + 1
    assert (
        "3 of 6 done cells, in draws 0 to 2, lack 'real', 'count'" in status_lines(tmp_path / "result.nc")[3]
    )
    merge([tmp_path / "result.nc"], tmp_path / "copy.nc")
    xr.testing.assert_equal(*(xr.load_dataset(tmp_path / name) for name in ("result.nc", "copy.nc")))


def test_a_dropped_output_keeps_its_values(fill):
    fill(returning({"y": 1.0, "old": 7}, 2))
    result = fill(returning({"y": 1.0}, 3), accept_changes=True)
    np.testing.assert_array_equal(result.old, [7, 7, np.nan])


def test_a_declared_output_is_added_although_no_cell_is_left_to_solve(fill):
    def study(*names):
        outputs = dict.fromkeys(names, Output(bool))
        return Study(declare(outputs=outputs)(lambda rng: dict.fromkeys(names, True)), grid={}, draws=2)

    fill(study("old"))
    result = fill(study("old", "new"), accept_changes=True)
    assert fill.solved == []
    assert result.old.dtype == bool
    assert result.new.isnull().all()


@pytest.mark.parametrize("values", [(True, 2, 2.5), (2.5, True, 2), (0, 1j, 0.5), (np.int8(1), False)])
def test_number_types_widen_between_cells_and_between_runs(fill, values):
    study = Study(lambda rng, draw: {"y": values[draw], "v": [values[draw]]}, grid={}, draws=len(values))
    fill(study.replace(draws=1))
    result = fill(study)
    assert result.y.values.tolist() == result.v.values[:, 0].tolist() == list(values)
    assert result.y.dtype.kind == np.array(values).dtype.kind
    layout = definition_of(study).layout()
    batch = definition_of(study).caller.solve(*layout.split(np.arange(layout.size))).block
    assert batch.values["y"].tolist() == list(values)


def test_a_change_that_no_type_can_hold_is_described_in_its_direction(fill):
    fill(returning({"y": 1.0}, 1))
    with pytest.raises(InputError, match=r"'y' was a scalar float64 and is now a scalar str.*--restart"):
        fill(returning({"y": "a"}, 2), accept_changes=True)
    assert fill(returning({"y": 1.0}, 1), accept_changes=True).y == 1


def test_cells_of_one_run_must_agree_on_their_names(fill):
    with pytest.raises(InputError, match=r"draw=1: the outputs were \['a'\] and are now \['b'\]"):
        fill(Study(lambda rng, draw: {"ab"[draw]: 1}, grid={}, draws=2))


def test_a_declared_inner_dimension_follows_the_axis_that_sizes_it(fill, tmp_path):
    def outputs(values):
        return {"rate": Output(dims=["user"], coords={"user": range(max(values["users"]))})}

    def study(*counts):
        @declare(outputs=outputs)
        def rates(rng, users):
            return {"rate": [1.0] * users + [np.nan] * (max(counts) - users)}

        return Study(rates, grid={"users": counts}, draws=1)

    for counts, solved in [((1, 2), 2), ((1, 2, 3), 1), ((1,), 0), ((3, 2), 0)]:
        result = fill(study(*counts), accept_changes=True)
        assert len(fill.solved) == solved
        xr.testing.assert_equal(result, study(*counts).lazy().compute())
