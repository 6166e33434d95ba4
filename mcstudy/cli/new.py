"""`mcstudy new`: write a study file to start from."""

import ast
import os
import shlex
from pathlib import Path

import click

from mcstudy.errors import InputError, suggestion

_STARTER = Path(__file__).with_name("starter.py.txt")


@click.command()
@click.argument("name", default="starter")
@click.option("-o", "--output", type=click.Path(), default=".", help="File or folder to write. [NAME.py]")
@click.option("--list", "list_only", is_flag=True, help="List the shipped studies and write nothing.")
def new(name: str, output: str, list_only: bool) -> None:
    """Write a commented starter, or the shipped study NAME.

    An existing file is never replaced.
    """
    templates = _templates()
    if list_only:
        for each, path in templates.items():
            click.echo(f"{each:<{max(map(len, templates))}}  {_summary(path)}")
        return
    name = name.removesuffix(".py")
    if name not in templates:
        raise InputError(
            f"There is no shipped study {name!r}. {suggestion(name, templates)}"
            f" For a starter of that name: mcstudy new -o {_quoted(f'{name}.py')}"
        )
    target = _write(templates[name], output, name)
    click.echo(f"Wrote {target}. Run it with: mcstudy run {_quoted(str(target))}")


def _templates() -> dict[str, Path]:
    """A wheel holds the studies inside the package; a checkout holds them beside it."""
    package = Path(__file__).parents[1]
    folder = package / "studies" if (package / "studies").is_dir() else package.parent / "studies"
    return {"starter": _STARTER} | {path.stem: path for path in sorted(folder.glob("[a-z]*.py"))}


def _summary(path: Path) -> str:
    return (ast.get_docstring(ast.parse(path.read_bytes())) or "").partition("\n")[0]


def _write(template: Path, output: str, name: str) -> Path:
    content = template.read_bytes()
    target = Path(output)
    try:
        if target.is_dir() or output.endswith(("/", os.sep)):
            target /= f"{name}.py"
        elif target.suffix != ".py":
            target = target.with_name(f"{target.name}.py")
        if not target.parent.exists():
            target.parent.mkdir(parents=True)
        with target.open("xb") as stream:
            stream.write(content)
    except FileExistsError:
        raise InputError(
            f"{target} already exists and is left as it is. Name another file with -o."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
    return target


def _quoted(word: str) -> str:
    return f'"{word}"' if os.name == "nt" else shlex.quote(word)
