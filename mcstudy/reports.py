"""Tables and figures from a result file, without solving. Light to import: reports load when they run."""

import importlib
import json
import pkgutil
import shutil
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcstudy.errors import InputError, suggestion
from mcstudy.status import FAILED, NAMES, PENDING

if TYPE_CHECKING:
    import xarray as xr

    from mcstudy.analysis.default_report import Part
    from mcstudy.analysis.figures.figure import ColumnFigure
    from mcstudy.analysis.tables.table import Table

Report = str | Callable[..., Any]

_RADIO_REPORTS = Path(__file__).with_name("dfrc") / "reports"


def built_in_names() -> list[str]:
    """ "default", and the name of each module in `dfrc/reports`, which holds a function of that name."""
    found = sorted(each.name for each in pkgutil.iter_modules([str(_RADIO_REPORTS)]) if not each.ispkg)
    return ["default", *found]


def check_reports(reports: Sequence[Report]) -> None:
    """Refuse anything but built-in names and functions of (ds, folder)."""
    if isinstance(reports, str) or not isinstance(reports, Iterable):
        raise InputError(
            f"reports must be a list of names and functions, such as ['default'], not {reports!r}."
        )
    for report in reports:
        if callable(report):
            _check_signature(report)
        elif not isinstance(report, str) or report not in built_in_names():
            raise InputError(
                f"There is no built-in report {report!r}. {suggestion(report, built_in_names())}"
            )


def _check_signature(report: Callable[..., Any]) -> None:
    import inspect

    try:
        inspect.signature(report).bind("ds", "folder")
    except TypeError:
        name = getattr(report, "__name__", report)
        raise InputError(f"The report {name!r} must take two arguments: the Dataset and a folder.") from None


def write_reports(
    result: Path, reports: Sequence[Report] | None = None, *, folder: Path | None = None, quiet: bool = False
) -> list[Path]:
    """Write the tables and figures of the file `result`, print its compact table, and return the paths.

    Without `reports`, those that the file names are made, or else the default. `folder` defaults to the one
    of the result's stem, beside it.
    """
    from mcstudy.analysis.reductions.reduced import SkewWarning

    check_reports(reports or ())
    result = Path(result)
    folder = Path(folder or (result.with_suffix("") if result.suffix else f"{result}_report"))
    say = (lambda words: None) if quiet else _print
    written: list[Path] = []
    with open_result(result) as ds, _one_font_warning():
        _make_folder(folder)
        stems: set[str] = set()
        for report in reports or _named_reports(ds, say):
            if callable(report):
                written += _run_function(report, ds, folder)
            else:
                # Its tables and figures mark each interval of skewed draws themselves.
                with warnings.catch_warnings(action="ignore", category=SkewWarning):
                    written += _deliver(built_in(report, ds), folder, stems, say)
        _say_unfinished(ds, say)
    say(f"Tables and figures: {folder} ({len(written)} files)")
    return written


def built_in(name: str, ds: "xr.Dataset") -> Iterator["Part"]:
    """The tables, figures and remarks of the built-in report `name`."""
    from mcstudy.analysis.radio_terms import is_radio

    if name != "default":
        return getattr(importlib.import_module(f"mcstudy.dfrc.reports.{name}"), name)(ds)
    if is_radio(ds):
        from mcstudy.dfrc.reports.common.parts import overview

        return overview(ds)
    from mcstudy.analysis.default_report import default

    return default(ds)


def open_result(result: Path) -> "xr.Dataset":
    """The result, opened without loading it, with the `.mc` accessor."""
    from mcstudy.engine.storage.netcdf import open_netcdf

    importlib.import_module("mcstudy.analysis")
    if not result.is_file():
        raise InputError(f"There is no result file {str(result)!r}.")
    try:
        ds = open_netcdf(result, auto_complex=True, cache=False, decode_times=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{str(result)!r} is not a readable NetCDF file: {error}") from None
    if "draw" not in ds.dims or "status" not in ds:
        ds.close()
        raise InputError(f"{str(result)!r} is not a study's result: it lacks 'draw' or 'status'.")
    return ds


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {str(folder)!r} for the reports: {error.strerror}."
        ) from None


def _named_reports(ds: "xr.Dataset", say: Callable[[str], None]) -> list[Report]:
    try:
        names = [str(name) for name in json.loads(ds.attrs.get("reports", "[]"))]
    except (TypeError, ValueError):
        names = [str(ds.attrs["reports"])]
    for name in names:
        if name not in built_in_names():
            say(f"The file names the report {name!r}, which this release does not have.")
    return [name for name in names if name in built_in_names()] or ["default"]


def _run_function(report: Callable[..., Any], ds: "xr.Dataset", folder: Path) -> list[Path]:
    """Call a user's report, and find the files that it wrote."""

    def stamps() -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in sorted(folder.rglob("*")) if path.is_file()}

    before = stamps()
    report(ds.copy(), folder)
    return [path for path, stamp in stamps().items() if before.get(path) != stamp]


def _deliver(
    parts: Iterator["Part"], folder: Path, stems: set[str], say: Callable[[str], None]
) -> list[Path]:
    """Save the named parts, each under a stem not yet in `stems`, and print the others."""
    from mcstudy.analysis import text
    from mcstudy.analysis.tables import table

    written: list[Path] = []
    for part in parts:
        if isinstance(part, str):
            say(part)
        elif isinstance(part, table.Table):
            say(table.as_text(part, shutil.get_terminal_size().columns if sys.stdout.isatty() else None))
        else:
            stem = base = text.for_file_name(part[0])
            for number in range(2, len(stems) + 2):
                stem = f"{base}_{number}" if stem.casefold() in stems else stem
            stems.add(stem.casefold())
            try:
                written += _save(part[1], folder / stem)
            except OSError as error:
                raise InputError(
                    f"Cannot write {str(error.filename or folder)!r}: {error.strerror}."
                ) from None
    return written


def _save(made: "Table | ColumnFigure", stem: Path) -> list[Path]:
    """A table's three forms, or a figure's two with its caption as plain text and for LaTeX."""
    from mcstudy.analysis.figures import figure

    return figure.write_all(made, stem) if isinstance(made, figure.ColumnFigure) else made.save(stem)


@contextmanager
def _one_font_warning() -> Iterator[None]:
    """However many figures lack a font, say so once, and without a line of source."""
    from mcstudy.analysis.figures.fonts import MissingLettersWarning

    said: set[str] = set()
    show = warnings.showwarning

    def show_once(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is not MissingLettersWarning:
            show(message, category, *place, **more)
        elif str(message) not in said:
            said.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    warnings.showwarning = show_once
    try:
        yield
    finally:
        warnings.showwarning = show


def _say_unfinished(ds: "xr.Dataset", say: Callable[[str], None]) -> None:
    from mcstudy.analysis import cells

    def tally(slab: "xr.Dataset") -> "xr.Dataset":
        counts = {NAMES[code]: (slab["status"] == code).sum(cells.axes(slab)) for code in (FAILED, PENDING)}
        return slab.assign(counts)[list(counts)]

    counts = cells.in_slabs(tally, ds[["status"]], cells.axes(ds)).sum()
    if unfinished := [f"{int(count)} {name}" for name, count in counts.items() if count]:
        say(f"Left out of every mean: {' and '.join(unfinished)} of {ds['status'].size} cells.")


def _print(words: str) -> None:
    """Print, also where the output's encoding lacks some of the characters."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        words.encode(encoding)
    except UnicodeEncodeError:
        words = words.replace("± ", "+-").replace("²", "2").replace("τ", "tau")
    print(words.encode(encoding, "replace").decode(encoding), flush=True)
