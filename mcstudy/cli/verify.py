"""`mcstudy verify`."""

import sys
from pathlib import Path

import click

from mcstudy.cli.run import SET_HELP

_SHOWN = 20


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.option("-o", "--output", type=Path, metavar="FILE.nc", help="The result.  [default: data/<study>.nc]")
@click.option("--cells", default=50, show_default=True, metavar="N", help="How many cells to solve again.")
@click.option("--tolerance", default=0.0, metavar="X", help="The relative difference allowed.  [default: 0]")
@click.option("--absolute", default=0.0, metavar="X", help="An absolute difference allowed on top of that.")
@click.option("--ignore", multiple=True, metavar="OUTPUT", help="Do not compare this output.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUES", help=SET_HELP)
@click.option("--workers", type=int, metavar="N", help="Worker processes.  [default: one for each core]")
def verify(
    study_file: Path,
    output: Path | None,
    cells: int,
    tolerance: float,
    absolute: float,
    ignore: tuple[str, ...],
    settings: tuple[str, ...],
    workers: int | None,
) -> None:
    """Solve a sample of the stored cells again, and compare.

    It finds what no fingerprint can: a changed data file, environment variable or library. Timings do not
    count, and nothing is written. Exits 1 if a cell differs.
    """
    from mcstudy.cli.settings import changed_study
    from mcstudy.engine import verify as engine
    from mcstudy.engine.storage.paths import result_path
    from mcstudy.study import definition_of, load_study

    allowed = engine.Tolerance(tolerance, absolute)
    study = definition_of(changed_study(load_study(study_file), settings, None))
    path = result_path(output or Path("data", f"{study_file.stem}.nc"))
    verdict = engine.verify(study, path, cells=cells, tolerance=allowed, ignore=ignore, workers=workers)
    count = len(verdict.differences)
    more = [f"... and {count - _SHOWN:,} more."] if count > _SHOWN else []
    outcome = f"{count:,} {'value differs' if count == 1 else 'values differ'}" if count else "all agree"
    for line in (*verdict.differences[:_SHOWN], *more, *verdict.notes):
        click.echo(line)
    click.echo(f"{path}: {verdict.cells:,} cell{'s' * (verdict.cells != 1)} solved again; {outcome}.")
    sys.exit(1 if count else 0)
