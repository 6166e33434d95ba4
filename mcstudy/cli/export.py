"""`mcstudy export`."""

from pathlib import Path

import click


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
