"""A figure that fits one column of an IEEE paper, and its files."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from mcstudy.analysis import markup, tex
from mcstudy.analysis.figures import fonts
from mcstudy.analysis.figures.house_style import COLUMN_INCHES, style

FORMATS = ("pdf", "png", "eps", "svg")
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class ColumnAxes(Axes):
    """Axes whose `legend` keeps the house style, and replaces the one that the figure came with."""

    def legend(self, *arguments: Any, **options: Any) -> Legend:
        """Matplotlib's `legend`. A list of names goes to the curves in their order, never to a band."""
        for legend in list(self.figure.legends):
            legend.remove()
        with style():
            return super().legend(*arguments, **options)


class ColumnFigure(Figure):
    """A matplotlib Figure that keeps its style when saved, and that pyplot does not hold on to."""

    caption = ""
    """What the figure shows, its settings and what its marks mean, with mathematics between dollars."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Matplotlib's `savefig`, with embedded TrueType fonts."""
        form = options.get("format") or Path(str(fname)).suffix[1:]
        with style(), _without_transparency(self) if form.lower() in ("eps", "ps") else ExitStack():
            fonts.add_fallbacks(self)
            super().savefig(fname, **options)

    def save(self, stem: str | os.PathLike[str]) -> list[Path]:
        """Write `stem`.pdf and `stem`.png, and return these two paths.

        The `caption` goes beside them, to `stem`.caption.txt and `stem`.caption.tex.
        A name that ends in .pdf, .png, .eps or .svg gives that one file.
        """
        path = Path(stem)
        return _write(self, [path]) if path.suffix[1:].lower() in FORMATS else write_all(self, path)[:2]

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()


def new_figure(height_inches: float, panels: int = 1) -> tuple[ColumnFigure, list[Axes]]:
    """A figure with empty panels, one above the other. Call it and draw on them inside `style()`."""
    figure = ColumnFigure(figsize=(COLUMN_INCHES, height_inches), layout="constrained")
    grid = figure.subplots(panels, squeeze=False, subplot_kw={"axes_class": ColumnAxes})
    return figure, list(grid.flat)


def write_all(figure: ColumnFigure, stem: Path) -> list[Path]:
    """The PDF and the PNG, then the caption as plain text and for LaTeX."""
    pictures = _write(figure, [Path(f"{stem}.{form}") for form in FORMATS[:2]])
    captions = {
        Path(f"{stem}.caption.txt"): markup.plain(figure.caption),
        Path(f"{stem}.caption.tex"): f"\\caption{{{tex.escape(figure.caption)}}}",
    }
    for path, caption in captions.items():
        path.write_text(caption + "\n", encoding="utf-8")
    return [*pictures, *captions]


def _write(figure: ColumnFigure, paths: Sequence[Path]) -> list[Path]:
    """Save `figure` in the format of each path."""
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    layout = figure.get_layout_engine()
    try:
        for path in reversed(paths):
            figure.savefig(path, metadata=_UNDATED.get(path.suffix[1:].lower()))
            figure.set_layout_engine("none")  # Laying out is most of the cost, and all formats share it.
    finally:
        figure.set_layout_engine(layout)
    return list(paths)


@contextmanager
def _without_transparency(figure: Figure) -> Iterator[None]:
    """PostScript has no transparency, so give each transparent band the colour that it has over white."""
    with ExitStack() as undo:
        for band in figure.findobj(Collection):
            alpha = band.get_alpha()
            if isinstance(alpha, float) and alpha < 1:
                colours = {"facecolor": band.get_facecolor(), "edgecolor": band.get_edgecolor()}
                undo.callback(band.set, alpha=alpha, **colours)
                band.set(alpha=None, **{name: _over_white(each) for name, each in colours.items()})
        yield


def _over_white(colours: Any) -> Any:
    rgba = to_rgba_array(colours)
    return np.clip(1 - rgba[:, 3:] * (1 - rgba[:, :3]), 0, 1)
