"""Arrays, targets, radar streams and a user's own figure, as a study's axes and fixed values."""

import numpy as np
import pytest

import mcstudy
from mcstudy import InputError, dfrc

TARGETS = (dfrc.Target(-20, 10), dfrc.Target(35, -5, reflection=0.05j))


def matched_filter(scenario, channels, *, radar_columns=0):
    private = channels.mean(axis=0).T
    precoders = np.c_[private.sum(axis=1), private, np.eye(scenario.antennas)[:, :radar_columns]]
    return dfrc.scale_to_power(scenario, precoders), np.ones(scenario.antennas)


def trace(scenario, covariance):
    return covariance.trace().real


def corner(scenario, covariance):
    return covariance[0, 0].real


def study_of(grid, derived=None, **fixed):
    fixed = {"solver": matched_filter, "tau": np.inf} | fixed
    return mcstudy.Study(dfrc.simulate, grid=grid, fixed=fixed, derived=derived, draws=1)


def computed(study):
    return study.lazy().compute(scheduler="synchronous").sel(draw=0)


def test_the_fields_are_axes_beside_every_extra_and_a_method_may_leave_radar_columns_out():
    grid = {
        "array": {"wide": dfrc.Array.planar(2, 3), "tall": dfrc.Array.planar(3, 2)},
        "radar_noise_w": [1e-3, 1e-4],
        "radar_interferes": [True, False],
        "radar_columns": [0, 2],
    }
    extras = ("beampattern", "precoders", "time", "trace", "details", "measure")
    fixed = {"targets": TARGETS, "radar_streams": 2, "precoding": "per_pulse", "extras": extras, "pulses": 12}
    result = computed(study_of(grid, **fixed))
    assert result.feasible.all()
    assert np.isfinite(result.measured_angle_mse).all()
    assert result.precoders.shape[-3:] == (10, 6, 5)
    np.testing.assert_allclose(result.crb.sel(radar_noise_w=1e-3), 10 * result.crb.sel(radar_noise_w=1e-4))
    heard, removed = (result.sum_rate.sel(radar_interferes=each) for each in (True, False))
    assert (removed == heard).sel(radar_columns=0).all()
    assert (removed > heard).sel(radar_columns=2).all()


def test_own_figures_are_compared_along_an_axis_of_another_name():
    with pytest.raises(InputError, match="lambda figure: figure"):
        study_of({"metric": [trace, corner]}).lazy()
    result = computed(study_of({"figure": [trace, corner]}, {"metric": lambda figure: figure}))
    np.testing.assert_allclose(result.metric, [10, 1.25])


@pytest.mark.parametrize(
    ("metric", "cause"),
    [
        (lambda scenario, covariance: np.nan, "returned NaN"),
        (lambda scenario, covariance: 1 / 0, "raised ZeroDivisionError"),
        (lambda covariance: 1.0, r"called as metric\(scenario, covariance\)"),
    ],
)
def test_a_bad_metric_is_refused_before_any_solving(metric, cause):
    with pytest.raises(InputError, match=cause):
        study_of({}, metric=metric).lazy()


def test_another_metric_array_or_target_makes_a_result_stale(run):
    fixed = {"metric": trace, "array": dfrc.Array.planar(2, 3), "targets": TARGETS}
    run(study_of({}, **fixed))
    turned = (TARGETS[0], dfrc.Target(35, -5, reflection=-0.05j))
    for name, other in {"metric": corner, "array": dfrc.Array.planar(3, 2), "targets": turned}.items():
        with pytest.raises(InputError, match=f"has changed.*{name}"):
            run(study_of({}, **fixed | {name: other}))
