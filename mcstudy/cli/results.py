"""The commands that read results: `status`, `report`, `merge` and `export`."""

import sys
from pathlib import Path

import click


@click.command()
@click.argument("result", metavar="FILE.nc", type=Path)
def status(result: Path) -> None:
    """Count done, failed and pending cells, also during a run.

    A study file stands for its default result, data/<study>.nc.
    """
    from mcstudy.engine.storage.overview import status_lines
    from mcstudy.engine.storage.paths import result_path

    path = Path("data", f"{result.stem}.nc") if result.suffix == ".py" else result
    click.echo("\n".join(status_lines(result_path(path))))


@click.command()
@click.argument("result", metavar="FILE.nc", type=Path)
@click.option("--study", "study_file", type=Path, metavar="STUDY", help="Use this study file's reports.")
@click.option("-o", "--output", type=Path, metavar="FOLDER", help="The folder.  [default: FILE, without .nc]")
def report(result: Path, study_file: Path | None, output: Path | None) -> None:
    """Rebuild tables and figures from a result, without solving.

    Runs the built-in reports that the result names. Source stored in a result is never run.
    """
    reports = None
    if study_file is not None:
        from mcstudy.study import load_study

        reports = load_study(study_file).reports
    from mcstudy.reports import write_reports

    write_reports(result, reports, folder=output)


@click.command()
@click.argument("inputs", metavar="FILE.nc...", nargs=-1, required=True, type=Path)
@click.option("-o", "--output", type=Path, required=True, metavar="FILE.nc", help="The joined result.")
def merge(inputs: tuple[Path, ...], output: Path) -> None:
    """Join results of one study, such as the shares of an array job.

    A cell given twice counts once. An unfinished run gives the cells that it has so far.
    """
    from mcstudy.engine.storage import merge as merging
    from mcstudy.engine.storage.paths import result_path

    counts = merging.merge([result_path(path) for path in inputs], result_path(output))
    click.echo(f"{output}: {counts}.")
    sys.exit(1 if counts.failed else 0)


@click.command()
@click.argument("result", metavar="FILE.nc", type=Path)
@click.option(
    "-o", "--output", type=Path, required=True, metavar="OUT", help="A name ending in .mat or .csv."
)
@click.option("--only", multiple=True, metavar="NAME", help="Export only this output. Can be repeated.")
def export(result: Path, output: Path, only: tuple[str, ...]) -> None:
    """Write a result for MATLAB, or as a tidy CSV table.

    A .mat file has a variable for each axis and output, and the struct `info` with their dimensions and
    units. A CSV file has a row for each cell. Cells without data are NaN in the one and empty in the other,
    and `status` says why.
    """
    from mcstudy import export as exporting
    from mcstudy.engine.storage.paths import result_path

    exporting.export(result_path(result), output.expanduser(), only)
    click.echo(f"Wrote {output}.")
