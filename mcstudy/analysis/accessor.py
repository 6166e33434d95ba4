"""The `.mc` accessor. Its methods import their heavy libraries when first called."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import xarray as xr

from mcstudy.analysis import cells, pareto, selection
from mcstudy.analysis.cells import Names, Where
from mcstudy.errors import InputError

if TYPE_CHECKING:
    from mcstudy.analysis.figure import ColumnFigure
    from mcstudy.analysis.table import Table


@xr.register_dataset_accessor("mc")
class MonteCarloAccessor:
    """Reductions of a study's result, as `ds.mc`.

    Pending and failed cells never count. Of the others, `where` chooses: None takes the feasible ones (all,
    in a study without a `feasible` output), True takes all, and a boolean DataArray takes those it marks.
    A lazy result is computed, so select from it first.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def best(self, metric: str, *, over: Names, minimize: bool = False, where: Where = None) -> xr.Dataset:
        """The cell with the greatest `metric` along the dimensions `over`, with all its outputs.

        The winning labels stay as coordinates, and the first of equals wins. Where no cell counts, numbers
        are NaN and `feasible` is False.
        """
        return selection.best(self._ds, metric, over=over, minimize=minimize, where=where)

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

        In the result, `feasible` says that each output in `above` exceeds its floor, and `strictly_feasible`
        that the study's own flag holds too. `then_over` goes on to take the best of the cells that pass:

            ds.mc.best_then_filter("ee", over="threshold", above={"sum_rate": 8}, then_over=["start", "zeta"])
        """
        return selection.best_then_filter(
            self._ds, metric, over=over, above=above, then_over=then_over, where=where
        )

    def summary(self, metrics: Names = (), *, where: Where = None, confidence: float = 0.95) -> xr.Dataset:
        """Each of `metrics` (by default, every real output) with `draw` replaced by `statistic`.

        The statistics are mean, low, high, median, std, count (the draws behind them), infeasible, failed
        and pending. The interval is Student's t, or Clopper-Pearson for a boolean output. NaN values do not
        count. No draws give NaN, and one draw gives no t interval. `feasible` counts every finished draw.
        """
        from mcstudy.analysis.summary import summarize

        return summarize(self._ds, metrics, where=where, confidence=confidence)

    def share(self, flag: str | xr.DataArray = "feasible", *, confidence: float = 0.95) -> xr.DataArray:
        """The share of finished draws in which `flag` holds, with the statistics of `summary`.

        `flag` is a boolean output's name, or a condition such as `ds.sum_rate > 8`.
        """
        from mcstudy.analysis.summary import summarize

        values = self._ds[cells.metrics(self._ds, [flag])[0]] if isinstance(flag, str) else flag
        if not isinstance(values, xr.DataArray) or values.dtype != bool:
            named = repr(flag) if isinstance(flag, str) else f"{getattr(flag, 'dtype', flag)!s} values"
            raise InputError(f"share needs a boolean output or condition, not {named}.")
        flagged = self._ds.assign(share=cells.checked_mask(self._ds, values))
        share = summarize(flagged, "share", where=True, confidence=confidence)["share"]
        return share.drop_attrs(deep=False).assign_attrs(long_name="Share of draws", interval="binomial")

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

        The statistics are difference, low, high; gain (the difference over the baseline's mean), gain_low,
        gain_high; count (draws) and pairs (pairs of cells). `pool` names axes over which each draw's pairs
        are averaged first, for one effect over a whole sweep.
        """
        from mcstudy.analysis.comparison import compare

        return compare(self._ds, axis, label, baseline, pool=pool, where=where, confidence=confidence)

    def pareto(
        self, *, over: Names, maximize: Names = (), minimize: Names = (), where: Where = None
    ) -> xr.DataArray:
        """True at the cells that no other along `over` matches in every objective and beats in one.

        It works draw by draw on a result, and on means as `ds.mc.summary().sel(statistic="mean").mc.pareto`.
        """
        return pareto.pareto(self._ds, over=over, maximize=maximize, minimize=minimize, where=where)

    def table(self, metrics: Names = (), *, where: Where = None, confidence: float = 0.95) -> "Table":
        """The means of `metrics` with intervals and counts, a row for each grid point.

        Print it, show it in a notebook, or `save(stem)` it as CSV, Markdown and LaTeX.
        """
        from mcstudy.analysis.tabulation import result_table

        return result_table(self._ds, metrics, where=where, confidence=confidence)

    def plot(
        self, metric: str, *, x: str, log: bool = False, where: Where = None, confidence: float = 0.95
    ) -> "ColumnFigure":
        """The mean of `metric` against the dimension `x`, with a curve and band for each other label.

        It is a matplotlib Figure, one IEEE column wide. `save(stem)` writes it as PDF and PNG.
        """
        from mcstudy.analysis.curves import result_figure

        return result_figure(self._ds, metric, x=x, log=log, where=where, confidence=confidence)
