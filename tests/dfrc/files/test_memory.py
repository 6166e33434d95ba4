"""Loading stays within `max_bytes`, and a lack of memory is not blamed on the file."""

import errno
import importlib
import multiprocessing
import sys
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.sparse import csc_matrix

from mcstudy import InputError
from mcstudy.dfrc import load_channels
from mcstudy.dfrc.files import npy
from tests.dfrc.files.matlab_files import cell, save_5, save_7, save_73

DIMS = ("draw", "user", "antenna")
H = np.random.default_rng(0).standard_normal((2000, 4, 16, 2)) @ [1, 1j]
BUFFERS = 200_000


def measure(path, options):
    """The channels, or None if the limit refuses them, and the most memory that loading took."""
    importlib.import_module("mcstudy.engine.storage.netcdf")
    xr.DataArray(H)  # The first one imports dask.
    warnings.simplefilter("ignore")
    tracemalloc.start()
    try:
        return load_channels(path, **options).values, tracemalloc.get_traced_memory()[1]
    except InputError as error:
        if "max_bytes" not in str(error):
            raise
        return None, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def peak_of():
    """In a process of its own, because tracemalloc also counts the threads that other tests leave."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield lambda path, **options: pool.submit(measure, path, options).result()


def hdf5(path, values, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", data=values, **options)


BINARY = {
    "plain.npy": (lambda path: np.save(path, H), {}),
    "turned.npy": (lambda path: np.save(path, H.T.copy()), {"dims": DIMS[::-1], "conjugate": True}),
    "cut.npy": (lambda path: np.save(path, np.r_[H, H[:1]]), {"select": {"draw": range(2000)}}),
    "parts.npz": (lambda path: np.savez_compressed(path, H_re=H.real, H_im=H.imag), {}),
    "chunks.h5": (lambda path: hdf5(path, H, chunks=(500, 1, 2), compression="gzip"), {}),
    "plain.nc": (lambda path: xr.DataArray(H, dims=DIMS).to_netcdf(path, auto_complex=True), {}),
    "packed.mat": (lambda path: save_7(path, {"run": {"G": 2 * H, "H": H}}), {"variable": "run.H"}),
    "parts.npy": (lambda path: np.save(path, H[..., None].view(float)), {"dims": (*DIMS, "complex")}),
    "flat.mat": (
        lambda path: save_7(path, {"H": H.transpose(1, 0, 2).reshape(4, -1)}),
        {"dims": ("user", ("draw", "antenna")), "sizes": {"antenna": 16}},
    ),
    "plain73.mat": (lambda path: save_73(path, {"H": H}), {}),
}


@pytest.mark.parametrize("name", BINARY)
def test_an_array_takes_16_bytes_a_value(peak_of, tmp_path, name):
    write, options = BINARY[name]
    write(tmp_path / name)
    for limit in (1.01 * H.nbytes, np.inf):
        channels, peak = peak_of(tmp_path / name, **{"dims": DIMS} | options, max_bytes=limit)
        np.testing.assert_array_equal(channels, H.conj() if "conjugate" in options else H)
        assert peak <= H.nbytes + BUFFERS


COSTLY = {
    "normalised.npy": (lambda path: np.save(path, H), {"normalize": "vector"}),
    "listed.npy": (lambda path: np.save(path, H), {"select": {"user": [3, 0, 1]}}),
    "one_chunk.h5": (lambda path: hdf5(path, H, chunks=H.shape), {}),
    "sparse.mat": (lambda path: save_5(path, {"H": csc_matrix(H[:, 0])}), {"dims": DIMS[::2]}),
    "cells.mat": (lambda path: save_7(path, {"H": cell(*H[:, 0, :2])}), {"dims": ("antenna", "draw")}),
}


@pytest.mark.parametrize("name", COSTLY)
def test_what_takes_more_is_counted(peak_of, tmp_path, name):
    write, options = COSTLY[name]
    write(tmp_path / name)
    for limit in H.nbytes * np.array([0.25, 1.05, 1.6, 3.1]):
        channels, peak = peak_of(tmp_path / name, **{"dims": DIMS} | options, max_bytes=limit)
        assert peak <= limit + BUFFERS
        if channels is not None:
            return
    pytest.fail("It never loaded.")


def indexed(form):
    rows = [form.format(*index) for index in np.ndindex(80, 4, 8)]
    return "\n".join(["draw,user,antenna,real,imag", *rows])


TABLES = {
    "indexed": (indexed("{},{},{},0.123456,-1.234567"), None),
    "short": (indexed("{},{},{},1,2"), None),
    "labelled": (indexed("run {},ue{},ant{},0.5,1.5"), None),
    "digits": ("1,2,3,4,5,6,7,8\n" * 10_000, DIMS[::2]),  # Long enough to dwarf NumPy's own buffers.
    "wide": (("0.123456+1.234567i," * 500 + "\n") * 8, DIMS[::-2]),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_loads_within_eleven_times_its_size(peak_of, tmp_path, name):
    content, dims = TABLES[name]
    (tmp_path / "h.csv").write_text(content)
    channels, peak = peak_of(tmp_path / "h.csv", dims=dims, max_bytes=11 * len(content))
    assert channels is not None
    assert peak <= 11 * len(content)


@pytest.mark.parametrize(
    "content", ["12," * 50_000, "draw,h\n" + "".join(f"x{n},1i\n" for n in range(9000))], ids=len
)
def test_a_table_that_cannot_fit_is_refused_before_it_takes_more(peak_of, tmp_path, content):
    (tmp_path / "h.csv").write_text(content)
    channels, peak = peak_of(tmp_path / "h.csv", dims="antenna", max_bytes=11 * len(content))
    assert channels is None
    assert peak <= 11 * len(content)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux refuses memory beyond RLIMIT_AS.")
def test_a_sound_file_is_not_called_damaged_when_memory_runs_out(tmp_path):
    import resource

    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (2**30, 8, 8), complex, chunks=(1, 8, 8))
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (2**39 if limits[1] < 0 else min(2**39, limits[1]), limits[1]))
    try:
        with pytest.raises(InputError, match="Memory ran out") as refusal:
            load_channels(tmp_path / "h.h5", dims=DIMS, max_bytes=np.inf)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
    assert "damaged" not in str(refusal.value).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OSError(errno.ENOMEM, "Cannot allocate memory"), "Memory ran out"),
        (OSError("Can't synchronously read data (memory allocation failed for chunk)"), "Memory ran out"),
        (RuntimeError("NetCDF: Memory allocation (malloc) failure"), "Memory ran out"),
        (OSError(errno.EIO, "Input/output error"), "The system cannot read"),
        (OSError(errno.EAGAIN, "unable to lock file"), "The system cannot read"),
    ],
)
def test_the_libraries_own_words_for_a_fault_of_the_machine(tmp_path, monkeypatch, error, cause):
    def fail(*_):
        raise error

    np.save(tmp_path / "h.npy", H[:1])
    monkeypatch.setattr(npy, "fill_from_stream", fail)
    with pytest.raises(InputError, match=cause):
        load_channels(tmp_path / "h.npy", dims=DIMS)
