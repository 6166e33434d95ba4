import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError
from mcstudy.dfrc import Rayleigh, Scenario
from mcstudy.dfrc.model.channels import check_source, draw_estimate, draw_samples

SCENARIO = Scenario(antennas=3, users=2, csit_error=0.6)
H = np.array([[3, 3j, -3], [0.02, 0.02j, 0.02]])


class Fixed:
    def __init__(self, values=H):
        self.values = values

    def draw(self, scenario, rng):
        return self.values


class WithGains(Fixed):
    def __init__(self, nominal):
        super().__init__()
        self.nominal = nominal

    def gains(self, scenario):
        return self.nominal


def one(model):
    return draw_estimate(model, SCENARIO, np.random.default_rng(0), 0)


@pytest.mark.parametrize("values", [H, H.tolist(), xr.DataArray(H.T, dims=("antenna", "user"))])
def test_any_object_with_draw_is_a_model(values):
    with warnings.catch_warnings(action="error"):
        check_source(Fixed(values), SCENARIO, 5)
    np.testing.assert_array_equal(one(Fixed(values)), H)
    assert not np.shares_memory(one(Fixed(values)), H)


@pytest.mark.parametrize(
    ("model", "gains"), [(Fixed(), [3, 0.02]), (WithGains([2, 5]), [2, 5]), (WithGains(0.5), [0.5, 0.5])]
)
def test_the_csit_error_follows_the_models_gains_or_else_the_draws(model, gains):
    errors = draw_samples(model, SCENARIO, H, np.random.default_rng(0), 5000) - 0.8 * H
    np.testing.assert_allclose(np.sqrt(np.mean(abs(errors) ** 2, axis=(0, 2))) / gains, 0.6, rtol=0.02)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Fixed(H.T), r"Fixed.draw.*\(2, 3\), not \(3, 2\). Transpose"),
        (Fixed(H[None]), r"not \(1, 2, 3\)\.$"),
        (Fixed(None), "Fixed.draw must return an array of numbers, not None"),
        (Fixed([[1, 2, 3], [1]]), "array of numbers"),
        (Fixed(H != 0), "array of numbers"),
        (Fixed(H * [1, np.nan, 1]), "Fixed.draw returned NaN"),
        (Fixed(np.ma.masked_equal(H, 3)), "masked"),
        (Fixed(xr.DataArray(H)), "dim_0"),
        (Fixed, r"class Fixed. Give an object: Fixed\(...\)"),
        (lambda scenario, rng: H, r"method draw\(scenario, rng\)"),
        (SimpleNamespace(draw=lambda rng: H), r"draw must take \(scenario, rng\), but it takes \(rng\)"),
        (SimpleNamespace(draw=Fixed().draw, gains=lambda: 1), r"gains must take \(scenario\)"),
        (SimpleNamespace(draw=Fixed().draw, check=Rayleigh(path_loss_db=(0, 1, 2)).check), "3 users"),
        (WithGains([1, 2, 3]), r"WithGains.gains.*2 users, not \[1, 2, 3\]"),
        (WithGains([1, -1]), "0 or more"),
        (WithGains(1j), "0 or more"),
    ],
)
def test_a_bad_model_is_refused_by_name_before_any_solving(model, message):
    with pytest.raises(InputError, match=message):
        check_source(model, SCENARIO, 5)


def test_a_bad_return_in_a_later_draw_is_refused_too():
    with pytest.raises(InputError, match=r"Fixed\.draw returned NaN"):
        one(Fixed(H + np.inf))


def test_randomness_that_is_not_rng_is_named_and_the_trial_leaves_no_mark():
    class OwnGenerator:
        def __init__(self):
            self.generator = np.random.default_rng(5)

        def draw(self, scenario, rng):
            return self.generator.normal(size=H.shape)

    model = OwnGenerator()
    with pytest.warns(UserWarning, match="OwnGenerator.draw gave different channels for the same rng"):
        check_source(model, SCENARIO, 5)
    np.testing.assert_array_equal(one(model), one(OwnGenerator()))


@pytest.mark.parametrize("model", [Fixed(H * 1e-6), WithGains(1e-6)])
def test_weak_channels_of_your_own_give_the_warning(model):
    with pytest.warns(UserWarning, match="far too weak"):
        check_source(model, SCENARIO, 5)


def test_a_model_of_real_numbers_from_rng_passes_the_trial_and_gives_complex_channels():
    model = SimpleNamespace(draw=lambda scenario, rng: rng.normal(size=H.shape))
    with warnings.catch_warnings(action="error"):
        check_source(model, SCENARIO, 5)
    assert one(model).dtype == complex
