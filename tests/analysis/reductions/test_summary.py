import re

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import mcstudy
from mcstudy.analysis import cells
from mcstudy.errors import InputError


def draws(**outputs):
    return xr.Dataset(
        {name: (("draw", "trial")[: np.ndim(values)], values) for name, values in outputs.items()}
    )


def numbers(statistics, *names):
    return [statistics.sel(statistic=name).item() for name in names]


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_summary_agrees_with_scipy_on_the_feasible_finished_draws(result, confidence):
    cell = result.sel(scheme="rsma", threshold=0.5)
    values = cell.ee.values[cell.feasible.values]
    low, high = stats.ttest_1samp(values, 0).confidence_interval(confidence)
    summary = result.mc.summary(confidence=confidence).ee.sel(scheme="rsma", threshold=0.5)
    assert numbers(summary, "mean", "low", "high", "median", "std") == pytest.approx(
        [values.mean(), low, high, np.median(values), values.std(ddof=1)], rel=1e-9
    )
    assert numbers(summary, "count", "infeasible", "failed", "pending") == [
        len(values),
        29 - len(values),
        1,
        0,
    ]
    assert summary.attrs["units"] == "bit/s/Hz/W"


@pytest.mark.parametrize("hits", [0, 1, 7, 12])
@pytest.mark.parametrize("confidence", [0.6, 0.95])
def test_share_agrees_with_scipy(hits, confidence):
    share = draws(feasible=np.arange(12) < hits).mc.share(confidence=confidence)
    low, high = stats.binomtest(hits, 12).proportion_ci(confidence)
    assert numbers(share, "mean", "low", "high", "count") == pytest.approx(
        [hits / 12, low, high, 12], abs=1e-9
    )


def test_share_leaves_out_unfinished_cells_and_takes_a_condition(result):
    assert (result.mc.share().sel(statistic="count") == 29).all()
    served = (result.ee > 5) & result.feasible
    xr.testing.assert_allclose(
        result.mc.share(served).sel(statistic="mean", drop=True), served.sum("draw") / 29
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "outputs",
    [
        {"rate": [0.5, 2, np.nan, 3]},
        {"rate": [0.5, 2, np.nan, 3], "feasible": [True, True, False, True]},
        {"rate": [0.5, 2, 9, 3], "feasible": [True, True, False, True]},
    ],
)
def test_an_outage_warns_of_draws_without_a_design_and_its_advice_counts_them(outputs):
    ds = draws(**outputs)
    with pytest.warns(UserWarning, match="In 1 cells") as said:
        ds.mc.share(ds.rate < 1)
    advice = re.findall(r"(share\(condition .*?\)) (?:counts|does)", str(said[0].message))
    shares = [eval(f"ds.mc.{each}", {"ds": ds, "condition": ds.rate < 1}) for each in advice]
    assert [numbers(each, "mean", "count") for each in shares] == [[0.5, 4], [0.25, 4]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_of_first_release", [False, True])
def test_an_output_picked_without_its_flags_warns(result, is_of_first_release):
    if is_of_first_release:
        result.attrs = {
            "format_version": 1,
            "structure": '{"outputs": {"ee": {}, "chains": {}, "feasible": {}}}',
        }
    else:
        result.ee.attrs["ancillary_variables"] = result.chains.attrs["ancillary_variables"] = (
            "status feasible"
        )
    for reduce in (
        lambda ds: ds.mc.summary(),
        lambda ds: ds.mc.rms("ee"),
        lambda ds: ds.mc.table(),
    ):
        with pytest.warns(UserWarning, match="has lost 'feasible',"):
            reduce(result[["ee"]])
    with pytest.warns(UserWarning, match="has lost 'status',"):
        result[["chains"]].mc.summary(where=True)
    result[["ee"]].mc.summary(where=True)  # Its missing cells are NaN.
    xr.testing.assert_equal(result[["ee", "status", "feasible"]].mc.summary().ee, result.mc.summary().ee)


def test_a_field_of_bits_has_no_mean_unless_asked_for(result):
    result["violations"] = result.chains.assign_attrs(flag_masks=[1, 2, 4])
    assert "violations" not in result.mc.summary()


@pytest.mark.filterwarnings("error")
def test_no_draws_one_draw_and_infinity_give_gaps():
    values = [[1.0, 1.0, np.inf], [2.0, 2.0, 2.0]]
    summary = draws(value=values, feasible=[[False, True, True], [False, False, True]]).mc.summary().value
    expected = {
        "mean": [np.nan, 1, np.inf],
        "median": [np.nan, 1, np.inf],
        "low": [np.nan] * 3,
        "std": [np.nan] * 3,
        "count": [0, 1, 2],
    }
    for name, row in expected.items():
        np.testing.assert_array_equal(summary.sel(statistic=name), row)


def test_the_zeros_of_unfinished_integers_do_not_count(result):
    mean = result.mc.summary(where=True).chains.sel(statistic="mean", drop=True)
    xr.testing.assert_allclose(mean, result.chains.sum("draw") / 29)


def test_tiny_probabilities_keep_their_spread():
    summary = draws(miss=[1e-200, 3e-200]).mc.summary().miss
    assert numbers(summary, "std") == pytest.approx([2**0.5 * 1e-200], rel=1e-12, abs=0)


def test_flags_that_where_turned_into_floats_still_count(result):
    masked = result.where(result.draw < 20)
    counts = masked.mc.summary().ee.sel(statistic="count", drop=True)
    xr.testing.assert_equal(counts, result.feasible.sel(draw=slice(19)).sum("draw").astype(float))


def test_slabs_and_lazy_data_give_the_same_reductions(result, monkeypatch):
    def reductions(ds):
        return [ds.mc.summary(), ds.mc.best("ee", over="threshold"), ds.mc.compare("scheme", "rsma", "sdma")]

    whole = reductions(result)
    monkeypatch.setattr(cells, "SLAB_BYTES", 1000)
    for sliced, expected in zip(reductions(result.chunk(draw=10)), whole, strict=True):
        xr.testing.assert_identical(sliced, expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ds: ds.mc.summary("eee"), "Did you mean 'ee'"),
        (lambda ds: ds.mc.summary(confidence=95), "not 95"),
        (lambda ds: ds.sel(draw=3).mc.summary(), r"draw=\[0\]"),
        (lambda ds: ds.mc.summary(where=ds.ee), "boolean DataArray"),
        (lambda ds: ds.mc.summary(where=ds.feasible.isel(draw=[1, 2])), "same labels"),
        (lambda ds: ds.mc.share("ee"), "boolean"),
        (lambda ds: ds.mc.best("ee", over="treshold"), "Did you mean 'threshold'"),
        (lambda ds: ds.mc.compare("scheme", "rsma", "smda"), "Did you mean 'sdma'"),
        (lambda ds: ds.mc.compare("scheme", "rsma", "sdma", pool="draw"), "different dimensions"),
        (lambda ds: ds.mc.best_then_filter("ee", over="threshold", above=8), "not 8"),
        (lambda ds: ds.mc.pareto(over="threshold"), "maximize"),
    ],
)
def test_bad_input_names_its_cause(result, call, message):
    with pytest.raises(InputError, match=message):
        call(result)


def test_a_lazy_study_is_reduced_with_one_call_for_each_cell(tmp_path):
    log = tmp_path / "calls"

    def simulate(rng, *, gain):
        with log.open("a") as file:
            file.write(".")
        value = gain * rng.random()
        return {"value": value, "square": value**2}

    lazy = mcstudy.Study(simulate, grid={"gain": [1, 3]}, draws=5).lazy()
    log.write_text("")
    assert lazy.mc.compare("gain", 3, 1).value.sel(statistic="gain") == pytest.approx(2)
    assert len(log.read_text()) == 10


@pytest.mark.parametrize("confidence", [0, 1, 1.5, "95%"])
def test_a_confidence_that_is_no_probability_is_refused(result, confidence):
    with pytest.raises(InputError, match="between 0 and 1"):
        result.mc.summary(confidence=confidence)


def test_a_name_that_reductions_need_is_refused(result):
    for taken in (result.assign(statistic=result.ee), result.expand_dims("statistic")):
        with pytest.raises(InputError, match="Rename"):
            taken.mc.summary()


def test_a_summary_says_its_kind_of_interval_and_the_range_of_its_draws():
    summary = draws(y=[-3.0, -1.0, 50.0], feasible=[True, True, False]).mc.summary()
    assert (summary.y.interval, summary.y.actual_range) == ("student_t", [-3, -1])
    assert summary.feasible.attrs["interval"] == "binomial"
    assert numbers(draws(y=np.empty(0)).mc.summary().y, "count") == [0]


def test_inner_dimensions_are_not_axes_of_the_grid(result):
    result["taps"] = result.ee.expand_dims(tap=2, axis=-1)
    assert cells.axes(result) == ["scheme", "threshold"]
    with pytest.raises(InputError, match="inner dimension 'tap'"):
        result.mc.best("taps", over="threshold")


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ({}, {}),
        ({"units": "dB"}, {"units": "dB"}),
        ({"long_name": "Twice"}, {"long_name": "Twice", "units": "bit/s/Hz/W"}),
    ],
)
def test_a_derived_quantity_loses_the_name_that_it_only_inherited(result, given, kept):
    result.attrs["structure"] = '{"outputs": {"chains": {}, "ee": {}}}'
    result["derived"] = (2 * result.ee).assign_attrs(result.ee.attrs | given)
    summary = result.mc.summary()
    assert {key: value for key, value in summary.derived.attrs.items() if key in result.ee.attrs} == kept
    assert summary.ee.attrs["long_name"] == "Energy efficiency"
    assert "long_name" in result.derived.attrs
