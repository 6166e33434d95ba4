"""Every band, bar and table cell against numbers that SciPy and NumPy compute from the draws."""

import csv
import io
import re

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from scipy import stats

LEVEL = 0.9
RNG = np.random.default_rng(3)
OLD = RNG.normal([[20], [30], [45]], 3, (3, 40))
NEW = 1.3 * OLD + RNG.normal(0, 2, OLD.shape)
DIMS = ("scheme", "snr", "draw")
DS = xr.Dataset(
    {"rate": (DIMS, [NEW, OLD]), "cost": (DIMS, [OLD, NEW]), "ok": (DIMS, [NEW > [[26], [40], [57]]] * 2)},
    {"scheme": ["new", "old"], "snr": [0, 10, 20]},
)
ONE = DS.sel(scheme="new")


def student(draws):
    """The mean, low and high of each row."""
    return np.array([draws.mean(-1), *stats.ttest_1samp(draws, 0, axis=-1).confidence_interval(LEVEL)])


def binomial(flags):
    return np.transpose([(row.mean(), *stats.binomtest(row.sum(), 40).proportion_ci(LEVEL)) for row in flags])


def percent_gain():
    ratio = NEW.mean(-1) / OLD.mean(-1)
    return 100 * (ratio - 1 + student(NEW - ratio[:, None] * OLD) / OLD.mean(-1))


def ratio_of_sums():
    ratio = NEW.sum(-1) / OLD.sum(-1)
    return ratio + student(NEW - ratio[:, None] * OLD) / OLD.mean(-1)


def median():
    ends = [stats.quantile_test(row).confidence_interval(LEVEL) for row in NEW]
    return np.array([np.median(NEW, -1), *np.transpose(ends)])


def summary():
    return ONE.mc.summary("rate", confidence=LEVEL)


def compared():
    return DS.mc.compare("scheme", "new", "old", confidence=LEVEL)


CASES = {
    "draws": (lambda: ONE, "rate", student(NEW)),
    "flags": (lambda: ONE, "ok", binomial(ONE.ok.values)),
    "summary": (summary, "rate", student(NEW)),
    "share": (lambda: ONE.mc.share("ok", confidence=LEVEL).to_dataset(), "share", binomial(ONE.ok.values)),
    "quantile": (lambda: ONE.mc.quantile("rate", 0.5, confidence=LEVEL), "rate", median()),
    "ratio": (lambda: ONE.mc.ratio("rate", "cost", confidence=LEVEL), "ratio", ratio_of_sums()),
    "rms": (lambda: ONE.mc.rms("rate", confidence=LEVEL), "rate", np.sqrt(student(NEW**2))),
    "db": (lambda: summary().mc.db(), "rate", 10 * np.log10(student(NEW))),
    "db of rms": (
        lambda: ONE.mc.rms("rate", confidence=LEVEL).mc.db(),
        "rate",
        10 * np.log10(student(NEW**2)),
    ),
    "root": (lambda: np.sqrt(summary()), "rate", np.sqrt(student(NEW))),
    "shift": (lambda: summary() - 40, "rate", student(NEW) - 40),
    "falling": (
        lambda: 1 - np.log10(summary().sel(statistic=["mean", "low", "high"])),
        "rate",
        1 - np.log10(student(NEW)[[0, 2, 1]]),
    ),
    "gain": (compared, "rate", percent_gain()),
    "gain alone": (
        lambda: compared().sel(statistic=["gain_high", "gain", "gain_low"]),
        "rate",
        percent_gain(),
    ),
    "difference": (
        lambda: compared().sel(statistic=["difference", "low", "high"]),
        "rate",
        student(NEW - OLD),
    ),
}


def band(ax, number=0):
    """The least and greatest height of a band at each x."""
    polygons = [each for each in ax.collections if isinstance(each, PolyCollection)]
    x, y = polygons[number].get_paths()[0].vertices.T
    return np.transpose([(y[x == at].min(), y[x == at].max()) for at in np.unique(x)])


def bars(ax):
    """The upright bars, then the level ones, each as (point, end, x or y)."""
    return [np.array(each.get_segments()) for each in ax.collections if isinstance(each, LineCollection)]


@pytest.mark.parametrize(
    ("case", "log"), [*((case, False) for case in CASES), ("draws", True), ("gain", True)]
)
def test_a_curve_and_its_band(case, log):
    make, name, expected = CASES[case]
    ax = make().mc.plot(name, x="snr", confidence=LEVEL, log=log).axes[0]
    np.testing.assert_allclose([ax.lines[0].get_ydata(), *band(ax)], expected)


@pytest.mark.parametrize("case", CASES)
def test_bars_over_text_labels(case):
    make, name, expected = CASES[case]
    ax = make().assign_coords(snr=list("abc")).mc.plot(name, x="snr", confidence=LEVEL).axes[0]
    np.testing.assert_allclose([ax.lines[0].get_ydata(), *bars(ax)[0][..., 1].T], expected)


@pytest.mark.parametrize("case", CASES)
def test_a_heat_map(case):
    make, name, expected = CASES[case]
    twice = xr.concat([make()] * 2, xr.DataArray([1, 2], dims="copy"))
    ax = twice.mc.plot(name, x="snr", kind="heatmap").axes[0]
    np.testing.assert_allclose(ax.collections[0].get_array(), [expected[0]] * 2)
    np.testing.assert_allclose(
        [float(each.get_text().replace("\N{MINUS SIGN}", "-")) for each in ax.texts[:3]],
        expected[0],
        atol=0.01 * abs(expected).max(),
    )


def test_bars_in_both_directions_for_one_output_against_another():
    upright, level = bars(ONE.mc.plot("rate", x="cost", confidence=LEVEL).axes[0])
    np.testing.assert_allclose([level[:, 0, 1], *upright[..., 1].T], student(NEW))
    np.testing.assert_allclose([upright[:, 0, 0], *level[..., 0].T], student(OLD))


def test_each_curve_has_its_own_band():
    ax = DS.mc.plot("rate", x="snr", confidence=LEVEL).axes[0]
    for number, draws in enumerate([NEW, OLD]):
        np.testing.assert_allclose([ax.lines[number].get_ydata(), *band(ax, number)], student(draws))
        np.testing.assert_allclose(
            ax.collections[number].get_facecolor()[0, :3], to_rgb(ax.lines[number].get_c())
        )


@pytest.mark.parametrize("log", [False, "y"])
@pytest.mark.parametrize("kind", ["cdf", "ccdf"])
def test_the_steps_and_band_of_a_distribution(kind, log):
    ax = ONE.sel(snr=0).mc.plot("rate", kind=kind, bands=True, confidence=LEVEL, log=log).axes[0]
    steps = np.sort(NEW[0])
    share, low, high = binomial((steps[:, None] >= NEW[0]) == (kind == "cdf"))
    np.testing.assert_allclose(np.array(ax.lines[0].get_data())[:, 1:], [steps, share])
    # At a step the band spans both of its sides.
    np.testing.assert_allclose(
        band(ax)[:, 1:], [np.minimum(low[1:], low[:-1]), np.maximum(high[1:], high[:-1])]
    )
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log" if log else "linear")
    assert ax.get_ylim()[0] < 1 / 40 < 1 < ax.get_ylim()[1]


def test_a_skewed_interval_is_dotted_or_starred_and_the_caption_says_why():
    values = NEW.copy()
    values[1, 0] = 500
    ds = ONE.assign(rate=(DIMS[1:], values))
    figure, table = ds.mc.plot("rate", x="snr", confidence=LEVEL), ds.mc.table("rate", confidence=LEVEL)
    mean, low, high = student(values)[:, 1]
    high = mean + (high - mean) * (1 + 4 * stats.skew(values[1]) / np.sqrt(40))
    np.testing.assert_allclose(bars(figure.axes[0]), [[[[10, low], [10, high]]]])
    assert ["*" in row[1] for row in table.rows[1:]] == [False, True, False]
    assert ends(table.rows[2][1]) == pytest.approx([mean, low, high], abs=0.5)
    assert all("skewed" in words.lower() for words in (figure.caption, table.caption, table.forms["tex"]()))
    with pytest.warns(UserWarning, match="more draws"):  # The user's own axes have no caption.
        ds.mc.plot("rate", x="snr", ax=figure.axes[0])


def test_an_infinite_end_runs_to_the_edge_and_the_caption_says_why():
    outage = ONE.mc.quantile("rate", 0.05)
    figure, table = outage.mc.plot("rate", x="snr"), outage.mc.table()
    lines = [(line.xy1[1], line.xy2[1]) for line in figure.axes[0].patches]
    np.testing.assert_allclose(lines, [(at, 0) for at in np.quantile(NEW, 0.05, -1)])
    assert "cannot bound" in figure.caption
    assert "(-inf to " in table.rows[1][1]
    assert r"($-\infty$ to $" in table.forms["tex"]()
    assert "infinite end" in table.caption


def ends(cell):
    """The value, low and high that a table's cell states."""
    numbers = [float(each) for each in re.findall(r"(?<![\d.])-?[\d.]+", cell)]
    if "/" in cell:
        return [numbers[0] / numbers[1], numbers[2] / 100, numbers[3] / 100]
    return numbers if len(numbers) == 3 else [numbers[0], numbers[0] - numbers[1], numbers[0] + numbers[1]]


@pytest.mark.parametrize(
    ("case", "column", "fields", "scale"),
    [
        ("draws", 1, ("mean", "low", "high"), 1),
        ("flags", 1, ("mean", "low", "high"), 1),
        *(
            (case, 1, ("mean", "low", "high"), 1)
            for case in ("summary", "share", "db", "root", "shift", "falling")
        ),
        *((case, 1, ("value", "low", "high"), 1) for case in ("quantile", "ratio", "rms", "db of rms")),
        ("difference", 1, ("difference", "low", "high"), 1),
        ("gain", 2, ("gain", "gain_low", "gain_high"), 100),
    ],
)
def test_each_form_of_a_table(case, column, fields, scale):
    make, name, expected = CASES[case]
    table = (compared() if case == "difference" else make()).mc.table(name, confidence=LEVEL)
    records = list(csv.DictReader(io.StringIO(table.forms["csv"]())))
    forms = [
        [ends(row[column]) for row in table.rows[1:]],
        [ends(line.split("|")[1 + column]) for line in table.forms["md"]().splitlines()[-3:]],
        [ends(line.split("&")[column]) for line in table.forms["tex"]().splitlines()[-5:-2]],
        [[scale * float(record[f"{name}_{field}"]) for field in fields] for record in records],
    ]
    for stated in forms:
        assert (abs(np.transpose(stated) - expected) < (expected[2] - expected[1]) / 15).all()
    assert "90% intervals" in table.caption
