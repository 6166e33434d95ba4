"""Digests of code that ignore comments, docstrings, annotations and layout."""

import ast
import dis
import functools
import hashlib
import importlib.util
import linecache
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import CodeType
from typing import Any

from mcstudy.errors import InputError

_Function = ast.FunctionDef | ast.AsyncFunctionDef
_IGNORED_FIELDS = frozenset({"returns", "annotation", "type_comment", "type_params", "kind", "ctx"})


def digest(text: str | bytes) -> str:
    """16 hexadecimal digits of SHA-256."""
    data = text.encode(errors="backslashreplace") if isinstance(text, str) else text
    return hashlib.sha256(data).hexdigest()[:16]


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """A code object and those of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def code_digest(code: CodeType) -> str:
    """The digest of a function's syntax tree; of its bytecode if the source is gone or has moved on."""
    tree, compiled = _parse("".join(linecache.getlines(code.co_filename)))
    nodes = [node for node in ast.walk(tree) if _defines(node, code)]
    if len(nodes) == 1 and code in compiled:
        assert isinstance(nodes[0], _Function | ast.Lambda)
        return digest(_canonical([nodes[0].args, nodes[0].body]))
    return digest(_instructions(code))


def package_digests(name: str) -> dict[str, str]:
    """The digest of a module, or of each module of a package, by module name."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        raise InputError(f"The function declares the code {name!r}, which is not an importable module.")
    files = {} if spec.submodule_search_locations else {name: Path(str(spec.origin))}
    for folder in spec.submodule_search_locations or ():
        for file in sorted(Path(folder).rglob("*.py")):
            parts = file.relative_to(folder).with_suffix("").parts
            files[".".join((name, *parts)).removesuffix(".__init__")] = file
    return {module: _file_digest(file.read_bytes(), file.suffix) for module, file in files.items()}


@functools.lru_cache(maxsize=256)
def _file_digest(content: bytes, suffix: str) -> str:
    return digest(_canonical(ast.parse(content)) if suffix == ".py" else content)


@functools.lru_cache(maxsize=32)
def _parse(source: str) -> tuple[ast.AST, list[CodeType]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source), list(nested_code(compile(source, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return ast.parse(""), []


def _defines(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, _Function):
        first_line = min(part.lineno for part in (node, *node.decorator_list))
        return node.name == code.co_name and first_line == code.co_firstlineno
    return isinstance(node, ast.Lambda) and code.co_name == "<lambda>" and node.lineno == code.co_firstlineno


def _canonical(node: Any) -> str:
    """Like `ast.dump`, without the empty fields that differ between Python versions."""
    if isinstance(node, list):
        return "[" + ",".join(_canonical(item) for item in node if not _says_nothing(item)) + "]"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.JoinedStr):
        return "f" + _canonical([part for part in node.values if getattr(part, "value", None) != ""])
    fields = [
        f"{name}={_canonical(value)}"
        for name, value in ast.iter_fields(node)
        if name not in _IGNORED_FIELDS and value is not None and value != []
    ]
    return f"{type(node).__name__}({','.join(fields)})"


def _says_nothing(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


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
