import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc
from mcstudy.errors import InputError

THRESHOLDS = np.array([0, 0.5, 0.55, 1])


def cell(**parameters):
    return dfrc.simulate(np.random.default_rng(4), **parameters)


def test_a_threshold_does_not_depend_on_the_others():
    whole = cell(solver="relaxed", threshold=THRESHOLDS, csit_error=0.2)
    assert len(set(whole["chains"])) > 2
    for index, threshold in enumerate(THRESHOLDS):
        single = cell(solver="relaxed", threshold=threshold, csit_error=0.2)
        assert single == {name: values[index] for name, values in whole.items()}


def test_the_holdout_score_is_lower_on_average_and_equal_with_perfect_csit():
    perfect = cell()
    assert perfect["ee_holdout"] == perfect["ee"]
    cells = [
        dfrc.simulate(np.random.default_rng(seed), csit_error=0.2, csit_samples=10) for seed in range(10)
    ]
    assert 0.8 < np.mean([each["sum_rate_holdout"] / each["sum_rate"] for each in cells]) < 0.99


def test_every_declared_output_is_returned_and_the_design_can_be_had_again():
    extras = ("beampattern", "precoders", "time", "trace", "details")
    grid = {"threshold": [0.15, 1], "mode": ["detection", "tracking"]}
    fixed = {"extras": extras, "tau": {"detection": 7, "tracking": 65}}
    study = mcstudy.Study(dfrc.simulate, grid=grid, fixed=fixed, draws=2)
    labels = {"draw": 1, "mode": "tracking", "threshold": 0.15}
    stored = study.lazy().sel(labels).compute(scheduler="synchronous")
    design = dfrc.cell_design(study, **labels)
    assert (stored.ee, stored.feasible) == (design.ee, True)
    assert design.mismatch == pytest.approx(65, rel=1e-3)
    assert np.array_equal(stored.active, design.active)
    assert abs(stored.beampattern.idxmax("angle") - 45) < 5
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
    ],
)
def test_a_bad_study_is_refused_before_solving(grid, fixed, cause):
    with pytest.raises(InputError, match=cause):
        mcstudy.Study(dfrc.simulate, grid=grid, fixed=fixed, draws=1).lazy()
