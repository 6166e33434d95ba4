import itertools

import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from mcstudy.dfrc.files import load_channels
from mcstudy.errors import InputError

DIMS = ("draw", "user", "antenna")
H = np.random.default_rng(0).standard_normal((5, 2, 3, 2)) @ [1, 1j]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def load(tmp_path):
    def save_and_load(values, **options):
        np.save(tmp_path / "h.npy", values)
        return load_channels(tmp_path / "h.npy", **{"dims": DIMS} | options).values

    return save_and_load


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_any_axis_order(load, order):
    np.testing.assert_array_equal(load(H.transpose(order), dims=[DIMS[axis] for axis in order]), H)


def test_singleton_and_missing_axes(load):
    np.testing.assert_array_equal(load(H[None, :, :, None]), H)
    np.testing.assert_array_equal(load(H[:, :1], dims=("draw", "antenna")), H[:, :1])
    np.testing.assert_array_equal(load(H[0].T, dims=("antenna", "user")), H[:1])
    np.testing.assert_array_equal(load(H[0, 0], dims="antenna"), H[:1, :1])


def test_only_matlab_may_lack_trailing_axes(load, tmp_path):
    savemat(tmp_path / "h.mat", {"H": H[0].T})
    np.testing.assert_array_equal(load_channels(tmp_path / "h.mat", dims=DIMS[::-1]), H[:1])
    with pytest.raises(InputError, match="does not fit"):
        load(H[0].T, dims=DIMS[::-1])


def test_selecting_from_extra_axes_users_and_antennas(load):
    select = {"subcarrier": 1, "user": 1, "antenna": [2, 0], "draw": slice(1, None, 2)}
    chosen = load(np.stack([0 * H, H], axis=1), dims=("draw", "subcarrier", "user", "antenna"), select=select)
    np.testing.assert_array_equal(chosen, H[1::2, 1:, [2, 0]])


def test_flattened_axes_split_slowest_first(load):
    side_by_side = np.concatenate([H.real, H.imag], axis=2).reshape(10, 6)
    loaded = load(side_by_side, dims=(("draw", "user"), ("complex", "antenna")), sizes={"user": 2})
    np.testing.assert_array_equal(loaded, H)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (H, {"dims": None}, r"axes of 'h' of shape \(5, 2, 3\)"),
        (H, {"dims": ("user", "antenna")}, "does not fit"),
        (H[None, :, :1], {}, "does not fit"),
        (H, {"dims": ("draw", "user", "user")}, "twice"),
        (H, {"dims": (0, 1, 2)}, "tuple of names"),
        (H, {"dims": ("draw", "user", "antena")}, "'antena' has length 3"),
        (H, {"dims": ("draw", "complex", "antenna")}, "already complex"),
        (H.real, {"dims": ("draw", "user", "complex")}, "it has 3"),
        (H, {"dims": ("draw", "user", "tap"), "select": {"tap": [0, 1]}}, "single position"),
        (H, {"select": {"users": 0}}, "Did you mean 'user'"),
        (H, {"select": {"user": 2}}, "from 0 to 1"),
        (H, {"select": {"antenna": slice(8)}}, "from 0 to 2"),
        (H, {"select": {"user": [0, 0]}}, "different positions"),
        (H, {"select": {"user": []}}, "different positions"),
        (H, {"select": [0]}, "must be a dict"),
        (H.ravel(), {"dims": [DIMS]}, "give sizes"),
        (H.ravel(), {"dims": [DIMS], "sizes": {"user": 4, "antenna": 3}}, "length 30 cannot"),
        (H, {"sizes": {"user": 4}}, "length 2 cannot"),
        (H, {"normalize": "users"}, "Did you mean 'user'"),
        (H, {"conjugate": "no"}, "True or False"),
        (H * [[1], [0]], {"normalize": "user"}, "zeros.*user 1"),
        (H[:0], {}, "is empty"),
        (H.astype(str), {}, "not an array of numbers"),
    ],
)
def test_what_is_open_or_wrong_is_refused(load, values, options, message):
    with pytest.raises(InputError, match=message):
        load(values, **options)


def test_several_variables_are_listed_and_none_is_guessed(tmp_path):
    np.savez(tmp_path / "h.npz", H=H, positions=np.ones((2, 3)))
    with pytest.raises(InputError, match=r"(?s)variable=.*'H' of shape \(5, 2, 3\).*'positions' of shape"):
        load_channels(tmp_path / "h.npz", dims=DIMS)
    with pytest.raises(InputError, match="Did you mean 'positions'"):
        load_channels(tmp_path / "h.npz", variable="position")
    with pytest.raises(InputError, match="do not match"):
        load_channels(tmp_path / "h.npz", variable=("H", "positions"))


def test_a_named_extra_axis_is_asked_about(tmp_path):
    xr.DataArray(np.stack([0 * H, H]), dims=("tap", *DIMS)).to_netcdf(tmp_path / "h.nc", auto_complex=True)
    with pytest.raises(InputError, match=r"select=\{'tap': 0\}"):
        load_channels(tmp_path / "h.nc")
    np.testing.assert_array_equal(load_channels(tmp_path / "h.nc", select={"tap": 1}), H)


def test_dims_may_not_contradict_the_files_own_names(tmp_path):
    xr.DataArray(H, dims=DIMS).to_netcdf(tmp_path / "h.nc", auto_complex=True)
    with pytest.raises(InputError, match="contradicts"):
        load_channels(tmp_path / "h.nc", dims=DIMS[::-1])


def test_nans_are_named_and_can_be_left_out(load):
    values = H.copy()
    values[4, 1, 2] = complex(1, np.nan)
    with pytest.raises(InputError, match="1 of 30, at draw 4, user 1, antenna 2"):
        load(values)
    np.testing.assert_array_equal(load(values, select={"draw": range(4)}), H[:4])


@pytest.mark.parametrize(("kind", "axes"), [("overall", (0, 1, 2)), ("user", (0, 2)), ("vector", (2,))])
def test_normalising_scales_each_part_to_unit_gain(load, kind, axes):
    values = H * [[1e-5], [1e-7]]
    scaled = load(values, normalize=kind)
    np.testing.assert_allclose(np.mean(abs(scaled) ** 2, axis=axes), 1)
    factors = scaled / values
    np.testing.assert_allclose(factors / abs(factors).mean(axis=axes, keepdims=True), 1)


def test_conjugate_makes_the_user_receive_h_transposed_x(load):
    sent = np.array([1, 2j, 3])
    np.testing.assert_allclose(load(H, conjugate=True).conj() @ sent, H @ sent)


def test_draws_that_differ_only_in_signs_or_order_are_no_repeats(load):
    signs = np.array(list(itertools.product([1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j], repeat=6)))
    assert len(load(signs.reshape(-1, 2, 3))) == 4**6
    long = np.arange(10_000).reshape(2, -1) + 1j
    with pytest.warns(UserWarning, match=r"3 distinct \(draw 3 equals draw 0\)"):
        load(np.array([long, long[::-1], np.roll(long, 2048, axis=1), long]))


def test_warnings_leave_the_values_as_stored(load):
    with pytest.warns(UserWarning, match="far too weak"):
        np.testing.assert_array_equal(load(H * 1e-5), H * 1e-5)
    np.testing.assert_array_equal(load(H * 1e-5, noise_w=1e-12), H * 1e-5)
    with pytest.warns(UserWarning, match=r"4 draws, 3 distinct \(draw 3 equals draw 1\)"):
        assert len(load(H[[0, 1, 2, 1]])) == 4
    with pytest.warns(UserWarning, match="real numbers"):
        np.testing.assert_array_equal(load(H.real), H.real)
