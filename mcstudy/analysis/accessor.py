"""The `.mc` accessor. Its methods import their heavy libraries when first called."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from mcstudy.analysis import cells
from mcstudy.analysis.cells import Names, Where
from mcstudy.analysis.radio_terms import is_radio_study, with_directions
from mcstudy.analysis.reductions import best, comparison, estimators, pareto, reduced, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mcstudy.analysis.tables.table import Table


class _NotGiven(int):
    """The released default `minimize=False`, told apart from a False that the caller passes."""

    def __repr__(self) -> str:
        return "False"


_NOT_GIVEN: Any = _NotGiven()


@xr.register_dataset_accessor("mc")
class MonteCarloAccessor:
    """Reductions, tables and figures of a study's result, as `ds.mc`.

    Each output of a result has the shape (draw, *axes, *inner), and reductions keep its units. Only done
    cells count: never pending, failed or skipped ones, draws that were not needed, or NaN. Of those, `where`
    chooses: None takes the feasible ones (all, in a study without a `feasible` output), True takes all, and a
    boolean DataArray takes those it marks. A lazy result is computed, so select from it first.

    >>> ds = xr.Dataset({"rate": ("draw", [2.0, 4.0, 9.0]), "feasible": ("draw", [True, True, False])})
    >>> [ds.mc.summary(where=each).rate.sel(statistic="mean").item() for each in (None, True, ds.rate > 3)]
    [3.0, 5.0, 6.5]
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def best(
        self, metric: str, *, over: Names, minimize: bool = _NOT_GIVEN, where: Where = None
    ) -> xr.Dataset:
        """The cell with the best `metric` along the dimensions `over`, with all its outputs.

        The best is the greatest, or the least of an output with the attribute `better="lower"`, such as
        `crb`. Passing `minimize`, True or False, overrules that. Of a summary, the best mean is taken.
        The result lacks those dimensions. The winning labels stay as coordinates, and the first of equals
        wins. Where no cell counts, numbers are NaN and `feasible` is False.

        >>> ds = xr.Dataset({"ee": (("draw", "bits"), [[1.0, 3.0], [2.0, 1.5]])}, {"bits": [4, 8]})
        >>> chosen = ds.mc.best("ee", over="bits")
        >>> chosen.ee.values, chosen.bits.values
        (array([3., 2.]), array([8., 4.]))
        """
        is_least = None if minimize is _NOT_GIVEN else bool(minimize)
        return best.best(with_directions(self._ds), metric, over=over, minimize=is_least, where=where)

    def best_then_filter(
        self,
        metric: str,
        *,
        over: Names,
        above: Mapping[str, float | xr.DataArray],
        then_over: Names = (),
        where: Where = True,
    ) -> xr.Dataset:
        """The paper's procedure: the greatest `metric` along `over`, feasible or not, then floors alone.

        The result is shaped as that of `best`. Its `feasible` says that each output in `above` exceeds its
        floor, in that output's units, and `strictly_feasible` that the study's own flag holds too.
        `then_over`, such as ["start", "zeta"], goes on to take the best of the cells that pass.

        >>> dims = ("draw", "threshold")
        >>> ds = xr.Dataset({"ee": (dims, [[1.0, 3.0]]), "sum_rate": (dims, [[9.0, 7.0]])})
        >>> kept = ds.mc.best_then_filter("ee", over="threshold", above={"sum_rate": 8})
        >>> kept.ee.item(), kept.feasible.item()
        (3.0, False)
        """
        return best.best_then_filter(
            self._ds, metric, over=over, above=above, then_over=then_over, where=where
        )

    def summary(self, metrics: Names = (), *, where: Where = None, confidence: float = 0.95) -> xr.Dataset:
        """Each of `metrics` (by default, every real output), in the shape (*axes, *inner, statistic).

        The statistics are mean, low, high, median and std, in the output's units, and the counts of draws:
        count (those behind the mean), infeasible, failed and pending, and if there are any, skipped, unneeded
        and lacking. The interval is Student's t, or Clopper-Pearson for a boolean output. No draws give NaN,
        and one draw or equal draws give no t interval. `feasible` counts every finished draw.

        Where the draws are too skewed for a t interval, it is widened toward their tail, and the further
        statistic skew is above 0. A warning says when even that may not cover the truth.

        >>> ds = xr.Dataset({"rate": ("draw", [1.0, 2.0, 3.0])})
        >>> ds.mc.summary().rate.sel(statistic=["mean", "low", "high", "count"]).values.round(2).tolist()
        [2.0, -0.48, 4.48, 3.0]
        """
        means = summary.summarize(self._ds, metrics, where=where, confidence=confidence)
        if cells.as_names(metrics) or not is_radio_study(self._ds):  # Of its many outputs, some always are.
            reduced.warn_of_skew(means)
        return means

    def quantile(self, metric: str, q: float, *, where: Where = None, confidence: float = 0.95) -> xr.Dataset:
        """The quantile `q` of `metric` over the draws: 0.05 for the 5% outage rate, 0.5 for the median.

        The statistics are value, low and high, and the counts of `summary`. The interval holds for any
        distribution. An end is infinite if too few draws bound it: the 5% quantile needs 72.

        An infeasible draw is an outage. It counts as -inf, or as +inf if `metric` is `better="lower"`.
        `where=ds.feasible` leaves such draws out, and `where=True` takes their values as they are.

        >>> ds = xr.Dataset({"rate": ("draw", np.arange(101.0))})
        >>> ds.mc.quantile("rate", 0.05).rate.sel(statistic=["value", "low", "high"]).values.tolist()
        [5.0, 0.0, 10.0]
        """
        return estimators.quantile(with_directions(self._ds), metric, q, where, confidence)

    def ratio(
        self, numerator: str, denominator: str, *, where: Where = None, confidence: float = 0.95
    ) -> xr.Dataset:
        """One output's sum over the draws divided by another's, as the variable `ratio`: errors over bits.

        The statistics are value, low and high, and the counts and skew of `summary`. The interval is over
        draws, so errors may come in bursts within one. It is infinite if the denominator's mean may be 0.

        >>> ds = xr.Dataset({"errors": ("draw", [1, 0, 5]), "bits": ("draw", [100, 200, 300])})
        >>> ds.mc.ratio("errors", "bits").ratio.sel(statistic="value").item()
        0.01
        """
        ratios = estimators.ratio(self._ds, numerator, denominator, where, confidence)
        reduced.warn_of_skew(ratios)
        return ratios

    def rms(self, metric: str, *, where: Where = None, confidence: float = 0.95) -> xr.Dataset:
        """The root mean square of `metric`, with the statistics of `ratio`. Of an error, that is the RMSE.

        The interval is the root of the mean square's. For an output that is a square, pass its root.

        >>> ds = xr.Dataset({"error": ("draw", [1.0, -7.0])})
        >>> round(ds.mc.rms("error").error.sel(statistic="value").item(), 9)
        5.0
        """
        roots = estimators.rms(self._ds, metric, where, confidence)
        reduced.warn_of_skew(roots)
        return roots

    def db(self) -> xr.Dataset:
        """A `summary`, `quantile`, `ratio` or `rms` in decibels, with its intervals and its counts.

        That is 10 log10, or 20 log10 of a root mean square. An interval that reaches 0 starts at -inf.

        >>> ds = xr.Dataset({"power": ("draw", [99.0, 100.0, 101.0], {"units": "W"})})
        >>> level = ds.mc.summary().mc.db().power
        >>> level.sel(statistic=["mean", "low", "high", "count"]).values.round(1).tolist(), level.units
        ([20.0, 19.9, 20.1, 3.0], 'dBW')
        """
        return reduced.in_decibels(self._ds)

    def share(self, flag: str | xr.DataArray = "feasible", *, confidence: float = 0.95) -> xr.DataArray:
        """The share of finished draws in which `flag` holds, from 0 to 1, shaped as in `summary`.

        `flag` is a boolean output's name, or a condition. A condition on an output that is NaN or infeasible
        in some draws gives a warning, until it says how those count, as `(ds.rate < 1) | ~ds.feasible` does.
        Here is an outage probability:

        >>> ds = xr.Dataset({"rate": ("draw", [0.5, 2.0, 3.0, 4.0])})
        >>> ds.mc.share(ds.rate < 1).sel(statistic=["mean", "low", "high"]).values.round(2).tolist()
        [0.25, 0.01, 0.81]
        """
        return summary.share(self._ds, flag, confidence)

    def compare(
        self,
        axis: str,
        label: Hashable,
        baseline: Hashable,
        *,
        pool: Names = (),
        where: Where = None,
        confidence: float = 0.95,
    ) -> xr.Dataset:
        """Every real output at `label` less that at `baseline`, on the draws where both count.

        The shape is (*other axes, *inner, statistic). The statistics are difference, low and high, in the
        output's units; gain (the difference over the baseline's mean, so 0.1 is 10%), gain_low and
        gain_high, without units; count (draws) and pairs (pairs of cells). `pool` names axes over which each
        draw's pairs are averaged first, for one effect over a whole sweep. Skewed draws add skew and
        gain_skew, as in `summary`. The gain's interval is infinite if the baseline's mean may be 0.

        >>> ds = xr.Dataset({"ee": (("draw", "scheme"), [[3, 2], [7, 6]])}, {"scheme": ["rsma", "sdma"]})
        >>> ds.mc.compare("scheme", "rsma", "sdma").ee.sel(statistic=["difference", "gain"]).values.tolist()
        [1.0, 0.25]
        """
        compared = comparison.compare(
            self._ds, axis, label, baseline, pool=pool, where=where, confidence=confidence
        )
        if not is_radio_study(self._ds):
            reduced.warn_of_skew(compared)
        return compared

    def pareto(
        self,
        metrics: Names = (),
        *,
        over: Names,
        maximize: Names = (),
        minimize: Names = (),
        where: Where = None,
    ) -> xr.DataArray:
        """True at the cells that no other along `over` matches in every objective and beats in one.

        Each of `metrics` is maximised, or minimised if it has the attribute `better="lower"`, as `crb` does.
        The result has the objectives' shape. It works draw by draw on a result, and on a summary's means.

        >>> means = xr.Dataset({"ee": ("tau", [1.0, 2.0, 1.5]), "crb": ("tau", [1e-6, 2e-6, 3e-6])})
        >>> means.mc.pareto(over="tau", maximize="ee", minimize="crb").values.tolist()
        [True, True, False]
        """
        return pareto.pareto(
            with_directions(self._ds), metrics, over=over, maximize=maximize, minimize=minimize, where=where
        )

    def table(self, metrics: Names = (), *, where: Where = None, confidence: float = 0.95) -> "Table":
        """The means of `metrics` with intervals and counts: a row for each grid point, units in the headings.

        Print it, show it in a notebook, or `save(stem)` it as CSV, Markdown and LaTeX.
        Any reduction gives its own estimates and intervals, and that of `compare` its differences and gains.

        >>> xr.Dataset({"rate": ("draw", [1.9, 2.0, 2.1], {"units": "bit/s/Hz"})}).mc.table()
        Means over draws, with 95% intervals.
        rate         draws
        (bit/s/Hz)
        ------------------
        2.00 ± 0.25  3
        """
        from mcstudy.analysis.tables.means import result_table

        return result_table(self._ds, metrics, where=where, level=confidence)

    def plot(
        self,
        metric: str,
        *,
        x: str | None = None,
        hue: Names | None = None,
        style: Names | None = None,
        kind: str = "line",
        ax: "Axes | None" = None,
        labels: Mapping[Any, Any] | Sequence[str] | None = None,
        bands: bool | None = None,
        log: bool | str = False,
        where: Where = None,
        confidence: float = 0.95,
    ) -> Any:
        """Draw `metric`, and return the matplotlib Figure.

        A new figure is one IEEE column wide, and has a `caption`. Its `save("x")` writes x.pdf, x.png and
        the caption, and `save("x.eps")` or `.svg` that format. Axes are titled by the `long_name` and `units`
        attributes, and those of a radio study as in its built-in reports.
        The result of `compare` draws its gain in percent, and any reduction a statistic chosen with `sel`.

        Args:
            x: An axis or a derived value. Or another output: then curves run along the longest axis left.
            hue, style: The axes that set the colour and marker, and the dashes. By default, those left.
            kind: "line" for means; "cdf" for the distribution over draws, without `x`, and "ccdf" for its
                complement; "heatmap" for means over `x` and the one other axis.
            ax: Axes of your own to draw on, beside what they already hold.
            labels: A dict from names and labels to your own text, in which $...$ is mathematics, as
                {"ee": "EE", "rsma": "Ours", "bits": {4: "Coarse"}}; or a list with a name for each curve.
            bands: Whether to show the intervals. By default lines do, and a CDF does not.
            log: True for a log scale of `metric`. Or "x", "y" or "xy": "y" shows the tail of a CDF.

        >>> rates = (("draw", "snr_db", "scheme"), np.random.default_rng(0).random((9, 2, 2)))
        >>> ds = xr.Dataset({"rate": rates}, {"snr_db": [0, 10], "scheme": ["rsma", "sdma"]})
        >>> figure = ds.mc.plot("rate", x="snr_db", hue="scheme", labels={"snr_db": "SNR (dB)"})
        >>> [line.get_label() for line in figure.axes[0].lines], figure.axes[0].get_xlabel()
        (['RSMA', 'SDMA'], 'SNR (dB)')
        """
        from mcstudy.analysis.figures.plot import PlotOptions, plot

        hues, styles = ([] if names is None else cells.as_names(names) for names in (hue, style))
        options = PlotOptions(metric, x, hues, styles, labels, bands, log, where, confidence)
        return plot(self._ds, options, kind, ax)
