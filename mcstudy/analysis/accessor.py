"""The `.mc` accessor. Its methods import their heavy libraries when first called."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from mcstudy.analysis import cells
from mcstudy.analysis.cells import Names, Where
from mcstudy.analysis.reductions import best, comparison, pareto, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mcstudy.analysis.tables.table import Table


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

    def best(self, metric: str, *, over: Names, minimize: bool = False, where: Where = None) -> xr.Dataset:
        """The cell with the greatest `metric` along the dimensions `over`, with all its outputs.

        The result lacks those dimensions. The winning labels stay as coordinates, and the first of equals
        wins. Where no cell counts, numbers are NaN and `feasible` is False.

        >>> ds = xr.Dataset({"ee": (("draw", "bits"), [[1.0, 3.0], [2.0, 1.5]])}, {"bits": [4, 8]})
        >>> chosen = ds.mc.best("ee", over="bits")
        >>> chosen.ee.values, chosen.bits.values
        (array([3., 2.]), array([8., 4.]))
        """
        return best.best(self._ds, metric, over=over, minimize=minimize, where=where)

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

        >>> ds = xr.Dataset({"rate": ("draw", [1.0, 2.0, 3.0])})
        >>> ds.mc.summary().rate.sel(statistic=["mean", "low", "high", "count"]).values.round(2).tolist()
        [2.0, -0.48, 4.48, 3.0]
        """
        return summary.summarize(self._ds, metrics, where=where, confidence=confidence)

    def share(self, flag: str | xr.DataArray = "feasible", *, confidence: float = 0.95) -> xr.DataArray:
        """The share of finished draws in which `flag` holds, from 0 to 1, shaped as in `summary`.

        `flag` is a boolean output's name, or a condition. Here is an outage probability:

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
        draw's pairs are averaged first, for one effect over a whole sweep.

        >>> ds = xr.Dataset({"ee": (("draw", "scheme"), [[3, 2], [7, 6]])}, {"scheme": ["rsma", "sdma"]})
        >>> ds.mc.compare("scheme", "rsma", "sdma").ee.sel(statistic=["difference", "gain"]).values.tolist()
        [1.0, 0.25]
        """
        return comparison.compare(
            self._ds, axis, label, baseline, pool=pool, where=where, confidence=confidence
        )

    def pareto(
        self, *, over: Names, maximize: Names = (), minimize: Names = (), where: Where = None
    ) -> xr.DataArray:
        """True at the cells that no other along `over` matches in every objective and beats in one.

        It has the objectives' shape. It works draw by draw on a result, and on means as
        `ds.mc.summary().sel(statistic="mean").mc.pareto`.

        >>> means = xr.Dataset({"ee": ("tau", [1.0, 2.0, 1.5]), "crb": ("tau", [1e-6, 2e-6, 3e-6])})
        >>> means.mc.pareto(over="tau", maximize="ee", minimize="crb").values.tolist()
        [True, True, False]
        """
        return pareto.pareto(self._ds, over=over, maximize=maximize, minimize=minimize, where=where)

    def table(self, metrics: Names = (), *, where: Where = None, confidence: float = 0.95) -> "Table":
        """The means of `metrics` with intervals and counts: a row for each grid point, units in the headings.

        Print it, show it in a notebook, or `save(stem)` it as CSV, Markdown and LaTeX.
        The result of `compare` gives its differences and gains, with the intervals that it was made with.

        >>> xr.Dataset({"rate": ("draw", [1.9, 2.0, 2.1], {"units": "bit/s/Hz"})}).mc.table()
        Means over draws, with 95% intervals.
        rate         draws
        (bit/s/Hz)
        ------------------
        2.00 ± 0.25  3
        """
        from mcstudy.analysis.tables.means import result_table

        return result_table(self._ds, metrics, where=where, confidence=confidence)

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
            x: An axis, or another output: then each curve runs along the longest remaining axis.
            hue, style: The axes that set the colour and marker, and the dashes. By default, those left.
            kind: "line" for means; "cdf" for the distribution over draws, without `x`; "heatmap" for means
                over `x` and the one other axis.
            ax: Axes of your own to draw on, beside what they already hold.
            labels: A dict from names and labels to your own text, in which $...$ is mathematics, as
                {"ee": "EE", "rsma": "Ours", "bits": {4: "Coarse"}}; or a list with a name for each curve.
            bands: Whether to show the intervals. By default lines do, and a CDF does not.
            log: True for a log scale of `metric`. Lines also take "x", "y" and "xy".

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
