import io
import json
import re
import warnings
from pathlib import Path

import matplotlib as mpl
import matplotlib.image
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import mcstudy
from mcstudy.analysis.figures import fonts
from mcstudy.analysis.wording import TERMS, Term

# matplotlib 3.9 calls pyparsing by its old names.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.* deprecated( -|,) use ::.*(matplotlib|pyparsing)")


def legend(figure):
    (only,) = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    return [shown.get_text() for shown in only.get_texts() if shown.get_text()]


def means(ds, name="ee"):
    return ds.mc.summary(name)[name].sel(statistic="mean", drop=True)


def test_a_figure_fits_a_column_and_reads_without_colour(result, tmp_path):
    before = dict(mpl.rcParams)
    figure = result.mc.plot("ee", x="threshold")
    pdf, png = figure.save(tmp_path / "ee")
    assert matplotlib.image.imread(png).shape[1] == 3.5 * 300
    assert b"/Type3" not in pdf.read_bytes()
    assert figure.axes[0].get_ylabel() == "Energy efficiency (bit/s/Hz/W)"
    rsma, sdma = figure.legends[0].legend_handles[:2]
    assert rsma.get_marker() != sdma.get_marker()
    assert rsma.get_linestyle() != sdma.get_linestyle()
    assert dict(mpl.rcParams) == before


def test_a_suffix_chooses_the_format_and_postscript_gets_pale_bands(result, tmp_path, caplog):
    figure = result.mc.plot("ee", x="threshold")
    (eps,), (svg,) = (figure.save(tmp_path / name) for name in ("x.eps", "x.svg"))
    assert {path.name for path in tmp_path.iterdir()} == {"x.eps", "x.svg"}
    assert eps.read_bytes().startswith(b"%!PS-Adobe-3.0 EPSF")
    assert re.search(rb"0\.84\d* 0\.91\d* 0\.95\d* setrgbcolor", eps.read_bytes())
    assert "opacity: 0.16" in svg.read_text(encoding="utf-8")
    assert "transparency" not in caplog.text


def test_a_band_is_the_interval_and_a_gap_is_not_bridged(result):
    rsma = result.sel(scheme="rsma")
    band = rsma.mc.plot("ee", x="threshold").axes[0].collections[-1].get_paths()[0].vertices[:, 1]
    interval = rsma.mc.summary().ee.sel(statistic=["low", "high"])
    assert np.unique(band) == pytest.approx(np.unique(interval))
    (line,) = rsma.mc.plot("ee", x="threshold", where=rsma.threshold != 0.5).axes[0].lines
    assert np.isnan(line.get_ydata()).tolist() == [False, True, False]
    assert not rsma.mc.plot("ee", x="threshold", bands=False, where=True).axes[0].collections


@pytest.mark.parametrize(("shift", "ends"), [(0, (0, 1)), (-0.5, None)])
def test_a_band_stays_within_what_the_quantity_can_be(shift, ends):
    values = shift + np.array([[0, 1.0], [0.01, 0.99], [0.9, 0.1]])
    ax = xr.Dataset({"p": (("draw", "x"), values)}).mc.plot("p", x="x").axes[0]
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert (band.min(), band.max()) == pytest.approx(ends or (low.min(), high.max()))


def test_hue_sets_colour_and_marker_and_style_the_dashes(result):
    ds = xr.concat([result, result], xr.DataArray([0.0177827941004, 0.1], dims="echo"))
    figure = ds.mc.plot("ee", x="threshold", hue="echo", style="scheme", where=True)
    assert legend(figure) == ["echo = 0.0178", "echo = 0.1", "RSMA", "SDMA"]
    lines = figure.axes[0].lines
    for look, alike in (("color", 1), ("marker", 1), ("linestyle", 2)):
        values = [line.properties()[look] for line in lines]
        assert values[0] == values[alike] != values[3]
    with pytest.raises(mcstudy.InputError, match="'threshold' is neither"):
        ds.mc.plot("ee", kind="cdf", hue="echo", style="scheme")


def test_a_report_can_draw_a_formula_as_a_line_and_a_measurement_as_points(result):
    result.attrs[TERMS] = {"scheme": Term(line_styles={"rsma": {"marker": ""}, "sdma": {"linestyle": ""}})}
    figure = result.mc.plot("ee", x="threshold", where=True)
    for lines in (figure.axes[0].lines, figure.legends[0].legend_handles):
        assert [(line.get_marker(), line.get_linestyle()) for line in lines] == [("", "-"), ("s", "None")]


def test_the_caption_gives_the_settings_and_the_draws(result):
    fixed = {"channels": {"type": "Rayleigh", "loss_db": [0.0, 5.0]}, "extras": ["time"], "long": "x" * 99}
    derived = {"noise": {"axes": {"threshold": []}}, "gain": {"axes": {}, "values": [0.123456]}}
    result.attrs = {"fixed": json.dumps(fixed), "derived": json.dumps(derived)}
    assert result.sel(scheme="rsma").mc.plot("ee", x="threshold", where=True, confidence=0.9).caption == (
        "Energy efficiency against threshold. Settings: channels = Rayleigh(loss_db=(0, 5)), RSMA, noise set"
        " by the threshold, gain = 0.123. Means of 29 draws; bands are 90% confidence intervals."
    )


def test_a_list_for_legend_names_the_curves_and_replaces_the_first_legend(result):
    figure = result.mc.plot("ee", x="threshold")
    handles = figure.axes[0].legend(["Ours", "Theirs"]).legend_handles
    assert legend(figure) == ["Ours", "Theirs"]
    assert [handle.get_color() for handle in handles] == [line.get_color() for line in figure.axes[0].lines]


def test_labels_rename_titles_and_curves(result):
    labels = {"ee": r"$\eta$", "rsma": "Ours", "scheme": {"sdma": r"$\bad{$"}, "threshold": "Cut"}
    figure = result.mc.plot("ee", x="threshold", labels=labels, where=True)
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("Cut", r"$\eta$")
    assert legend(figure) == ["Ours", r"\$\bad{\$"]
    assert legend(result.mc.plot("ee", x="threshold", labels=["a", "b"], where=True)) == ["a", "b"]


def test_two_plots_share_the_users_axes(result):
    with mcstudy.style():
        figure = Figure()
        ax = figure.subplots()
    for scale, scheme in ((1, "rsma"), (1e4, "sdma")):
        part = result.assign(ee=scale * result.ee).sel(scheme=[scheme])
        assert part.mc.plot("ee", x="threshold", hue="scheme", ax=ax, log=True, where=True) is figure
    assert legend(figure) == ["RSMA", "SDMA"]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert ax.get_ylim()[0] < 5 < 5e4 < ax.get_ylim()[1]


def test_another_output_as_x_gives_means_of_the_same_draws(result):
    ds = result.assign(cost=(result.ee**2).where(result.draw < 20))
    line = ds.mc.plot("ee", x="cost", hue="scheme").axes[0].lines[1]
    both = ds.sel(scheme="sdma", draw=slice(19))
    np.testing.assert_allclose(line.get_data(), [means(both, "cost"), means(both)])


def test_a_cdf_counts_the_draws_that_count_even_infinite_ones():
    ds = xr.Dataset({"y": ("draw", [3, 1, np.inf, 2, 9]), "feasible": ("draw", np.arange(5) < 4)})
    ax = ds.mc.plot("y", kind="cdf", bands=True).axes[0]
    np.testing.assert_array_equal(ax.lines[0].get_data(), [[1, 1, 2, 3], [0, 0.25, 0.5, 0.75]])
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(stats.binomtest(3, 4).proportion_ci().high)


def test_a_heat_map_holds_the_means_with_the_first_label_lowest(result):
    ax, bar = result.mc.plot("ee", x="threshold", kind="heatmap").axes
    np.testing.assert_allclose(ax.collections[0].get_array(), means(result))
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["RSMA", "SDMA"]
    assert not ax.yaxis_inverted()
    assert "bit/s/Hz/W" in bar.get_ylabel()


def test_a_gain_is_drawn_in_percent_and_a_difference_in_the_metrics_units(result):
    compared = result.mc.compare("scheme", "rsma", "sdma")
    assert "units" not in compared.ee.sel(statistic="gain").attrs
    for data, statistic, scale, units in [
        (compared, "gain", 100, "(%)"),
        (compared.sel(statistic="gain"), "gain", 100, "(%)"),
        (compared.sel(statistic="difference"), "difference", 1, "(bit/s/Hz/W)"),
    ]:
        ax = data.mc.plot("ee", x="threshold").axes[0]
        np.testing.assert_allclose(ax.lines[0].get_ydata(), scale * compared.ee.sel(statistic=statistic))
        assert ax.get_ylabel().endswith(units)


def test_a_derived_quantity_does_not_pass_for_the_output_it_came_from(result):
    result.attrs["structure"] = '{"outputs": {"ee": {}}}'
    ratio = result.ee.sel(scheme="rsma", drop=True) / result.ee.sel(scheme="sdma", drop=True)
    ratio.attrs = result.ee.attrs
    for attrs, title in [({}, "r"), ({"units": "dB"}, "r (dB)"), ({"long_name": "R", "units": "1"}, "R")]:
        ax = result.assign(r=ratio.assign_attrs(attrs)).mc.plot("r", x="threshold", where=True).axes[0]
        assert (ax.get_ylabel(), len(ax.lines)) == (title, 1)


def test_labels_are_not_read_as_markup(result):
    labels = ["_first", r"$\bad{$ [red]"]
    odd = result.assign_coords(scheme=labels)
    figure = odd.mc.plot("ee", x="threshold")
    figure.savefig(io.BytesIO(), dpi=30)
    assert legend(figure)[:2] == ["_first", r"\$\bad{\$ [red]"]
    assert labels[1] in str(odd.mc.table())


def test_other_scripts_draw_and_a_letter_that_no_font_has_gives_one_warning(result, tmp_path):
    scripts = ["\u03c4 \u0416", "\u10d0 \u0531"]  # Greek and Cyrillic; Georgian and Armenian.
    figure = result.assign_coords(scheme=scripts).mc.plot("ee", x="threshold", where=True)
    figure.savefig(io.BytesIO(), dpi=30)
    assert legend(figure) == scripts
    figure = result.assign_coords(scheme=["a\U00018b00", "b\U00018b01"]).mc.plot("ee", x="scheme")
    with pytest.warns(fonts.MissingLettersWarning) as said:
        figure.save(tmp_path / "x")
    assert sum(each.category.__name__ != "PyparsingDeprecationWarning" for each in said) == 1
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ["a[U+18B00]", "b[U+18B01]"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs x"),
        ({"x": "draw"}, "other than 'draw'"),
        ({"x": "treshold"}, "Did you mean 'threshold'"),
        ({"x": "threshold", "hue": "threshold"}, "cannot be hue"),
        ({"x": "threshold", "style": "ee"}, "no dimension 'ee'"),
        ({"kind": "heat"}, "Did you mean 'heatmap'"),
        ({"x": "threshold", "labels": ["one"]}, "2 curves"),
        ({"x": "threshold", "labels": {"ee": 3}}, "must hold text"),
        ({"x": "threshold", "ax": [1]}, "one matplotlib Axes"),
        ({"x": "threshold", "log": "z"}, "log must be"),
    ],
)
def test_bad_options_name_their_cause(result, options, message):
    with pytest.raises(mcstudy.InputError, match=message):
        result.mc.plot("ee", **options)


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch):
    root = Path(__file__).parents[2]
    page = (root / "docs" / "figures.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "savefig", lambda figure, name, **options: Path(name).touch())
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # netCDF4's, on import.
        exec(code.replace('"data/', f'"{root.as_posix()}/data/'), {})
    saved = {f"ee.{form}" for form in ("pdf", "png", "eps", "caption.txt", "caption.tex")}
    assert {path.name for path in tmp_path.iterdir()} == {*saved, "both.pdf"}


def test_a_saved_figure_replaces_the_caption_beside_it(result, tmp_path):
    (tmp_path / "ee.caption.txt").write_text("Of an earlier figure.")
    figure = result.mc.plot("ee", x="threshold")
    figure.caption = r"At $\tau$ = 7, 95% sure."
    figure.save(tmp_path / "ee")
    assert (tmp_path / "ee.caption.txt").read_text("utf-8") == "At τ = 7, 95% sure.\n"
    assert (tmp_path / "ee.caption.tex").read_text("utf-8") == "\\caption{At $\\tau$ = 7, 95\\% sure.}\n"


def test_a_curve_that_is_skipped_altogether_has_no_entry_and_the_others_keep_their_style(result):
    whole = result.mc.plot("ee", x="threshold")
    result["status"].loc[{"scheme": "rsma"}] = 3
    result["status"].loc[{"threshold": 0}] = 3
    figure = result.mc.plot("ee", x="threshold")
    assert legend(figure) == legend(result.mc.summary().mc.plot("ee", x="threshold")) == ["SDMA"]
    assert figure.axes[0].lines[1].get_color() == whole.axes[0].lines[1].get_color()
    assert legend(result.mc.plot("ee", x="threshold", labels=["A", "B"])) == ["B"]
    assert legend(result.mc.plot("ee", kind="cdf")) == ["SDMA, threshold = 0.5", "SDMA, threshold = 1"]


@pytest.mark.parametrize(
    "function", [np.sqrt, lambda x: x + 3, lambda x: 100 * x, lambda x: 10 * np.log10(x)]
)
def test_arithmetic_on_a_summary_leaves_no_stale_count_or_unit(result, function):
    summary = result.drop_vars(["feasible", "status"]).sel(draw=slice(5, None)).mc.summary("ee")  # 25 draws
    with np.errstate(divide="ignore"):
        changed = function(summary.ee).assign_attrs(summary.ee.attrs)
    figure = summary.assign(level=changed).mc.plot("level", x="threshold")
    assert figure.caption == "level against threshold. Bands are 95% confidence intervals."
    assert (figure.axes[0].get_ylabel(), legend(figure)) == ("level", ["RSMA", "SDMA"])
    named = summary.assign(ee=changed.assign_attrs(units="dB"))
    assert named.mc.table().rows[0][2:] == ["ee (dB)", "draws"]
    assert named.mc.table().rows[1][3] == "n/a"


def test_summaries_of_different_draws_can_be_joined(result):
    parts = [result.sel(scheme=["rsma"]), result.sel(scheme=["sdma"], draw=slice(19))]
    figure = xr.concat([each.mc.summary("ee", where=True) for each in parts], "scheme").mc.plot(
        "ee", x="threshold"
    )
    assert "Means of 19 to 29 draws" in figure.caption
    assert figure.axes[0].get_ylabel().endswith("(bit/s/Hz/W)")


@pytest.mark.parametrize("log", [False, True])
def test_a_heat_map_writes_small_rates_with_their_digits(log):
    ds = xr.Dataset({"ber": (("a", "b"), [[0.146, 0.0025], [1.8e-5, 0]])})
    written = [each.get_text() for each in ds.mc.plot("ber", x="b", kind="heatmap", log=log).axes[0].texts]
    assert written == ["0.15", "0.0025", "1.8e\N{MINUS SIGN}5", "0"][: 4 - log]


def test_a_cdf_keeps_the_users_log_axis_and_shows_the_tail_of_each_curve():
    ax = Figure().subplots(subplot_kw={"yscale": "log"})
    for draws in (1000, 10):
        xr.Dataset({"y": ("draw", np.arange(draws))}).mc.plot("y", kind="ccdf", ax=ax)
    assert 1e-4 < ax.get_ylim()[0] < 1e-3


def test_a_derived_value_serves_as_x():
    study = mcstudy.Study(
        lambda rng, *, power, energy, name: {"y": power + rng.random()},
        grid={"level_db": [20, 0, 10, 30], "time": [1, 2]},
        derived={
            "power": lambda level_db: 10 ** (level_db / 10),
            "energy": lambda power, time: power * time,
            "name": lambda level_db: f"P{level_db}",
        },
        axes={"power": {"long_name": "Power", "units": "W"}},
        skip=lambda level_db: level_db == 30,
        draws=3,
    )
    ds = study.lazy().compute(scheduler="synchronous")
    expected = means(ds, "y").sel(time=2, level_db=[0, 10, 20])
    for data in (ds, ds.mc.summary(), ds.sel(time=2)):
        ax = data.mc.plot("y", x="power").axes[0]
        np.testing.assert_allclose(ax.lines[-1].get_data(), [[1, 10, 100], expected])
        assert ax.get_xlabel() == "Power (W)"
    line = ds.mc.plot("y", x="energy", hue="time").axes[0].lines[1]
    np.testing.assert_allclose(np.array(line.get_data())[:, :3], [[2, 20, 200], expected])
    for x, kind, ticks in [("name", "line", ["P20", "P0", "P10"]), ("power", "heatmap", ["1", "10", "100"])]:
        assert [
            tick.get_text() for tick in ds.mc.plot("y", x=x, kind=kind).axes[0].get_xticklabels()
        ] == ticks
    with pytest.raises(mcstudy.InputError, match="varying derived value 'power'"):
        ds.sel(level_db=0).mc.plot("y", x="power")


@pytest.mark.parametrize(
    ("labels", "shown"),
    [
        (np.arange(-1, 1, 0.1)[9:12], ["$-0.1$", "0", "0.1"]),
        ([float(f"{each:.12g}") for each in np.arange(0.3, -0.01, -0.1)[2:]], ["0.1", "0"]),
        ([1e-16, 1], ["$10^{-16}$", "$10^{0}$"]),
        ([0, 1e-5, 2.5e-3], ["0", "$10^{-5}$", r"$2.5\times10^{-3}$"]),
        (2.0 ** np.array([-51, -50]), [r"$4.44\times10^{-16}$", r"$8.88\times10^{-16}$"]),
        (["4x4", "line"], ["4x4", "line"]),
    ],
)
def test_a_legend_has_one_form_and_zero_is_0(labels, shown):
    ds = xr.Dataset({"y": (("draw", "x", "a"), np.ones((1, 2, len(labels))))}, {"a": labels})
    assert legend(ds.mc.plot("y", x="x")) == [f"a = {each}" for each in shown]
    table = ds.isel(x=0).mc.table()
    for column in (
        [row[0] for row in table.rows],
        [row.split(",")[0] for row in table.forms["csv"]().splitlines()],
    ):
        assert [each == "0" for each in column[1:]] == [each == "0" for each in shown]
