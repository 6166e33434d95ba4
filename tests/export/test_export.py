import csv
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

from mcstudy import Study
from mcstudy.export import mat_format, tidy

RATE = np.arange(-1, 3) / 3 + 10 * np.arange(3)[:, None, None] + 100 * np.arange(2)[:, None]
RATE[1, 0] = np.nan
ODD = 'τ, "信道" é\n😀'


@pytest.fixture
def exported(command):
    def export_and_read(result, name, *words):
        done = command("export", result, "-o", name, *words)
        assert done.exit_code == 0, done.output
        if name.endswith(".mat"):
            return loadmat(name, simplify_cells=True)
        with Path(name).open(encoding="utf-8", newline="") as stream:
            return list(csv.DictReader(stream))

    return export_and_read


def saved(path, status, **variables):
    """A result by hand, with a cell for each status."""
    variables = {name: ("draw", values) for name, values in {"status": np.int8(status), **variables}.items()}
    xr.Dataset(variables, {"draw": range(len(status))}).to_netcdf(path)
    return path


def test_a_mat_file_has_values_axes_dimensions_and_units(awkward, exported):
    mat = exported(awkward, "r.mat")
    info = mat["info"]
    np.testing.assert_array_equal(mat["rate"], RATE)
    assert [mat[name].tolist() for name in info["dims"]["rate"]] == [[0, 1, 2], ["=1+1", ODD], [-1, 0, 1, 2]]
    assert info["dims"]["gain"].tolist() == ["draw", "word", "level", "user"]
    assert mat["gain"][2, 1, 3].tolist() == [2 + 1j, -2j]
    assert (info["units"]["rate"], info["units"]["level"], info["units"]["sigma2"]) == (
        "bit/s/Hz",
        "dB",
        "µW",
    )
    assert (info["long_name"]["rate"], info["seed"]) == ("Sum rate", str(2**70))
    assert [info["name"][name] for name in ("sigma2", "x_end", "info_2")] == ["σ²", "end", "info"]
    assert mat["huge"][2, 0, 0] == 2**60 + 2
    assert mat["note"][2, 0, 0] == "007"


def test_in_a_mat_file_a_failed_cell_is_nan_or_empty_in_every_type(awkward, exported):
    mat = exported(awkward, "r.mat")
    assert mat["status"][:, 0, 0].tolist() == [1, mat["info"]["status_codes"]["failed"], 1]
    assert mat["failure"][1, 0] == "ValueError: no solution"
    np.testing.assert_array_equal(mat["x_end"][:, 0, 0], [0, np.nan, 2])
    np.testing.assert_array_equal(mat["info_2"][:, 0, 0], [0, np.nan, 1])
    assert np.isnan([mat["gain"][1, 0].real, mat["gain"][1, 0].imag]).all()
    plain = loadmat("r.mat")
    assert [plain["note"][draw, 0, 0].dtype.kind for draw in range(3)] == ["U", "f", "U"]
    assert plain["huge"][1, 0, 0].size == 0


def test_a_csv_file_has_a_row_for_each_cell(awkward, exported):
    rows = exported(awkward, "r.csv")
    assert rows[-1] == {
        "draw": "2",
        "word": ODD,
        "level": "2",
        "status": "done",
        "rate": repr(float(RATE[-1, -1, -1])),
        "σ²": "1e-300",
        "end": "2",
        "info": "1",
        "huge": str(2**60 + 2),
        "note": "007",
        "gain_re[user=1]": "2.0",
        "gain_im[user=1]": "1.0",
        "gain_re[user=2]": "-0.0",
        "gain_im[user=2]": "-2.0",
        "failure": "",
    }
    np.testing.assert_allclose(pd.read_csv("r.csv").rate, RATE.ravel(), rtol=1e-14)


def test_in_a_csv_file_only_what_is_missing_is_empty_and_no_text_is_a_formula(awkward, exported):
    rows = exported(awkward, "r.csv")
    assert {name: text for name, text in rows[8].items() if text} == {
        "draw": "1",
        "word": "'=1+1",
        "level": "-1",
        "status": "failed",
        "failure": "ValueError: no solution",
    }
    assert (rows[0]["σ²"], rows[12]["σ²"], rows[12]["note"]) == ("NaN", "-Inf", "'@é")
    assert f'{2**60},"",' in Path("r.csv").read_text("utf-8")


@pytest.mark.parametrize("values", [15, 50, 130])
def test_slabs_do_not_change_the_table(awkward, exported, monkeypatch, values):
    whole = exported(awkward, "r.csv")
    monkeypatch.setattr(tidy, "_SLAB_VALUES", values)
    assert exported(awkward, "r.csv") == whole


def test_every_state_but_done_is_a_gap(exported, tmp_path):
    result = saved(tmp_path / "r.nc", [0, 1, 2, 3, 4], count=[0] * 5, ok=[False] * 5)
    rows, mat = exported(result, "r.csv"), exported(result, "r.mat")
    assert [row["status"] for row in rows] == ["pending", "done", "failed", "skipped", "unneeded"]
    for name in ("count", "ok"):
        assert [row[name] for row in rows] == ["", "0", "", "", ""]
        np.testing.assert_array_equal(mat[name], [np.nan, 0, np.nan, np.nan, np.nan])


def test_an_output_that_older_cells_lack_is_a_gap_there(run, exported):
    run(Study(lambda rng: {"y": 1.0}, grid={}, draws=1))
    run(Study(lambda rng: {"y": 1.0, "word": "", "n": 0}, grid={}, draws=2), accept_changes=True)
    rows = exported("result.nc", "r.csv")
    assert [(row["status"], row["n"][:1]) for row in rows] == [("done", ""), ("done", "0")]
    assert list(rows[0]) == ["draw", "status", "y", "word", "n"]
    np.testing.assert_array_equal(exported("result.nc", "r.mat")["n"], [np.nan, 0])
    assert [each.dtype.kind for each in loadmat("r.mat")["word"].flat] == ["f", "U"]


def test_names_become_different_matlab_names_and_valid_ones_stay(command, tmp_path):
    long = "a" * 70
    names = {"a b": "a_b_2", "a_b": "a_b", "2x": "x_2x", "信道": "x", "速率": "x_2", "Δλ é": "Deltalambda_e"}
    names |= {long: long[:63], f"{long}b": f"{long[:61]}_2"}
    saved(tmp_path / "r.nc", [1], **{name: [float(place)] for place, name in enumerate(names)})
    assert "'a b' is a_b_2" in command("export", "r.nc", "-o", "r.mat").output
    mat = loadmat("r.mat", simplify_cells=True)
    assert [(mat["info"]["name"][new], mat[new]) for new in names.values()] == [
        (old, place) for place, old in enumerate(names)
    ]


def test_only_keeps_the_named_outputs_and_the_status(awkward, exported):
    assert list(exported(awkward, "r.csv", "--only", "rate")[0]) == [
        "draw",
        "word",
        "level",
        "status",
        "rate",
        "failure",
    ]


@pytest.mark.parametrize(
    ("target", "message"), [("r.mat", "'wide' takes 2.05 GiB"), ("r.csv", "275,000 of them for 'wide'")]
)
def test_a_result_too_large_for_the_format_is_refused_unread_and_nothing_is_lost(
    command, tmp_path, target, message
):
    with netCDF4.Dataset(saved(tmp_path / "r.nc", [1] * 1000, y=[1.0] * 1000), "a") as file:
        file.createDimension("n", 275_000)
        file.createVariable("wide", "f8", ("draw", "n"), zlib=True)
    Path(target).write_text("earlier")
    done = command("export", "r.nc", "-o", target)
    assert (done.exit_code, Path(target).read_text()) == (2, "earlier")
    assert message in done.output
    assert {path.name for path in tmp_path.iterdir()} == {"r.nc", target}
    assert command("export", "r.nc", "-o", target, "--only", "y").exit_code == 0


def test_text_counts_toward_the_limit_of_a_mat_file(command, tmp_path, monkeypatch):
    monkeypatch.setattr(mat_format, "MOST_BYTES", 10_000)
    saved(tmp_path / "r.nc", [1, 1], text=["x" * 3000] * 2)
    assert "'text' takes" in command("export", "r.nc", "-o", "r.mat").output


def test_more_rows_than_a_spreadsheet_shows_are_written_with_a_warning(awkward, command, monkeypatch):
    monkeypatch.setattr(tidy, "_SHEET_ROWS", 24)
    assert "24 rows, and a spreadsheet cuts" in command("export", awkward, "-o", "r.csv").output
    assert len(pd.read_csv("r.csv")) == 24


def test_checkpoints_that_are_left_out_are_told_of(command, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "promises" / "format1", tmp_path, dirs_exist_ok=True)
    for name, code in (("extended.nc", 0), ("killed.nc", 2)):
        done = command("export", name, "-o", "r.csv")
        assert (done.exit_code, "mcstudy merge" in done.output) == (code, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["r.nc", "-o", "r.xlsx"], "must end in .mat or .csv"),
        (["r.nc", "-o", "r.nc"], "must end in .mat or .csv"),
        (["r.nc", "-o", "r.csv", "--only", "rat"], "Did you mean 'rate'"),
        (["r.nc", "-o", "r.nc/r.csv"], "Cannot write"),
        (["none.nc", "-o", "r.csv"], "no result file"),
        (["text.nc", "-o", "r.csv"], "not a readable"),
        (["other.nc", "-o", "r.mat"], "not a study's result"),
    ],
)
def test_bad_input_is_named(command, tmp_path, words, message):
    saved(tmp_path / "r.nc", [1], rate=[1.0])
    (tmp_path / "text.nc").write_text("text")
    xr.Dataset({"y": 1}).to_netcdf(tmp_path / "other.nc")
    done = command("export", *words)
    assert (done.exit_code, message in done.output) == (2, True), done.output


def test_derived_values_are_in_both_exports(run, command, tmp_path):
    study = Study(
        lambda rng, *, power, shape: {"y": power},
        grid={"level": [0, 10, 20], "users": [1, 2]},
        derived={"power": lambda level: 10 ** (level / 10), "shape": lambda users: (users, 4)},
        axes={"power": {"units": "W"}},
        skip=lambda level: level == 20,
        draws=1,
    )
    run(study)
    for name in ("out.csv", "out.mat"):
        assert command("export", "result.nc", "-o", name, "--only", "y").exit_code == 0
    rows, mat = pd.read_csv(tmp_path / "out.csv"), loadmat(tmp_path / "out.mat", simplify_cells=True)
    np.testing.assert_array_equal(rows.power, [1, 1, 10, 10, np.nan, np.nan])
    np.testing.assert_array_equal(mat["power"], [1, 10, np.nan])
    assert list(rows["shape"][:2]) == list(mat["shape"]) == ["[1, 4]", "[2, 4]"]
    assert (mat["info"]["dims"]["power"], mat["info"]["units"]["power"]) == ("level", "W")
