import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc
from mcstudy.errors import InputError

H = np.random.default_rng(0).standard_normal((3, 2, 4, 2)) @ [1, 1j]


def matched_filter(scenario, channels):
    return dfrc.scale_to_power(scenario, np.column_stack([np.zeros(4), channels[0].T])), np.ones(4)


def study_on(path, values, draws):
    np.save(path, values)
    channels = dfrc.load_channels(path, dims=("draw", "user", "antenna"), select={"user": 1})
    fixed = {"antennas": 4, "users": 1, "quantizer": "ideal", "solver": matched_filter, "channels": channels}
    return mcstudy.Study(dfrc.simulate, grid={"noise_w": [0.1]}, fixed=fixed, draws=draws)


def test_a_study_takes_its_draws_from_a_file_and_notices_a_change(tmp_path, run):
    result = run(study_on(tmp_path / "h.npy", H, 3))
    equal_gain_snr = 0.125 * abs(H[:, 1]).sum(axis=1) ** 2 / 0.1
    np.testing.assert_allclose(result.sum_rate.squeeze(), np.log2(1 + equal_gain_snr))

    moved = run(study_on(tmp_path / "moved.npy", H, 3))
    np.testing.assert_array_equal(moved.sum_rate, result.sum_rate)

    changed = H.copy()
    changed[2, 1, 3] += 1e-12
    with pytest.raises(InputError, match="channels"):
        run(study_on(tmp_path / "h.npy", changed, 3))


def test_more_draws_than_the_file_holds_are_refused(tmp_path, run):
    with pytest.raises(InputError, match="4 draws, but channels holds only 3"):
        run(study_on(tmp_path / "h.npy", H, 4))
