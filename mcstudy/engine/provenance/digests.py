"""The form of a fingerprint: its scopes, and the text of each part."""

from types import FunctionType
from typing import Any

from mcstudy.engine.provenance.source import FunctionNode, bytecode_digest, canonical, digest

Scope = dict[str, str]
"""A text for each named part: a short number, or `#` and a digest."""
Fingerprint = dict[str, Scope]
"""Scopes by name. Those of the second edition start with `+`, and the others are of the first."""

COMMON = "+"
"""The scope of the function, the seed and whatever else all cells depend on."""
FIXED = "+fixed "
"""Followed by its name, the scope of a fixed value."""
AXIS = "+axis "
"""Followed by `axis=label`, the scope of a label that stands for another value."""
CACHE = "+cache "
"""The start of the scope of one entry of a cache."""
VALUE = "the value"


def axis_scope(name: str, label: Any) -> str:
    """The scope of a label. 2 and 2.0 are one label, since an axis turns to floats when it gains one."""
    is_whole = isinstance(label, int) or (isinstance(label, float) and label.is_integer())
    return f"{AXIS}{name}={int(label) if is_whole else label!r}"


def value_text(value: Any, description: str) -> str:
    """Short numbers stay readable, so that a message can quote them."""
    is_readable = type(value) in (bool, int, float) and len(description) < 25
    return description if is_readable else "#" + digest(description)


def code_text(function: FunctionType, node: FunctionNode | None, links: str) -> str:
    """`#syntax/bytecode`. The first outlasts a change of Python, and the second needs no source."""
    syntax = digest(canonical([node.args, node.body]) + links) if node else ""
    return f"#{syntax}/{digest(bytecode_digest(function.__code__) + links)}"


def alike(first: str, second: str) -> bool:
    """Whether two texts stand for the same thing. For a function, either digest proves it."""
    if first == second or "/" not in first or "/" not in second:
        return first == second
    pairs = zip(first[1:].split("/"), second[1:].split("/"), strict=True)
    return any(one and one == other for one, other in pairs)
