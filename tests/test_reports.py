import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcstudy import Study
from mcstudy.analysis import default_report
from mcstudy.errors import InputError
from mcstudy.reports import built_in, built_in_names, check_reports, write_reports

FORMS = ("pdf", "png", "caption.txt", "caption.tex")


def stored(folder, grid, draws=4, status=1, reports=(), **outputs):
    """A result file with a random `rate` on `grid`, and `outputs` as (inner dims, constant value)."""
    dims, shape = ("draw", *grid), (draws, *map(len, grid.values()))
    ds = xr.Dataset(
        {
            "rate": (dims, np.random.default_rng(0).normal(5, 1, shape)),
            "status": (dims, np.broadcast_to(np.int8(status), shape)),
        },
        coords={"draw": range(draws), **grid},
        attrs={"reports": json.dumps(list(reports))},
    )
    for name, (inner, value) in outputs.items():
        ds[name] = ((*dims, *inner), np.broadcast_to(value, shape + np.shape(value)))
    ds.to_netcdf(folder / "result.nc")
    return folder / "result.nc"


def names(paths):
    return {path.name for path in paths}


def test_the_default_report_covers_odd_outputs(tmp_path, capsys):
    outputs = {
        "ok": ((), True),
        "note": ((), "text"),
        "never": ((), np.nan),
        "profile": (("tap",), [3.0, 2.0, np.inf]),
        "gain": (("complex",), [1.0, 2.0]),
        "matrix": (("row", "column"), np.eye(2)),
    }
    written = write_reports(stored(tmp_path, {"snr_db": [0, 10]}, **outputs))
    figures = {f"{name}.{form}" for name in ("rate", "ok", "never", "profile") for form in FORMS}
    assert names(written) == figures | {"summary.csv", "summary.md", "summary.tex"}
    assert {path.parent for path in written} == {tmp_path / "result"}
    printed = capsys.readouterr().out
    assert "4/4 (40-100%)" in printed
    assert "No figure of: note, gain, matrix." in printed


def test_one_draw_and_no_axes(tmp_path):
    written = write_reports(stored(tmp_path, {}, draws=1), quiet=True)
    row = pd.read_csv(tmp_path / "result" / "summary.csv").iloc[0]
    assert (row.rate_count, np.isnan(row.rate_low)) == (1, True)
    assert "rate.png" in names(written)


def test_failed_and_pending_cells_are_counted_and_left_out(tmp_path, capsys):
    write_reports(stored(tmp_path, {"solver": ["a", "b", "c"]}, status=[1, 2, 0]))
    rows = pd.read_csv(tmp_path / "result" / "summary.csv")
    assert rows[["rate_count", "failed", "pending"]].values.tolist() == (4 * np.eye(3)).tolist()
    assert rows.rate_mean.isna().tolist() == [False, True, True]
    assert "4 failed and 4 pending" in capsys.readouterr().out


def test_a_huge_grid_gives_a_bounded_report_that_says_so(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(default_report, "MOST_TABLE_VALUES", 1000)
    monkeypatch.setattr(default_report, "MOST_FIGURES", 1)
    written = write_reports(stored(tmp_path, {"a": range(500), "b": range(20), "c": range(20)}, draws=2))
    printed = capsys.readouterr().out
    assert len(written) == 3 + len(FORMS)
    assert len(printed.splitlines()) < 50
    assert "too large" in printed
    assert "of 500 values of a" in (tmp_path / "result" / "summary.md").read_text(encoding="utf-8")


def test_labels_cannot_leave_the_folder_or_share_a_file(tmp_path):
    grid = {"x": [1, 2, 3], "curve": list("abcdefgh"), "where": ["../a", "..:A"]}
    written = write_reports(stored(tmp_path, grid, draws=1), quiet=True)
    assert {path.parent for path in written} == {tmp_path / "result"}
    assert len({path.name.lower() for path in written}) == 3 + 2 * len(FORMS)


def test_a_users_report_gets_the_result_and_the_folder(tmp_path):
    def mine(ds, folder):
        ds.mc.table("rate").save(folder / "mine")

    written = write_reports(stored(tmp_path, {"x": [1]}), [mine], folder=tmp_path / "out", quiet=True)
    assert sorted(written) == [tmp_path / "out" / f"mine.{form}" for form in ("csv", "md", "tex")]


@pytest.mark.parametrize(("name", "remark"), [("later", "does not have"), ("detection", "needs ee")])
def test_a_named_report_that_cannot_be_made_gives_the_default(tmp_path, capsys, name, remark):
    assert "summary.csv" in names(write_reports(stored(tmp_path, {}, reports=[name])))
    assert remark in capsys.readouterr().out


@pytest.mark.parametrize(
    ("reports", "message"),
    [
        (["detecton"], "Did you mean 'detection'"),
        ("default", "must be a list"),
        ([lambda ds: 0], "two arguments"),
    ],
)
def test_bad_reports_are_refused(reports, message):
    with pytest.raises(InputError, match=message):
        check_reports(reports)


def test_a_result_in_a_folder_of_any_name_is_reported_with_one_warning_for_all_figures(tmp_path, capsys):
    folder = tmp_path / "Jos\u00e9 \u4e2d"
    folder.mkdir()
    result = stored(tmp_path, {"x": ["\U00018b00", "\U00018b01"]}, other=((), 1.0)).rename(folder / "r.nc")
    assert "other.pdf" in names(write_reports(result, quiet=True))
    (warning,) = capsys.readouterr().err.splitlines()
    assert warning.startswith("Warning: No installed font")
    assert (folder / "r" / "rate.caption.txt").read_text(encoding="utf-8") == (
        "rate against x. Means of 4 draws; bars are 95% confidence intervals.\n"
    )


def test_every_built_in_name_is_a_report():
    assert {"default", "detection", "tracking_as_paper", "bits"} <= set(built_in_names())
    for name in built_in_names()[1:]:
        assert f"The {name} report needs" in next(built_in(name, xr.Dataset()))


def test_bad_files_and_folders_are_refused(tmp_path):
    (tmp_path / "text.nc").write_text("no")
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    (tmp_path / "result").write_text("a file in the folder's place")
    stored(tmp_path, {})
    causes = {
        "none": "no result file",
        "text": "not a readable",
        "other": "not a study's",
        "result": "Cannot make",
    }
    for stem, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            write_reports(tmp_path / f"{stem}.nc")


def test_flags_added_to_a_real_study_stay_shares_of_the_cells_that_have_them(run):
    run(Study(lambda rng: {"y": 1.0}, grid={}, draws=3))
    later = Study(lambda rng, *, draw: {"y": 1.0, "ok": True, "feasible": draw > 3}, grid={}, draws=7)
    ds = run(later, accept_changes=True)
    summary = ds.mc.summary()
    assert set(summary) == {"y", "ok", "feasible"}
    assert summary.y.sel(statistic=["count", "infeasible", "lacking"]).values.tolist() == [3, 1, 3]
    assert summary.feasible.sel(statistic=["mean", "count"]).values.tolist() == [0.75, 4]
    assert ds.mc.share("ok").sel(statistic=["low", "count"]).values == pytest.approx([0.025**0.25, 4])


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_default_report_marks_skewed_draws_and_says_when_lower_is_better():
    errors = (("draw", "snr"), np.random.default_rng(0).lognormal(0, 3, (30, 2)), {"better": "lower"})
    saved = dict(
        part for part in built_in("default", xr.Dataset({"error": errors})) if isinstance(part, tuple)
    )
    assert "* Skewed draws" in saved["summary"].caption
    assert "Lower is better" in saved["error"].caption
    assert "widened for skewed draws" in saved["error"].caption
