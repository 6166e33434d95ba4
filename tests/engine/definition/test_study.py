"""Defining a study, and computing it lazily."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcstudy import InputError, Output, Study, declare
from mcstudy.engine.definition import limits
from mcstudy.engine.definition.caller import generator
from mcstudy.engine.definition.layout import Layout
from mcstudy.study import definition_of


def noise(rng, *, x=0, snr_db=0):
    return {"y": rng.normal()}


def anything(rng, **parameters):
    return {"y": 0.0}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {"snr_bd": [1]}}, "no parameter 'snr_bd'. Did you mean 'snr_db'"),
        ({"grid": {"x": []}}, "'x' is empty"),
        ({"grid": {"x": [0.3, 0.1 + 0.2]}}, "0.3 more than once"),
        ({"grid": {"x": [1, "inf"]}}, "mixes int and str"),
        ({"grid": {"x": [1, None]}}, "cannot use None"),
        ({"grid": {"x": [1.0, np.nan]}}, "cannot use nan"),
        ({"grid": {"x": [(4, 8)]}}, "as a dict"),
        ({"grid": {"x": "abc"}}, "belongs in `fixed`"),
        ({"grid": {"x": {1, 2}}}, "must be a list"),
        ({"grid": {"x": np.ones((2, 2))}}, "1-D"),
        ({"grid": [1]}, "must be a dict"),
        ({"fixed": {"x": 2}}, "both an axis and a fixed value"),
        ({"fixed": {"draw": 2}}, "'draw' cannot be set"),
        ({"draws": 0}, "at least 1, not 0"),
        ({"draws": 2.5}, "not 2.5"),
        ({"seed": -1}, "not -1"),
        ({"seed": None}, "not None"),
        ({"draws": 10**12}, "estimated 9 TB"),
        ({"grid": {"x": range(10**12)}}, "too large"),
        ({"grid": {"x": range(10**4), "snr_db": range(10**4)}, "draws": 100}, "10,000,000,000 cells"),
    ],
)
def test_a_bad_definition_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        Study(noise, **{"grid": {"x": [1]}, "draws": 1} | changes)


@pytest.mark.parametrize("name", ["method", "tolerance", "drop", "rank", "mean", "size", "status", "a/b", ""])
def test_names_that_xarray_or_the_file_reserve_are_refused(name):
    with pytest.raises(InputError, match="cannot name an axis"):
        Study(anything, grid={name: [1]}, draws=1)


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda rng, x, gain: 0, "needs 'gain'"), (lambda x: 0, "generator first"), (3, "Python function")],
)
def test_a_function_that_cannot_be_called_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        Study(function, grid={"x": [1]}, draws=1)


def test_a_result_above_the_size_limit_is_refused_before_solving():
    @declare(outputs={"y": Output(dims=["n"], coords={"n": range(10**4)})})
    def wide(rng):
        raise AssertionError

    with pytest.raises(InputError, match="8 TB"):
        Study(wide, grid={}, draws=10**8).lazy()


def test_computed_labels_can_be_selected_as_written():
    grid = {"x": np.arange(-1, 1.01, 0.05), "snr_db": np.float32([0.1, 1e-20])}
    study = Study(noise, grid=grid, draws=1)
    assert study.grid["x"] == [number / 20 for number in range(-20, 21)]
    assert study.grid["snr_db"] == [0.1, 1e-20]


def test_replace_moves_values_between_axes_and_fixed_and_keeps_what_labels_stand_for():
    study = Study(anything, grid={"bits": {"even": (4, 4), "odd": (3, 5)}, "rule": ["a", noise]}, draws=2)
    changed = study.replace(draws=5, bits=["odd"], rule="noise", gain=np.array([1, 2]))
    assert dict(changed.grid) == {"bits": {"odd": (3, 5)}, "gain": [1, 2]}
    assert (dict(changed.fixed), changed.draws) == ({"rule": noise}, 5)
    assert (study.grid["rule"], study.draws) == (["a", noise], 2)


def test_the_random_stream_is_pinned():
    """OnDisk results can only be extended while these stay the same."""
    assert generator(1, 0).bit_generator.random_raw() == 16261711324860449080
    assert generator(2**70, 7).bit_generator.random_raw() == 15678629273071701593


def test_every_point_of_a_draw_gets_the_same_untouched_generator_and_arguments():
    def greedy(rng, *, x, items, weights):
        items.append(x)
        weights += 1
        child = rng.spawn(1)[0] if x % 2 else rng
        small = rng.integers(100, dtype=np.uint32)
        return {"y": child.random() + small + len(items) + weights.sum()}

    study = Study(greedy, grid={"x": range(6)}, fixed={"items": [], "weights": np.zeros(2)}, draws=2, seed=3)
    layout = definition_of(study).layout()
    batched = definition_of(study).caller.solve(*layout.split(np.arange(12))).block.values["y"].reshape(2, 6)
    for draw, x in np.ndindex(2, 6):
        rng, arguments = study.arguments(draw=draw, x=x)
        assert batched[draw, x] == greedy(rng, **arguments)["y"]
    assert batched[0, 0] == batched[0, 2] != batched[1, 2]


def test_arguments_names_what_is_missing_or_unknown():
    study = Study(noise, grid={"x": [1, 2]}, draws=1)
    for labels, message in [({}, "which 'x'"), ({"x": 3}, "no value 3"), ({"xx": 1}, "Did you mean 'x'")]:
        with pytest.raises(InputError, match=message):
            study.arguments(draw=0, **labels)


def test_lazy_solves_only_the_slice_that_is_asked_for_and_prepares_once():
    seen = []

    @declare(
        whole=["level"],
        outputs={"y": Output(), "n": Output(int)},
        prepare=lambda values: seen.append("prepare"),
    )
    def function(rng, *, draw, x, level):
        seen.append((draw, x))
        return {"y": x + level, "n": draw}

    lazy = Study(function, grid={"level": [0.5, 0.25], "x": [1, 2, 3]}, draws=4).lazy()
    assert seen == []
    assert lazy.y.dims == lazy.status.dims == ("draw", "x", "level")
    part = lazy.sel(x=2, draw=[1, 3]).compute()
    assert seen[0] == "prepare"
    assert sorted(seen[1:]) == [(1, 2), (3, 2)]
    assert part.y.values.tolist() == [[2.5, 2.25]] * 2
    assert part.n.values.tolist() == [[1, 1], [3, 3]]


def test_a_huge_lazy_study_is_built_from_few_tasks_and_one_probe():
    seen = []
    study = Study(lambda rng, x: seen.append(x) or {"y": 1 / x}, grid={"x": range(1, 1001)}, draws=10**5)
    assert study.lazy().y.data.npartitions <= 4096
    assert seen == [1]


def test_lazy_marks_a_failed_cell_and_also_runs_on_a_cluster(client):
    lazy = Study(lambda rng, x: {"y": 1 / x}, grid={"x": [0, 2]}, draws=1).lazy()
    for scheduler in ("sync", client):
        result = lazy.compute(scheduler=scheduler)
        np.testing.assert_array_equal(result.y, [[np.nan, 0.5]])
        assert result.status.values.tolist() == [[2, 1]]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(shape=st.lists(st.integers(1, 5), min_size=1, max_size=4), room=st.integers(1, 100))
def test_slabs_are_boxes_of_consecutive_cells_that_cover_the_grid(shape, room):
    layout = Layout(np.arange(shape[0]), {f"a{n}": list(range(size)) for n, size in enumerate(shape[1:])}, {})
    numbers, cells = np.arange(layout.size).reshape(shape), []
    for slab in layout.slabs(limits.SLAB_BYTES // room):
        assert numbers[slab.region].ravel().tolist() == list(range(slab.start, slab.stop))
        assert slab.stop - slab.start <= room
        cells += range(slab.start, slab.stop)
    assert cells == list(range(layout.size))
