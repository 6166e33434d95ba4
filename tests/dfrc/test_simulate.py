import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc
from mcstudy.dfrc.model import channels
from mcstudy.errors import InputError

THRESHOLDS = np.array([0, 0.5, 0.55, 1])


def cell(**parameters):
    return dfrc.simulate(np.random.default_rng(4), **parameters)


def test_a_threshold_does_not_depend_on_the_others():
    whole = cell(solver="relaxed", threshold=THRESHOLDS, csit_error=0.2)
    assert len(set(whole["chains"])) > 2
    for index, threshold in enumerate(THRESHOLDS):
        single = cell(solver="relaxed", threshold=threshold, csit_error=0.2)
        np.testing.assert_equal(single, {name: values[index] for name, values in whole.items()})


def test_a_measurement_does_not_depend_on_the_other_echoes():
    fields = {"solver": "radar_only", "extras": "measure", "pulses": 100}
    both, last = cell(reflection=np.array([0.1, 0.01]), **fields), cell(reflection=0.01, **fields)
    assert both["measured_pd"][0] == 1 > last["measured_pd"]
    np.testing.assert_equal(last, {name: values[1] for name, values in both.items()})


@pytest.mark.filterwarnings("ignore:The design is fitted")
def test_the_holdout_score_is_lower_on_average_and_equal_with_perfect_csit():
    perfect = cell()
    assert perfect["ee_holdout"] == perfect["ee"]
    cells = [
        dfrc.simulate(np.random.default_rng(seed), csit_error=0.2, csit_samples=10) for seed in range(10)
    ]
    assert 0.8 < np.mean([each["sum_rate_holdout"] / each["sum_rate"] for each in cells]) < 0.99


@pytest.mark.parametrize("scheme", ["rsma", "sdma", "noma", "oma", "multicast"])
def test_holdout_figures_are_the_same_design_and_order_on_fresh_samples(scheme):
    fields = {"scheme": scheme, "users": 3, "fairness": "max_min", "csit_error": 0.9, "csit_samples": 2}
    fields |= {"weights": (1, 2, 3), "reflection": 0.01}
    scenario, rng = dfrc.Scenario(**fields), np.random.default_rng(4)
    estimate = channels.draw_estimate(None, scenario, rng, 0)
    samples, fresh = (channels.draw_samples(None, scenario, estimate, rng, 2) for _ in range(2))
    design = dfrc.solve(scenario, samples, "radar_only")
    held = dfrc.evaluate(scenario, fresh, design.precoders, order=design.order)
    stored = cell(solver="radar_only", **fields)
    assert held.ee != design.ee
    for suffix, expected in (("", design), ("_holdout", held)):
        assert stored[f"worst_user_rate{suffix}"] == expected.user_rates.min()
        for name in ("ee", "sum_rate", "utility"):
            assert stored[name + suffix] == getattr(expected, name)
    for name in ("pd", "miss", "pd_target", "crb", "common_rate", "user_rates", "mismatch", "power_w"):
        assert np.array_equal(stored[name], getattr(design, name))
    assert stored["utility_per_w"] == design.utility / design.power_w


def test_every_declared_output_is_returned_and_the_design_can_be_had_again():
    extras = ("beampattern", "precoders", "time", "trace", "details", "measure")
    grid = {"threshold": [0.15, 1], "mode": ["detection", "tracking"]}
    fixed = {"extras": extras, "tau": {"detection": 7, "tracking": 65}, "pulses": 400}
    study = mcstudy.Study(dfrc.simulate, grid=grid, fixed=fixed, draws=2)
    labels = {"draw": 1, "mode": "tracking", "threshold": 0.15}
    stored = study.lazy().sel(labels).compute(scheduler="synchronous")
    design = dfrc.cell_design(study, **labels)
    assert (stored.ee, stored.feasible) == (design.ee, True)
    assert design.mismatch == pytest.approx(65, rel=1e-3)
    assert np.array_equal(stored.active, design.active)
    assert abs(stored.beampattern.idxmax("angle") - 45) < 5
    assert stored.measured_ee == pytest.approx(stored.measured_sum_rate / design.power_w)
    assert 0 < 5 * stored.measured_ee_se < stored.measured_ee < design.ee
    assert stored.relaxed_ee == pytest.approx(design.ee)
    assert dfrc.cell_design(study, draw=1, mode="tracking").ee == design.ee


@pytest.mark.parametrize(
    ("grid", "fixed", "cause"),
    [
        ({"bit": [4]}, {}, "Did you mean 'bits'"),
        ({"bits": [4, 1]}, {}, "distortion"),
        ({"solver": ["discrete", "sdp"]}, {}, "no solver 'sdp'"),
        ({"threshold": [0, 2]}, {}, "threshold"),
        ({"mode": ["tracking"]}, {"tau": {"detection": 7}}, "none for mode='tracking'"),
        ({"bits": [4]}, {"extras": ("beam",)}, "extras"),
        ({"users": [2, 3]}, {"extras": "precoders"}, "users cannot be an axis"),
        ({"pulses": [100]}, {}, "unless extras holds 'measure'"),
        ({"pulses": [100, 2]}, {"extras": "measure"}, "pulses must be at least"),
        ({"reflection": [0.1, -1]}, {}, "reflection"),
        ({"relative_tau": [0.5]}, {"tau": 7}, "Give one of them"),
        ({"scheme": ["rsma", "noma"]}, {"solver": "sdr"}, "'sdr'.*scheme='noma'"),
        ({"solver": ["discrete", "relaxed"]}, {"min_pd": 0.9}, "'relaxed'.*min_pd=0.9"),
    ],
)
def test_a_bad_study_is_refused_before_solving(grid, fixed, cause):
    with pytest.raises(InputError, match=cause):
        mcstudy.Study(dfrc.simulate, grid=grid, fixed=fixed, draws=1).lazy()


def test_transmittable_is_the_power_constraint_alone():
    def constant(scenario, channels, gain):
        return gain * dfrc.scale_to_power(scenario, np.ones((8, 3))), np.ones(8)

    exact, loud = (cell(solver=constant, gain=gain, tau=0) for gain in (1, 1.01))
    assert (exact["feasible"], exact["transmittable"], loud["transmittable"]) == (False, True, False)


def test_axes_have_their_labels_and_units():
    grid = {"max_crb": [1e-5], "min_user_rate": [1], "relative_tau": [0.5]}
    result = mcstudy.Study(dfrc.simulate, grid=grid, fixed={"solver": "radar_only"}, draws=1).lazy()
    assert result.max_crb.attrs == {"long_name": "CRB limit", "units": "rad^2"}
    assert result.min_user_rate.units == result.user_rates.units == "bit/s/Hz"
    assert "units" not in result.relative_tau.attrs


def test_violations_name_the_broken_constraints_in_a_stored_order():
    grid = {"min_rate": [1, 100], "tau": [0.0, 7.0]}
    result = mcstudy.Study(dfrc.simulate, grid=grid, draws=1).lazy().compute(scheduler="synchronous")
    names = result.violations.flag_meanings.split()
    assert " ".join(names).startswith(
        "chains power scheme precoding not_found min_rate min_user_rate"
        " tau max_crb min_pd min_target_gain max_pattern_error max_metric"
    )
    assert result.violations.sel(min_rate=100, tau=7, draw=0) == 1 << names.index("min_rate")
    assert ((result.violations == 0) == result.feasible).all()
