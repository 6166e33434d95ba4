"""The API reference: the docstring of every public name, and the help of every command."""

import inspect
import re
import textwrap
from types import ModuleType

import click

import mcstudy
from mcstudy import dfrc
from mcstudy.cli import main

# `name: text`, `name, other: text` or `name (shape): text`, with any further lines indented.
ENTRY = re.compile(r"(?m)^(\w+(?:, \w+)*(?: \([^\n]*?\))?): (.*(?:\n +.*)*)")


def page() -> str:
    """The sections that follow docs/api.md on the site, in Markdown."""
    results = ["autoclass:: mcstudy.analysis.accessor.MonteCarloAccessor()\n   :members:"]
    sections = {
        "Studies": _autodoc(_public(mcstudy, first=["Study"])),
        "Results: `ds.mc`": _autodoc(results),
        "Radar and communication": _autodoc(_public(dfrc, first=["Scenario", "solve", "Design", "simulate"])),
        "Commands": _commands(),
    }
    return "".join(f"\n## {title}\n\n{body}\n" for title, body in sections.items())


def as_rst(docstring: str) -> str:
    """Mark up a docstring, which is plain text for `help()`: paragraphs, entries and examples."""
    blocks = []
    for block in re.split(r"\n\s*\n", docstring.strip()):
        block = textwrap.dedent(block)
        if heading := re.match(r"(\S.*):\n(?=    )", block):
            blocks.append(f"**{_escaped(heading[1])}**")
            block = textwrap.dedent(block[heading.end() :])
        if block.startswith(">>> "):
            blocks.append(block)
        elif ENTRY.match(block) and not ENTRY.sub("", block).strip():
            blocks.append("\n".join(f"- ``{name}``: {_escaped(text)}" for name, text in ENTRY.findall(block)))
        else:
            blocks.append(_escaped(block))
    return "\n\n".join(blocks) + "\n"


def _escaped(text: str) -> str:
    """One line, in which only backticks are markup, so that |m - n| and *axes stay as written."""
    line = " ".join(text.split())
    return re.sub(
        r"`([^`]+)`|([*|_\\])", lambda found: f"``{found[1]}``\\ " if found[1] else f"\\{found[2]}", line
    )


def _public(module: ModuleType, first: list[str]) -> list[str]:
    directives = []
    for name in dict.fromkeys([*first, *module.__all__]):
        member = getattr(module, name)
        if inspect.isclass(member):
            directives.append(f"autoclass:: {module.__name__}.{name}\n   :members:")
        elif callable(member):
            directives.append(f"autofunction:: {module.__name__}.{name}")
    return directives


def _autodoc(directives: list[str]) -> str:
    return "```{eval-rst}\n" + "\n\n".join(f".. {each}" for each in directives) + "\n```"


def _commands() -> str:
    helps = {
        name: command.get_help(click.Context(command, info_name=f"mcstudy {name}"))
        for name, command in main.commands.items()
    }
    return "\n".join(f"### mcstudy {name}\n\n```text\n{text}\n```" for name, text in sorted(helps.items()))
