import pickle
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from mcstudy.dfrc.files import load_channels
from mcstudy.errors import InputError
from tests.dfrc.files.matlab_files import cell, save_5, save_73

DIMS = ("draw", "user", "antenna")
H = np.random.default_rng(0).standard_normal((5, 2, 3, 2)) @ [1, 1j]
PARTS = np.stack([H.real, H.imag], axis=-1)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def netcdf(path, values, dims, **options):
    xr.Dataset({"H": (dims, values)}, coords={"user": [10, 20]}).to_netcdf(path, **options)


def labelled_parts(path, **options):
    coords = {"complex": ["imag", "real"], "metres": (DIMS[:2], np.ones((5, 2)))}
    xr.DataArray(PARTS[..., ::-1], coords, (*DIMS, "complex")).to_netcdf(path, **options)


CELLS_LAST = {"dims": ("user", "antenna", "draw")}
WRITERS = {
    "plain.npy": (lambda path: np.save(path, H), {"dims": DIMS}),
    "fortran.npy": (lambda path: np.save(path, np.asfortranarray(H.astype(">c16"))), {"dims": DIMS}),
    "parts.npy": (lambda path: np.save(path, PARTS), {"dims": (*DIMS, "complex")}),
    "scalars.npz": (lambda path: np.savez_compressed(path, H=H, snr=3, note="text"), {"dims": DIMS}),
    "several.npz": (lambda path: np.savez(path, G=2 * H, H=H), {"dims": DIMS, "variable": "H"}),
    "named_parts.npz": (lambda path: np.savez(path, H_im=H.imag, H_re=H.real), {"dims": DIMS}),
    "parts.npz": (lambda path: np.savez(path, I=H.real, Q=H.imag), {"dims": DIMS, "variable": ("I", "Q")}),
    "plain.mat": (lambda path: savemat(path, {"H": H.T, "note": "text"}), {"dims": DIMS[::-1]}),
    "parts.mat": (
        lambda path: savemat(path, {"G": H, "Hreal": H.real, "Himag": H.imag}, do_compression=True),
        {"dims": DIMS, "variable": "H"},
    ),
    "version4.mat": (
        lambda path: savemat(path, {"H": H.reshape(5, 6)}, format="4"),
        {"dims": ("draw", ("user", "antenna")), "sizes": {"user": 2}},
    ),
    "struct.mat": (
        lambda path: savemat(path, {"x": 1, "run": {"H": H, "G": 2 * H, "by": "me"}}, do_compression=True),
        {"dims": DIMS, "variable": "run.H"},
    ),
    "cell.mat": (lambda path: save_5(path, {"H": cell(*H)}), CELLS_LAST),
    "plain73.mat": (lambda path: save_73(path, {"H": H, "note": "text"}), {"dims": DIMS}),
    "struct73.mat": (
        lambda path: save_73(path, {"run": {"H": H}, "G": H}),
        {"dims": DIMS, "variable": "run.H"},
    ),
    "cell73.mat": (lambda path: save_73(path, {"H": cell(*H)}), CELLS_LAST),
    "nested.h5": (lambda path: hdf5(path, **{"a/H": H, "b/H": 2 * H}), {"dims": DIMS, "variable": "/a/H"}),
    "parts.h5": (lambda path: hdf5(path, **{"H/real": H.real, "H/imag": H.imag}), {"dims": DIMS}),
    "wrong_suffix.csv": (lambda path: hdf5(path, H=H), {"dims": DIMS}),
    "records.nc": (lambda path: netcdf(path, H.T, DIMS[::-1], auto_complex=True), {}),
    "classic.nc": (lambda path: netcdf(path, PARTS, (*DIMS, "ri"), format="NETCDF3_64BIT"), {}),
    "labelled.nc": (labelled_parts, {}),
    "renamed.nc": (lambda path: netcdf(path, PARTS, ("t", "user", "tx", "z")), {"dims": (*DIMS, "complex")}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_stored_values(tmp_path, name):
    write, options = WRITERS[name]
    write(tmp_path / name)
    channels = load_channels(tmp_path / name, **options)
    assert (channels.dims, channels.dtype) == (DIMS, complex)
    np.testing.assert_array_equal(channels, H)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0.5, 0.85])
def test_a_file_cut_short_is_refused(tmp_path, name, share):
    write, options = WRITERS[name]
    path = tmp_path / name
    write(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=name):
        load_channels(path, **options)


@pytest.mark.parametrize("name", WRITERS)
def test_the_limit_holds_for_every_format(tmp_path, name):
    write, options = WRITERS[name]
    write(tmp_path / name)
    with pytest.raises(InputError, match="max_bytes=400"):
        load_channels(tmp_path / name, **options, max_bytes=400)


def test_a_small_file_that_declares_terabytes_is_refused_unread(tmp_path):
    shape = (10**8, 100, 100)
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("H", shape, complex, chunks=(1, 100, 100))
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive, archive.open("H.npy", "w") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"descr": "<c16", "fortran_order": False, "shape": shape}
        )
    for name in ("huge.h5", "huge.npz"):
        with pytest.raises(InputError, match=r"1\.6e\+13 bytes.*max_bytes=2e\+09"):
            load_channels(tmp_path / name, dims=DIMS)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "ran")] * 2)
    np.save(tmp_path / "h.npy", trap)
    np.savez(tmp_path / "h.npz", H=trap)
    (tmp_path / "h.pkl").write_bytes(pickle.dumps(trap))
    for name in ("h.npy", "h.npz", "h.pkl"):
        with pytest.raises(InputError, match="pickle"):
            load_channels(tmp_path / name, dims=("antenna",))
    assert not (tmp_path / "ran").exists()


def test_labels_of_parts_count_in_classic_netcdf_too(tmp_path):
    labelled_parts(tmp_path / "h.nc", format="NETCDF3_CLASSIC")
    np.testing.assert_array_equal(load_channels(tmp_path / "h.nc"), H)


def test_netcdf_packing_is_undone_and_unwritten_values_are_named(tmp_path):
    with netCDF4.Dataset(tmp_path / "h.nc", "w") as file:
        for name, size in {"draw": 2, "antenna": 1, "complex": 2}.items():
            file.createDimension(name, size)
        stored = file.createVariable("H", "i2", ("draw", "antenna", "complex"))
        stored.scale_factor = 0.25
        stored[0] = [[0.5, -0.75]]
    assert load_channels(tmp_path / "h.nc", select={"draw": 0}).item() == 0.5 - 0.75j
    with pytest.raises(InputError, match=r"NaN.*draw 1"):
        load_channels(tmp_path / "h.nc")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a MATLAB"),
        (b"# Created by Octave 9\n", "save -v7"),
        (b"# name: H\n# type: matrix\n# rows: 1\n# columns: 2\n 1 2\n", "save -v7"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:ab12\nsize 512\n", "git lfs pull"),
        ("version https://git-lfs.github.com/spec/v1\r\nsize 512\r\n".encode("utf-16"), "git lfs pull"),
        (b"../.git/annex/objects/Xq/3f/SHA256E-s512--ab12.mat", "git annex get"),
        (b"outs:\n- md5: ab12\n  size: 512\n", "dvc pull"),
        (b"\n<!DOCTYPE html>\n<p>\nError 404\n", "web page"),
        (b'{\n "H": [\n  1.5,\n  2.5\n ]\n}', "JSON"),
        (b"%%MatrixMarket matrix array complex general\n2 1\n1 2\n3 4\n", "Matrix Market"),
        (b"\x80\x02\x8a\nl\xfc\x9cF\xf9 j\xa8P\x19.", "PyTorch"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"BZh91AY&SY", "Unpack"),
        (b"PK\x05\x06" + bytes(18), "spreadsheet"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, message):
    (tmp_path / "h.dat").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_channels(tmp_path / "h.dat")


def test_an_archive_from_pytorch_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "h.pt", "w") as archive:
        archive.writestr("archive/data.pkl", b"")
    with pytest.raises(InputError, match=r"PyTorch.*numpy\.save"):
        load_channels(tmp_path / "h.pt")


@pytest.mark.parametrize("is_netcdf", [False, True])
def test_a_missing_filter_is_not_called_damage(tmp_path, is_netcdf):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        stored = file.create_dataset(
            "H", PARTS.shape, float, chunks=PARTS.shape, compression=400, allow_unknown_filter=True
        )
        stored.id.write_direct_chunk((0, 0, 0, 0), PARTS.tobytes())
        if is_netcdf:
            file.attrs["_NCProperties"] = np.bytes_("version=2")
    with pytest.raises(InputError, match=r"are compressed with .*filter"):
        load_channels(tmp_path / "h.h5", dims=(*DIMS, "complex"))


def test_a_missing_file_gets_a_suggestion(tmp_path):
    np.save(tmp_path / "Kanäle.npy", H)
    with pytest.raises(InputError, match=r"no such file. Did you mean 'Kanäle\.npy'"):
        load_channels(tmp_path / "Kanäle.npz")
    with pytest.raises(InputError, match="not a file"):
        load_channels(tmp_path)


@pytest.mark.parametrize("name", WRITERS)
def test_no_library_is_given_a_path_that_it_cannot_open_on_windows(tmp_path, monkeypatch, name):
    """There netCDF4 fails on a path that is not ASCII. Python and h5py do not."""

    def on_windows(path, *arguments, opener=netCDF4.Dataset, **options):
        if not str(path).isascii():
            raise FileNotFoundError(2, "No such file or directory")
        return opener(path, *arguments, **options)

    write, options = WRITERS[name]
    write(tmp_path / name)
    (tmp_path / "José 信道").mkdir()
    moved = (tmp_path / name).rename(tmp_path / "José 信道" / f"é{name}")
    monkeypatch.setattr(netCDF4, "Dataset", on_windows)
    np.testing.assert_array_equal(load_channels(moved, **options), H)


def test_a_netcdf_file_loads_while_this_process_has_it_open(tmp_path):
    labelled_parts(tmp_path / "h.nc")
    with xr.open_dataset(tmp_path / "h.nc"):
        for _ in range(3):
            np.testing.assert_array_equal(load_channels(tmp_path / "h.nc"), H)
