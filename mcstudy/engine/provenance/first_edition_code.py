"""The digest of a function in the fingerprint of release 0.1. It must not change."""

import dis
import functools
import linecache
import warnings
from types import CodeType

from mcstudy.engine.definition.references import nested_code
from mcstudy.engine.provenance.source import canonical, digest, function_nodes, parse


def code_digest(code: CodeType) -> str:
    """The digest of a function's syntax tree; of its bytecode if the source is gone or has moved on."""
    source = "".join(linecache.getlines(code.co_filename))
    nodes = [
        node for place, node in function_nodes(parse(source)) if place == (code.co_name, code.co_firstlineno)
    ]
    if len(nodes) == 1 and code in _compiled(source):
        return digest(canonical([nodes[0].args, nodes[0].body]))
    return digest(_instructions(code))


@functools.lru_cache(maxsize=32)
def _compiled(source: str) -> list[CodeType]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(nested_code(compile(source, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return []


def _instructions(code: CodeType) -> str:
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    lines = [repr(code.co_varnames)]
    for step in steps:
        argument = step.argval
        if step.opcode in dis.hasjrel:
            argument = sum(other.offset < argument for other in steps)
        elif step.opname == "KW_NAMES":
            argument = code.co_consts[step.arg or 0]
        elif isinstance(argument, CodeType):
            argument = _instructions(argument)
        elif isinstance(argument, frozenset):
            argument = sorted(map(repr, argument))
        lines.append(f"{step.opname} {argument!a}")
    return "\n".join(lines)
