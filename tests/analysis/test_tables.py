import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcstudy.analysis.tables.table import as_text
from mcstudy.errors import InputError


def test_a_table_is_saved_in_three_forms_with_the_same_numbers(result, tmp_path):
    csv, markdown, latex = result.mc.table().save(tmp_path / "new" / "tau=7.25")
    assert csv.name == "tau=7.25.csv"
    rows, summary = pd.read_csv(csv), result.mc.summary().ee
    half = (summary.sel(statistic="high") - summary.sel(statistic="mean")).values.ravel()
    for statistic in ("mean", "low", "high"):
        assert (
            abs(rows[f"ee_{statistic}"] - summary.sel(statistic=statistic).values.ravel()) < half / 15
        ).all()
    assert (rows.ee_count + rows.infeasible + rows.failed + rows.pending == 30).all()
    first = f"{rows.ee_mean[0]:.2f} ± {half[0]:.2f}"
    assert f"| rsma | 0 | {first} |" in markdown.read_text(encoding="utf-8")
    assert f"RSMA & 0 & ${first.replace(' ± ', chr(92) + 'pm')}$" in latex.read_text(encoding="utf-8")
    assert f"{rows.ee_count[0]}/29" in str(result.mc.table())


def test_a_narrow_terminal_gets_whole_words_and_numbers(result):
    table = result.assign(crb=1e-5 * result.ee).mc.table()
    wide, narrow = as_text(table), as_text(table, 72)
    assert max(map(len, narrow.splitlines())) <= 72 < max(map(len, wide.splitlines()))
    assert "scheme = sdma:" in narrow
    mean, half = re.search(r"\((\S+) ± (\S+)\)e-5", wide).groups()
    assert f"{mean}e-5" in narrow
    assert f"± {half}e-5" in narrow


def test_a_mean_of_fewer_draws_than_its_row_says_so(result):
    result["ee"][2:10] = np.nan
    assert "(n = 21)" in str(result.drop_vars("feasible").mc.table())


def test_equal_draws_show_no_interval_and_equal_flags_a_real_bound():
    ds = xr.Dataset(
        {"ber": ("draw", [0.0] * 20), "gain": ("draw", [0.1] * 20), "lost": ("draw", [False] * 20)}
    )
    assert ds.mc.table().rows[1] == ["0", "0.100", "0/20 (0-17%)", "20"]


def test_numeric_labels_are_as_short_as_tells_them_apart():
    def labels(values):
        ds = xr.Dataset({"y": (("draw", "x"), np.ones((1, len(values))))}, {"x": values})
        return [row[0] for row in ds.mc.table().rows[1:]]

    assert labels([0.0177827941004, 12.25, 1778.2794]) == ["0.0178", "12.25", "1780"]
    assert labels([1.00001, 1.00002]) == ["1.00001", "1.00002"]


def test_a_table_too_long_for_a_page_says_what_its_latex_leaves_out():
    values = np.random.default_rng(0).random((3, 2, 100))
    table = xr.Dataset({"y": (("draw", "a", "b"), values)}).mc.table()
    assert table.forms["tex"]().count(r"\\") <= 64
    assert re.search(r"Showing \d+ of 200 rows", table.forms["tex"]())
    assert len(table.forms["csv"]().splitlines()) == 201


def test_a_comparison_gives_its_differences_and_gains(result):
    compared = result.assign(inner=result.ee.expand_dims(user=2, axis=-1)).mc.compare(
        "scheme", "rsma", "sdma"
    )
    table = compared.mc.table("ee")
    assert table.rows[0] == ["threshold", "ee difference (bit/s/Hz/W)", "ee gain (%)", "draws"]
    gains = [float(row[2].split()[0]) for row in table.rows[1:]]
    np.testing.assert_allclose(gains, 100 * compared.ee.sel(statistic="gain"), atol=0.05)
    assert table.caption.startswith("rsma less sdma")
    assert len(compared.mc.table().rows) == 4
    with pytest.raises(InputError, match="Pass it to compare"):
        compared.mc.table(where=True)
    with pytest.raises(InputError, match="gain_low"):
        compared.sel(statistic=["gain"]).mc.table()


def test_a_saved_csv_tells_excel_that_it_is_utf8(result, tmp_path):
    csv = result.assign_coords(scheme=["\u03c4", "b"]).mc.table().save(tmp_path / "t")[0]
    assert csv.read_bytes().startswith(b"\xef\xbb\xbfscheme,")
    assert pd.read_csv(csv).scheme[0] == "\u03c4"


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_first_example_in_the_manual_runs_without_a_warning(tmp_path, monkeypatch):
    root = Path(__file__).parents[2]
    code = re.search(r"(?s)```python\n(.*?)```", (root / "docs" / "analysis.md").read_text("utf-8"))[1]
    monkeypatch.chdir(tmp_path)
    exec(code.replace('"data/', f'"{root.as_posix()}/data/'), {})
    assert (tmp_path / "outage.caption.txt").read_text("utf-8").startswith("5% quantile of sum rate against")


def test_the_interval_of_a_probability_stops_at_1_and_that_of_a_rate_does_not():
    draws = [0.7, 0.9, 0.95]  # The t interval is 0.85 ± 0.33.
    ds = xr.Dataset({"pd": ("draw", draws, {"units": "1"}), "rate": ("draw", draws, {"units": "bit/s/Hz"})})
    assert "0.85 (0.52 to 1.00)" in str(ds.mc.table("pd"))
    assert "0.85 ± 0.33" in str(ds.mc.table("rate"))
