import numpy as np
import pytest
import xarray as xr

import mcstudy


def tries(**outputs):
    """One draw, with the outputs along three thresholds."""
    variables = {name: (("draw", "threshold"), [values]) for name, values in outputs.items()}
    return xr.Dataset(variables, coords={"threshold": [0.1, 0.5, 0.9]})


@pytest.mark.filterwarnings("ignore:Some cells")
@pytest.mark.parametrize("over", [["threshold"], ["threshold", "scheme"]])
def test_best_matches_a_plain_search_and_carries_the_other_outputs(result, over):
    best = result.mc.best("ee", over=over).to_dataframe().dropna(subset="ee")
    table = result.to_dataframe().reset_index().query("feasible")
    kept = [dim for dim in ("draw", "scheme") if dim not in over]
    expected = table.loc[table.groupby(kept).ee.idxmax()]
    for name in ("ee", "chains", *over):
        np.testing.assert_array_equal(best[name], expected[name])


def test_infeasible_failed_and_pending_stay_distinct_gaps(result):
    result["feasible"][2] = False
    best = result.mc.best("ee", over="threshold")
    gaps = best.isel(draw=xr.DataArray([0, 1, 2]), scheme=xr.DataArray([0, 1, 0]))
    assert gaps.status.values.tolist() == [2, 0, 1]
    assert not gaps.feasible.any()
    assert all(gaps[name].isnull().all() for name in ("ee", "chains", "threshold"))


def test_best_warns_when_it_has_not_seen_every_candidate(result):
    with pytest.warns(UserWarning, match="pending or failed"):
        result.mc.best("ee", over="scheme", where=True)


def test_best_minimizes_takes_the_first_of_equals_and_passes_over_nan():
    ds = tries(crb=[np.nan, np.inf, np.inf], note=["a", "b", "c"])
    ds["beam"] = (("draw", "threshold", "angle"), np.arange(6).reshape(1, 3, 2) * 1j)
    best = ds.mc.best("crb", over="threshold", minimize=True)
    assert (best.threshold.item(), best.note.item(), best.beam.values.tolist()) == (0.5, "b", [[2j, 3j]])
    assert tries(crb=[3.0, 1.0, 2.0]).mc.best("crb", over="threshold", minimize=True).crb == 1


def test_the_papers_procedure_ignores_feasibility_and_does_not_look_again():
    def pick(rates):
        ds = tries(ee=[1.0, 3.0, 2.0], sum_rate=rates, feasible=[True, False, True])
        return ds.mc.best_then_filter("ee", over="threshold", above={"sum_rate": 8})

    kept, dropped = pick([12.0, 9.0, 10.0]), pick([12.0, 8.0, 10.0])
    assert (kept.ee.item(), kept.feasible.item(), kept.strictly_feasible.item()) == (3, True, False)
    assert dropped.mc.summary().ee.sel(statistic="count") == 0


def test_the_papers_procedure_then_takes_the_best_start_that_passes():
    first = tries(ee=[1.0, 5.0, 2.0], sum_rate=[9.0, 7.0, 9.0], feasible=[True] * 3)
    second = tries(ee=[1.0, 1.5, 1.2], sum_rate=[9.0, 9.0, 9.0], feasible=[True] * 3)
    ds = xr.concat([first, second], xr.DataArray(["chirp", "zf"], dims="start"))
    best = ds.mc.best_then_filter("ee", over="threshold", above={"sum_rate": 8}, then_over="start")
    assert (best.ee.item(), best.start.item(), best.threshold.item()) == (1.5, "zf", 0.5)


def test_where_nothing_counts_each_type_has_its_own_gap_and_labels_stay_coordinates():
    ds = tries(ee=[np.nan] * 3, ok=[True] * 3, note=["a"] * 3, steps=[5] * 3)
    best = ds.mc.best("ee", over="threshold")
    assert (best.ok.dtype, best.ok.item(), best.note.item()) == (bool, False, "")
    assert np.isnan(best.steps.item())
    assert "threshold" in best.coords


@pytest.mark.filterwarnings("ignore:Some cells")
def test_names_and_units_outlive_the_choice_and_a_comparison(result):
    best = result.mc.best("ee", over="threshold")
    assert best.ee.attrs == result.ee.attrs
    compared = best.mc.compare("scheme", "rsma", "sdma")
    assert (compared.ee.long_name, compared.ee.difference_units) == ("Energy efficiency", "bit/s/Hz/W")
    assert compared.attrs["compared"] == '["scheme", "rsma", "sdma"]'


@pytest.mark.parametrize(
    "reduce",
    [
        lambda ds: ds.mc.summary(),
        lambda ds: ds.mc.summary().sel(statistic="mean"),
        lambda ds: ds.mc.summary().sel(statistic="mean", drop=True),
        lambda ds: ds.mean("draw"),
    ],
)
def test_the_best_mean_may_have_some_infeasible_draws_and_is_on_the_front(reduce):
    ee, feasible = [[1, 4, 2, 9], [1, 5, 3.9, 9], [1, 4.5, 0, 9]], [[1, 0, 1, 0], [1, 1, 1, 0], [1, 1, 1, 0]]
    dims = ("draw", "bits")
    means = reduce(
        xr.Dataset({"ee": (dims, ee), "feasible": (dims, np.array(feasible, bool))}, {"bits": [2, 4, 6, 8]})
    )
    best = means.mc.best("ee", over="bits")
    xr.testing.assert_equal(best, means.sel(bits=4))
    assert means.mc.pareto("ee", over="bits").values.tolist() == [False, True, False, False]


@mcstudy.declare(
    outputs={"error": mcstudy.Output(better="lower", long_name="Error"), "rate": mcstudy.Output()}
)
def with_an_error(rng, *, level):
    return {"error": abs(level - 2.0), "rate": float(level)}


@pytest.mark.parametrize("is_stored", [False, True])
def test_an_output_says_which_way_is_better_but_not_for_what_is_computed_from_it(run, is_stored):
    study = mcstudy.Study(with_an_error, grid={"level": [1, 2, 4]}, draws=1)
    ds = run(study) if is_stored else study.lazy().compute(scheduler="synchronous")
    ds["accuracy"] = (-ds.error).assign_attrs(ds.error.attrs)
    for data in (ds, ds.mc.summary()):
        assert [data.mc.best(name, over="level").level.item() for name in ("error", "accuracy", "rate")] == [
            2,
            2,
            4,
        ]
        assert [
            data.mc.best("error", over="level", minimize=each).level.item() for each in (True, False)
        ] == [2, 4]
        assert data.mc.pareto(["error", "rate"], over="level").values.ravel().tolist() == [False, True, True]


def test_a_radio_result_of_the_first_release_knows_that_a_lower_crb_is_better():
    ds = tries(ee=[1.0] * 3, sum_rate=[1.0] * 3, feasible=[True] * 3, crb=[2.0, 1.0, 3.0])
    assert ds.mc.best("crb", over="threshold").crb == 3
    assert (
        ds.assign(status=ds.feasible.astype("i1"))
        .assign_attrs(format_version=1)
        .mc.best("crb", over="threshold")
        .crb
        == 1
    )
