"""A figure that fits one column of an IEEE paper."""

import io
import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure

COLUMN_INCHES = 3.5

_SETTINGS: dict[Any, Any] = {
    "font.family": "serif",
    "font.serif": ["STIXGeneral", "DejaVu Serif"],
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "text.color": "black",
    "font.size": 8,
    "axes.labelsize": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "savefig.dpi": 300,
    "savefig.bbox": None,
    "pdf.fonttype": 42,  # IEEE's PDF check refuses Type 3 fonts.
    "ps.fonttype": 42,
} | {
    f"{axis}tick.{name}": value
    for axis in "xy"
    for name, value in {"major.size": 2.5, "major.width": 0.6, "major.pad": 2, "minor.size": 1.5}.items()
}


def style() -> AbstractContextManager[None]:
    """seaborn's paper style at the column's size, for as long as a figure is drawn."""
    settings: dict[Any, Any] = {**sns.axes_style("ticks"), **sns.plotting_context("paper"), **_SETTINGS}
    return mpl.rc_context(settings)


class ColumnFigure(Figure):
    """A matplotlib Figure that keeps its style when saved, and that pyplot does not hold on to."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Matplotlib's `savefig`, with embedded TrueType fonts."""
        with style():
            super().savefig(*arguments, **options)

    def save(self, stem: str | os.PathLike[str]) -> list[Path]:
        """Write `stem`.pdf and `stem`.png, and return their paths."""
        pdf, png = (Path(f"{os.fspath(stem)}.{suffix}") for suffix in ("pdf", "png"))
        pdf.parent.mkdir(parents=True, exist_ok=True)
        self.savefig(png)
        layout = self.get_layout_engine()
        self.set_layout_engine("none")  # Laying out is most of the cost, and both forms share it.
        try:
            self.savefig(pdf, metadata={"CreationDate": None})
        finally:
            self.set_layout_engine(layout)
        return [pdf, png]

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()


def new_figure(height_inches: float) -> ColumnFigure:
    """An empty figure. Call it and draw on it inside `style()`."""
    return ColumnFigure(figsize=(COLUMN_INCHES, height_inches), layout="constrained")
