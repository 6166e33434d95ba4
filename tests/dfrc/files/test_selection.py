"""`select` reads only what it keeps, from the formats that allow it."""

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from mcstudy import InputError
from mcstudy.dfrc import load_channels
from tests.dfrc.files.matlab_files import cell, save_73

DIMS = ("draw", "user", "antenna")
H = np.random.default_rng(0).standard_normal((300, 3, 8, 2)) @ [1, 1j]
PARTS = np.stack([H.real, H.imag], axis=-1)


def hdf5(path, chunks=None, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, chunks=chunks, compression=chunks and "gzip")


def imaginary_first(path):
    xr.DataArray(PARTS[..., ::-1], {"complex": ["imag", "real"]}, (*DIMS, "complex")).to_netcdf(path)


FLAT = {"dims": (("user", "draw"), ("complex", "antenna")), "sizes": {"user": 3}}
WRITERS = {
    "plain.npy": (lambda path: np.save(path, H[:, None]), {}),
    "last.npy": (lambda path: np.save(path, H.T.copy()), {"dims": DIMS[::-1]}),
    "fortran.npy": (lambda path: np.save(path, np.asfortranarray(H.astype(">c16"))), {}),
    "flat.npy": (lambda path: np.save(path, PARTS.transpose(1, 0, 3, 2).reshape(900, 16)), FLAT),
    "chunks.h5": (lambda path: hdf5(path, (7, 2, 3), H=H), {}),
    "parts.h5": (lambda path: hdf5(path, H_re=H.real, H_im=H.imag), {}),
    "plain73.mat": (lambda path: save_73(path, {"run": {"H": H}}), {}),
    "cells73.mat": (
        lambda path: save_73(path, {"H": cell(*H.reshape(300, 24).T, shape=(3, 8))}),
        {"dims": DIMS},
    ),
    "records.nc": (lambda path: xr.DataArray(H, dims=DIMS).to_netcdf(path, auto_complex=True), {}),
    "labelled.nc": (imaginary_first, {"dims": None}),
}


def positions(length):
    lists = st.lists(st.integers(0, length - 1), min_size=1, max_size=20, unique=True)
    return lists | st.builds(range, st.integers(0, length - 1), st.just(length), st.integers(15, 40))


@pytest.mark.parametrize("name", WRITERS)
def test_a_selection_fits_where_the_file_does_not(tmp_path, name):
    write, options = WRITERS[name]
    write(tmp_path / name)
    options = {"dims": DIMS, "max_bytes": H.nbytes / 3} | options
    with pytest.raises(InputError, match="Select fewer draws"):
        load_channels(tmp_path / name, **options)

    @settings(derandomize=True, max_examples=15, deadline=None)
    @given(st.tuples(*map(positions, H.shape)))
    def check(kept):
        loaded = load_channels(tmp_path / name, select=dict(zip(DIMS, kept, strict=True)), **options)
        np.testing.assert_array_equal(loaded, H[np.ix_(*kept)])

    check()


def test_a_chunk_between_the_chosen_draws_is_not_read(tmp_path):
    hdf5(tmp_path / "h.h5", (1, 3, 8), H=H)
    with h5py.File(tmp_path / "h.h5", "r+") as file:
        file["H"].id.write_direct_chunk((1, 0, 0), b"no gzip")
    loaded = load_channels(tmp_path / "h.h5", dims=DIMS, select={"draw": [0, 2]})
    np.testing.assert_array_equal(loaded, H[[0, 2]])
    with pytest.raises(InputError, match="damaged"):
        load_channels(tmp_path / "h.h5", dims=DIMS, select={"draw": [0, 1]})


def test_the_last_draw_of_terabytes(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (10**11, 3, 8), complex, chunks=(1, 3, 8))[-1] = H[0]
    np.testing.assert_array_equal(load_channels(tmp_path / "h.h5", dims=DIMS, select={"draw": -1}), H[:1])
    with pytest.raises(InputError, match="max_bytes"):
        load_channels(tmp_path / "h.h5", dims=DIMS, select={"draw": slice(0, None, 2)})


def test_a_npy_file_cut_short_is_refused_whatever_is_selected(tmp_path):
    np.save(path := tmp_path / "h.npy", H)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match="cut short"):
        load_channels(path, dims=DIMS, select={"draw": 0})
