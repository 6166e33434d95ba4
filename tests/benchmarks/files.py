"""Loading channel files: CSV beside `pandas.read_csv`, and a few draws of a file larger than memory."""

import multiprocessing
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas as pd
import psutil

from mcstudy import dfrc

DIMS = ("draw", "user", "antenna")
USERS, ANTENNAS = 4, 32
LARGE_DRAWS = 6_400_000
MATRIX = {"dims": ("draw", ("user", "antenna")), "sizes": {"user": USERS}}


def gaussian(draws):
    return np.random.default_rng(0).standard_normal((draws, USERS, ANTENNAS, 2)) @ [1, 1j]


def indexed_rows(path, h):
    index = dict(zip(DIMS, np.indices(h.shape).reshape(3, -1), strict=True))
    pd.DataFrame(index | {"real": h.real.ravel(), "imag": h.imag.ravel()}).to_csv(path, index=False)
    return {}


def matrix_of_parts(path, h):
    names = [f"h{place}_{part}" for place in range(h[0].size) for part in ("re", "im")]
    pd.DataFrame(h.reshape(len(h), -1).view(float), columns=names).to_csv(path, index=False)
    return MATRIX


def matrix_of_complex_cells(path, h):
    rows = (",".join(f"{z.real:.17g}{z.imag:+.17g}i" for z in draw.flat) for draw in h)
    path.write_text("\n".join(rows))
    return MATRIX


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def on_one_core(path):
    """Given a path, pandas 3.1 reads a large file in several threads."""
    with path.open("rb") as stream:
        return pd.read_csv(stream)


def table(path, write, draws):
    """The best of three times of ours and of pandas, and our peak of traced memory."""
    options = write(path, h := gaussian(draws))
    calls = (
        lambda: dfrc.load_channels(path, **options),
        lambda: on_one_core(path),
        lambda: pd.read_csv(path),
    )
    ours, one_core, all_cores = np.min([[seconds(call) for call in calls] for _ in range(3)], axis=0)
    tracemalloc.start()
    np.testing.assert_array_equal(calls[0](), h)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"    {h.size:7,} values, {path.stat().st_size / 1e6:4.1f} MB: {1e3 * ours:4.0f} ms,"
        f" {ours / one_core:.1f} x pandas on one core, {ours / all_cores:.1f} x on all (target: at most 5),"
        f" {peak / 1e6:.0f} MB of memory"
    )
    return np.array([ours, peak])


def tables(folder):
    for write in (indexed_rows, matrix_of_parts, matrix_of_complex_cells):
        print(f"  CSV, {write.__name__.replace('_', ' ')}")
        small, large = (table(folder / "h.csv", write, draws) for draws in (300, 3000))
        print("    ten times the size takes {:.1f} x the time and {:.1f} x the memory".format(*large / small))


def sparse_file(path, draws, h):
    """Only `draws` and the last are written, so the disk holds little of it."""
    shape = (LARGE_DRAWS, USERS, ANTENNAS)

    def write(stored, values):
        for draw, value in zip([*draws, LARGE_DRAWS - 1], [*values, values[0]], strict=True):
            stored[draw] = value

    if path.suffix == ".npy":
        write(np.lib.format.open_memmap(path, "w+", complex, shape), h)
    elif path.suffix == ".nc":
        with netCDF4.Dataset(path, "w") as file:
            dims = [file.createDimension(*each) for each in zip((*DIMS, "ri"), (*shape, 2), strict=True)]
            write(file.createVariable("H", float, dims, fill_value=False), h[..., None].view(float))
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            parts = np.dtype([("real", float), ("imag", float)])
            write(stored := file.create_dataset("H", shape, parts), h.view(parts))
            if path.suffix == ".mat":
                stored.attrs["MATLAB_class"] = np.bytes_("double")
    return {".mat": DIMS[::-1], ".nc": None}.get(path.suffix, DIMS)


def selection(path, dims, draws):
    """Runs in a new process, so that its peak of resident memory is its own."""
    dfrc.load_channels(path, dims=dims, select={"draw": -1})  # The imports are not counted.
    before, start = psutil.Process().memory_info().rss, time.perf_counter()
    channels = dfrc.load_channels(path, dims=dims, select={"draw": draws})
    taken = time.perf_counter() - start
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return channels.values, taken, before, 1024 * int(peak.split()[1])


def large_sets(folder):
    draws, h = np.random.default_rng(0).choice(LARGE_DRAWS - 1, 20, replace=False).tolist(), gaussian(20)
    for suffix in (".npy", ".h5", ".mat", ".nc"):
        dims = sparse_file(path := folder / f"h{suffix}", draws, h)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            values, taken, before, peak = pool.submit(selection, path, dims, draws).result()
        np.testing.assert_array_equal(values, h)
        print(
            f"  20 draws of {path.stat().st_size / 1e9:.1f} GB, {suffix:4}: {1e3 * taken:.0f} ms;"
            f" the process holds {before / 1e6:.0f} MB before, and {peak / 1e6:.0f} MB at most"
        )
        path.unlink()


def main():
    with tempfile.TemporaryDirectory() as folder:
        tables(Path(folder))
        if sys.platform == "linux":  # Elsewhere the files may not be sparse.
            large_sets(Path(folder))
