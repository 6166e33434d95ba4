"""Which sweeps share their channels, as docs/channels.md says, and a model of one's own in real studies."""

import nbformat
import numpy as np
import pytest
import xarray as xr
from nbclient import NotebookClient

from mcstudy import InputError, dfrc, load_study

RICIAN = dfrc.Rician(k_factor=2, user_angles_deg=(-30, 20))
STUDY = """
import numpy as np
import mcstudy
from mcstudy import dfrc

class Flat:
    def __init__(self, gain):
        self.gain = gain

    def draw(self, scenario, rng):
        return self.gain * np.exp(2j * np.pi * rng.random((scenario.users, scenario.antennas)))

def matched(scenario, channels):
    return dfrc.scale_to_power(scenario, np.column_stack([np.zeros(4), channels[0].T])), np.ones(4)

study = mcstudy.Study(
    dfrc.simulate,
    grid={"channels": {"near": Flat(1.0), "far": Flat(0.1)}, "csit_error": [0, 0.3]},
    fixed={"antennas": 4, "users": 1, "quantizer": "ideal", "solver": matched, "noise_w": 0.1},
    draws=2,
)
"""
RATES = np.log2(1 + 0.125 * (4 * np.array([1, 0.1])) ** 2 / 0.1).tolist()


def seen(**parameters):
    """The samples (sample, user, antenna) that the solver of a cell gets in draw 0."""
    found = []

    def spy(scenario, channels):
        found.append(np.array(channels))
        precoders = np.ones((scenario.antennas, scenario.streams)) * (np.arange(scenario.streams) > 0)
        return dfrc.scale_to_power(scenario, precoders), np.ones(scenario.antennas)

    dfrc.simulate(np.random.default_rng(7), draw=0, solver=spy, **parameters)
    return found[0]


@pytest.mark.parametrize("base", [{}, {"channels": RICIAN, "csit_error": 0.2}])
@pytest.mark.parametrize(
    "change",
    [
        {"tau": 3},
        {"scheme": "sdma"},
        {"antenna_power_w": 1.0},
        {"noise_w": 0.1},
        {"bits": 6},
        {"symbols": 3},
        {"mode": "tracking"},
        {"target_angles_deg": 10},
    ],
)
def test_most_sweeps_share_their_channels(base, change):
    np.testing.assert_array_equal(seen(**base, **change), seen(**base))


def test_more_users_keep_the_first_estimates_but_not_the_error_samples():
    np.testing.assert_array_equal(seen(users=3)[:, :2], seen(users=2))
    assert not np.isclose(seen(users=3, csit_error=0.2)[:, :2], seen(users=2, csit_error=0.2)).any()


def test_a_sweep_over_antennas_does_not_share_its_channels():
    assert not np.isclose(seen(antennas=8)[0, 1, :4], seen(antennas=4)[0, 1]).any()


def test_cutting_one_large_array_shares_the_antennas():
    class Nested:
        def draw(self, scenario, rng):
            return dfrc.Rayleigh().draw(dfrc.Scenario(antennas=16, users=2), rng)[:, : scenario.antennas]

    np.testing.assert_array_equal(
        seen(channels=Nested(), antennas=8)[..., :4], seen(channels=Nested(), antennas=4)
    )


def test_csit_errors_share_the_estimate_and_the_directions_of_the_errors():
    small, large = ((seen(csit_error=s) - np.sqrt(1 - s**2) * seen()) / s for s in (0.1, 0.5))
    np.testing.assert_allclose(small, large)


def test_more_samples_keep_the_first_ones():
    np.testing.assert_array_equal(seen(csit_error=0.2)[:5], seen(csit_error=0.2, csit_samples=5))


def test_our_models_shape_the_same_numbers():
    np.testing.assert_allclose(seen(channels=dfrc.Rayleigh(path_loss_db=20)), 0.1 * seen())
    direct = seen(channels=dfrc.Rician(k_factor=np.inf, user_angles_deg=(-30, 20)))
    np.testing.assert_allclose(seen(channels=RICIAN), np.sqrt(2 / 3) * direct + np.sqrt(1 / 3) * seen())


def test_the_spacing_moves_only_the_line_of_sight():
    np.testing.assert_array_equal(seen(spacing_wavelengths=0.3), seen())
    moved = seen(channels=RICIAN, spacing_wavelengths=0.3) - np.sqrt(1 / 3) * seen()
    np.testing.assert_allclose(abs(moved), np.sqrt(2 / 3))
    assert not np.allclose(seen(channels=RICIAN, spacing_wavelengths=0.3), seen(channels=RICIAN))


def test_your_own_model_on_an_axis_of_a_study_file(run, write):
    result = run(load_study(write("own_model.py", STUDY)))
    assert (result.status == 1).all()
    np.testing.assert_allclose(result.sum_rate.sel(csit_error=0), [RATES] * 2)
    assert (result.sum_rate_holdout.sel(csit_error=0.3) < result.sum_rate.sel(csit_error=0)).all()
    with pytest.raises(InputError, match="Flat"):
        run(load_study(write("own_model.py", STUDY.replace("2j * np.pi", "1j * np.pi"))))


def test_your_own_model_in_a_notebook(tmp_path):
    last = (
        "result = study.run('r.nc', workers=1, report=False, quiet=True)\n"
        f"np.testing.assert_allclose(result.sum_rate.sel(csit_error=0), [{RATES}] * 2)"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in (STUDY, last)])
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert (xr.load_dataset(tmp_path / "r.nc").status == 1).all()
