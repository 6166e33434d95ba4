"""MATLAB's layouts load alike from every version."""

import struct
from functools import partial

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

from mcstudy import InputError
from mcstudy.dfrc import load_channels
from tests.dfrc.files.matlab_files import Object, cell, save_5, save_7, save_73, structs

H = np.random.default_rng(0).standard_normal((4, 2, 3, 2)) @ [1, 1j]
MATRIX, DRAWS = ("user", "antenna"), ("user", "antenna", "draw")
HOLES = H[0] * [[1, 0, 1], [0, 0, 1]]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=[save_5, save_7, save_73])
def load(request, tmp_path):
    def save_and_load(variables, **options):
        request.param(tmp_path / "h.mat", variables)
        return load_channels(tmp_path / "h.mat", **options).values

    return save_and_load


def users(draw):
    return [
        {"channel": row, "paths": {"delay": np.ones(1 + place)}, "name": "ue"}
        for place, row in enumerate(draw)
    ]


@pytest.mark.parametrize(
    ("stored", "variable", "dims", "right"),
    [
        (cell(*({"H": each, "snr": 3.0} for each in H)), "x.H", DRAWS, H),
        (cell(*({"H": each, "by": "me"} for each in H)), None, DRAWS, H),
        (structs(*({"H": each, "by": "me"} for each in H)), None, DRAWS, H),
        (structs(*({"link": {"H": each}} for each in H), shape=(4, 1)), "x.link.H", DRAWS, H),
        (cell(*(cell(*each) for each in H)), None, ("antenna", "user", "draw"), H),
        (cell(*H.reshape(8, 3), shape=(4, 2)), None, ("antenna", "draw", "user"), H),
        (structs(*({"h": h} for h in H.reshape(8, 3)), shape=(4, 2)), "x.h", ("antenna", "draw", "user"), H),
        (
            cell(*({"user": cell(*users(each))} for each in H)),
            "x.user.channel",
            ("antenna", "user", "draw"),
            H,
        ),
        (cell(*({"user": structs(*users(each))} for each in H)), "x{3}.user.channel", MATRIX[::-1], H[2:3]),
        (cell(*H.reshape(8, 3), shape=(4, 2)), "x{3,2}", "antenna", H[2:3, 1:]),
        (cell(*H.reshape(8, 3), shape=(4, 2)), "x{5}", "antenna", H[:1, 1:]),
        (structs({"H": H[0]}, {"H": H[1, 0]}), "x(1).H", MATRIX, H[:1]),
        (cell("note", H[0], np.ones(5)), "x{2}", MATRIX, H[:1]),
        (cell({"H": H[0], "a": 1.0}, {"b": 2.0, "H": H[1]}), "x.H", DRAWS, H[:2]),
        (cell(*({"re": each.real, "im": each.imag} for each in H)), None, DRAWS, H),
        (cell(H[0].real, H[1]), None, DRAWS, [H[0].real, H[1]]),
        (csc_matrix(HOLES), None, MATRIX, [HOLES]),
        ({"H": csc_matrix(HOLES), "mask": np.ones((2, 2), bool)}, None, MATRIX, [HOLES]),
        (cell(csc_matrix(HOLES), H[1], csc_matrix((2, 3))), None, DRAWS, [HOLES, H[1], 0 * H[2]]),
        ({"when": Object("datetime"), "H": H[0], "note": Object("string")}, None, MATRIX, H[:1]),
    ],
)
def test_layouts(load, stored, variable, dims, right):
    np.testing.assert_array_equal(load({"x": stored}, variable=variable, dims=dims), right)


WORKSPACE = {
    "model": Object("string"),
    **{f"a{count:02}": np.ones((1, 1 + count % 2)) for count in range(70)},
    "names": cell("a", "bc"),
    "nothing": np.zeros((0, 0)),
    "results": Object("table"),
    "zH": H[0],
    "zz": {"G": H[1]},
}


def test_a_full_workspace_loads_by_name_and_lists_its_complex_arrays_first(load):
    np.testing.assert_array_equal(load(WORKSPACE, variable="zH", dims=MATRIX), H[:1])
    with pytest.raises(InputError, match=r"(?s)holds:\n  'zH' of shape \(2, 3\)\n  'zz.G'.*and 46 more"):
        load(WORKSPACE)


@pytest.mark.parametrize(
    ("variables", "variable", "message"),
    [
        ({"x": cell(H[0], H[1, :1])}, None, r"differ: \(2, 3\) and \(1, 3\); name one, as in 'x\{1\}'"),
        ({"x": structs({"H": H[0]}, {"H": np.zeros((0, 0))})}, "x.H", r"\(0, 0\).*'x\(1\).H'"),
        ({"x": cell({"H": H[0]}, {"G": H[0]})}, "x.H", "no such field"),
        ({"x": cell(cell(*H[0]), cell(H[1, 0]))}, None, "2 cells and 1 cells"),
        ({"x": cell(*H)}, "x{5}", r"shape \(1, 4\), and no element 5"),
        ({"x": cell(*H)}, "x{0}", "counting from 1"),
        ({"x": {"link": {"H": H}}}, "H", "Did you mean 'x.link.H'"),
        ({"x": {"H": H, "G": H}}, "x", "'x.H' of shape"),
        ({"c": Object("qd_channel")}, None, "qd_channel object; save its numbers"),
        ({"x": csc_matrix(HOLES), "snr": np.ones(6)}, None, "Say which"),
        ({"x": cell(H[0], H[1, :1]), "snr": np.ones(6)}, None, "Say which"),
    ],
)
def test_what_cannot_be_one_array_is_named(load, variables, variable, message):
    with pytest.raises(InputError, match=message):
        load(variables, variable=variable, dims=MATRIX)


def test_a_plain_array_is_still_chosen_beside_nested_ones(load):
    settings = cell({"gain": 1.0}, {"gain": 2.0})
    np.testing.assert_array_equal(
        load({"H": H[0], "s": settings, "A": csc_matrix(np.eye(2))}, dims=MATRIX), H[:1]
    )
    with pytest.warns(UserWarning, match="'H' is read, and not 'G'"):
        np.testing.assert_array_equal(load({"H": H[0], "G": csc_matrix(HOLES)}, dims=MATRIX), H[:1])


def test_a_large_neighbour_is_not_read(load):
    variables = {"run": {"H": H[0], "log": np.zeros((300, 300))}, "cells": cell(*np.ones(300))}
    load = partial(load, variables, dims=MATRIX, max_bytes=1e5)
    np.testing.assert_array_equal(load(variable="run.H"), H[:1])
    with pytest.raises(InputError, match=r"'run.log' of shape \(300, 300\) would take 1.4"):
        load(variable="run.log")
    with pytest.raises(InputError, match=r"Opening 'cells' would take.*max_bytes=1e\+05"):
        load(variable="cells")


def test_version_4_has_sparse_matrices_too(tmp_path):
    savemat(tmp_path / "h.mat", {"note": "text", "H": csc_matrix(HOLES)}, format="4")
    np.testing.assert_array_equal(load_channels(tmp_path / "h.mat", dims=MATRIX), [HOLES])


def test_big_endian_doubles_stored_as_small_integers(tmp_path):
    """MATLAB narrows whole numbers, each part on its own, and packs up to four bytes into the tag."""
    body = struct.pack(">4I4i", 6, 8, 0x806, 0, 5, 8, 1, 2) + struct.pack(">HH4s", 1, 1, b"H")
    body += struct.pack(">HH2B2x", 2, 2, 200, 7) + struct.pack(">HH2h", 4, 3, -300, 1)
    head = b"MATLAB 5.0".ljust(124) + b"\x01\0MI"
    (tmp_path / "h.mat").write_bytes(head + struct.pack(">II", 14, len(body)) + body)
    assert load_channels(tmp_path / "h.mat", dims="antenna").values.tolist() == [[[200 - 300j, 7 + 1j]]]


def test_a_flipped_bit_in_a_compressed_variable_is_refused(tmp_path):
    save_7(path := tmp_path / "h.mat", {"H": H})
    data = bytearray(path.read_bytes())
    data[-40] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        load_channels(path, dims=DRAWS)


def test_a_cell_that_holds_itself_is_refused(tmp_path):
    save_73(tmp_path / "h.mat", {"x": cell(H[0], H[1])})
    with h5py.File(tmp_path / "h.mat", "a") as file:
        file["x"][0, 0] = file["x"].ref
    with pytest.raises(InputError, match="holds itself"):
        load_channels(tmp_path / "h.mat")


def test_a_damaged_type_that_would_make_h5py_write_beyond_its_array_is_refused(tmp_path):
    save_73(path := tmp_path / "h.mat", {"H": H})
    exponent_bias = b"\x34\x0b\x00\x34\xff\x03"
    path.write_bytes(path.read_bytes().replace(exponent_bias, exponent_bias[:-1] + b"\x07", 1))
    with pytest.raises(InputError, match="parts overlap"):
        load_channels(path, dims=DRAWS)
