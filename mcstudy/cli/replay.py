"""`mcstudy replay`."""

import sys
import traceback
from pathlib import Path

import click

from mcstudy.cli.run import SET_HELP
from mcstudy.errors import InputError


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.argument("cell", metavar="draw=N AXIS=LABEL...", nargs=-1)
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUES", help=SET_HELP)
@click.option("--pdb", "debug", is_flag=True, help="Open the debugger where the cell raises.")
def replay(study_file: Path, cell: tuple[str, ...], settings: tuple[str, ...], debug: bool) -> None:
    """Rerun one cell in this process, and print its outputs.

    Breakpoints and debuggers work. Nothing is stored.
    """
    import faulthandler
    import pdb

    from threadpoolctl import threadpool_limits

    from mcstudy.cli.settings import assignments, changed_study, parse_label
    from mcstudy.study import definition_of, load_study

    study = changed_study(load_study(study_file), settings, None)
    texts = assignments(part.removesuffix(",") for part in cell)
    labels = {name: parse_label(text, study.grid.get(name, ())) for name, text in texts.items()}
    if "draw" not in labels:
        raise InputError("Say which draw the cell has, such as draw=0.")
    rng, arguments = study.arguments(**labels)
    definition_of(study).caller.prepare()
    if sys.__stderr__ is not None and not faulthandler.is_enabled():
        faulthandler.enable(sys.__stderr__)
    try:
        with threadpool_limits(1):
            outputs = study.function(rng, **arguments)
    except Exception as error:
        traceback.print_exception(type(error), error, error.__traceback__ and error.__traceback__.tb_next)
        if debug:
            pdb.post_mortem(error.__traceback__)
        sys.exit(1)
    for name, value in outputs.items() if hasattr(outputs, "items") else [("returned", outputs)]:
        click.echo(f"{name} = {value}")
