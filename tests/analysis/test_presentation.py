import io
import re

import matplotlib as mpl
import matplotlib.image
import numpy as np
import pandas as pd
import pytest

from mcstudy.analysis.table import as_text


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
    assert f"rsma & $0$ & ${first.replace('±', chr(92) + 'pm')}$" in latex.read_text(encoding="utf-8")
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


def test_a_figure_fits_a_column_and_reads_without_colour(result, tmp_path):
    before = dict(mpl.rcParams)
    figure = result.mc.plot("ee", x="threshold")
    pdf, png = figure.save(tmp_path / "ee")
    assert matplotlib.image.imread(png).shape[1] == 3.5 * 300
    assert b"/Type3" not in pdf.read_bytes()
    assert figure.axes[0].get_ylabel().replace("\n", " ") == "Energy efficiency (bit/s/Hz/W)"
    rsma, sdma = figure.legends[0].legend_handles[:2]
    assert rsma.get_marker() != sdma.get_marker()
    assert rsma.get_linestyle() != sdma.get_linestyle()
    assert dict(mpl.rcParams) == before


def test_a_band_is_the_interval_and_a_gap_is_not_bridged(result):
    rsma = result.sel(scheme="rsma")
    band = rsma.mc.plot("ee", x="threshold").axes[0].collections[0].get_paths()[0].vertices[:, 1]
    interval = rsma.mc.summary().ee.sel(statistic=["low", "high"])
    assert np.unique(band) == pytest.approx(np.unique(interval))
    gapped = rsma.mc.plot("ee", x="threshold", where=rsma.threshold != 0.5)
    line, markers, _ = gapped.axes[0].lines
    assert np.isnan(line.get_ydata()).all()
    assert markers.get_xdata().tolist() == [0, 1]


def test_labels_are_not_read_as_markup(result):
    labels = ["_first", r"$\bad{$ [red]"]
    odd = result.assign_coords(scheme=labels)
    figure = odd.mc.plot("ee", x="threshold")
    figure.savefig(io.BytesIO(), dpi=30)
    assert [shown.get_text() for shown in figure.legends[0].get_texts()][:2] == ["_first", r"\$\bad{\$ [red]"]
    assert labels[1] in str(odd.mc.table())
