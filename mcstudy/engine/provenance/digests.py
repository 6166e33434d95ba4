"""Digests of values, and of code without its comments, docstrings, annotations and layout."""

import ast
import bisect
import dis
import functools
import hashlib
import importlib.util
import inspect
import linecache
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from mcstudy.engine.definition.references import instructions, nested_code
from mcstudy.errors import InputError

VALUE = "the value"
"""The name of a fixed or labelled value itself, among the parts that it leads to."""
FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_IGNORED_FIELDS = frozenset({"returns", "annotation", "type_comment", "type_params", "kind", "ctx"})
_KINDS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR | inspect.CO_COROUTINE


def digest(text: str | bytes | memoryview) -> str:
    """16 hexadecimal digits of SHA-256."""
    data = text.encode(errors="backslashreplace") if isinstance(text, str) else text
    return hashlib.sha256(data).hexdigest()[:16]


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
        # macOS keeps a file's attributes in `._name.py` on disks that have no place for them.
        for file in sorted(file for file in Path(folder).rglob("*.py") if not file.name.startswith("._")):
            parts = file.relative_to(folder).with_suffix("").parts
            files[".".join((name, *parts)).removesuffix(".__init__")] = file
    return {module: file_digest(file) for module, file in files.items() if file.is_file()}


def file_digest(file: Path) -> str:
    """The digest of a Python file's syntax tree, or of any other file's bytes."""
    return _content_digest(file.read_bytes(), file.suffix)


@functools.lru_cache(maxsize=512)
def _content_digest(content: bytes, suffix: str) -> str:
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return digest(canonical(ast.parse(content)) if suffix == ".py" else content)
    return digest(content)


def canonical(node: Any) -> str:
    """Like `ast.dump`, without the empty fields that differ between Python versions."""
    if isinstance(node, list):
        return "[" + ",".join(canonical(item) for item in node if not _is_docstring(item)) + "]"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.JoinedStr):
        return "f" + canonical([part for part in node.values if getattr(part, "value", None) != ""])
    fields = [
        f"{name}={canonical(value)}"
        for name, value in ast.iter_fields(node)
        if name not in _IGNORED_FIELDS and value is not None and value != []
    ]
    return f"{type(node).__name__}({','.join(fields)})"


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def bytecode_digest(code: CodeType) -> str:
    """The digest of what a function does, whatever was compiled along with it. It holds for one Python."""
    steps = instructions(code)
    place = functools.partial(bisect.bisect_left, [step.offset for step in steps])
    counts = (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & _KINDS)
    lines = [f"{sys.version_info[:2]} {counts} {code.co_varnames}"]
    for step in steps:
        argument = step.argval
        if step.opcode in dis.hasjrel:
            argument = place(argument)
        elif step.opname == "KW_NAMES":
            argument = code.co_consts[step.arg or 0]
        elif isinstance(argument, CodeType):
            argument = bytecode_digest(argument)
        elif isinstance(argument, frozenset):
            argument = sorted(map(repr, argument))
        # `np.sin(x)` is compiled as a method call unless `np` is imported in the same piece of source.
        lines.append(f"{step.opname.replace('LOAD_METHOD', 'LOAD_ATTR')} {argument!a}")
    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    lines += [f"{place(each.start)} {place(each.end)} {place(each.target)}" for each in handlers]
    return digest("\n".join(lines))


def syntax_of(function: FunctionType) -> FunctionNode | None:
    """A function's syntax tree, if source that compiles to the same steps can still be found."""
    code, wanted = function.__code__, bytecode_digest(function.__code__)
    own_file = "".join(linecache.getlines(code.co_filename))
    for source in (own_file, *reversed(sources_of(function.__globals__))):
        named = _functions(source).get(code.co_name, []) if code.co_name.strip("<>") in source else []
        for node, compiled in sorted(named, key=lambda pair: pair[1].co_firstlineno != code.co_firstlineno):
            if bytecode_digest(compiled) == wanted:
                return node
    return None


def sources_of(namespace: Mapping[str, Any]) -> list[str]:
    """The source that built a namespace: a module's file, or the cells that a notebook has run, in order."""
    if isinstance(cells := namespace.get("_ih"), list):
        return [_without_magic(cell) for cell in cells]
    return ["".join(linecache.getlines(str(namespace.get("__file__", ""))))]


@functools.lru_cache(maxsize=256)
def parse(source: str) -> ast.Module:
    """The syntax tree of some source, which is empty if the source is broken."""
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return ast.parse(source)
    return ast.parse("")


@functools.lru_cache(maxsize=32)
def compiled_code(source: str, flags: int = 0) -> list[CodeType]:
    """Every code object that some source compiles to, and none if it is broken."""
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return list(nested_code(compile(source, "", "exec", flags=flags, dont_inherit=True)))
    return []


def _without_magic(cell: str) -> str:
    """IPython stores a cell under `%%time` as a call, with the code as its last argument."""
    if cell.startswith("get_ipython().run_cell_magic("):
        match parse(cell).body:
            case [ast.Expr(ast.Call(args=[*_, ast.Constant(str(code))]))]:
                return code
    return cell


@functools.lru_cache(maxsize=64)
def _functions(source: str) -> dict[str, list[tuple[FunctionNode, CodeType]]]:
    """By name, each function of some source with its code."""
    nodes: dict[tuple[str, int], list[FunctionNode]] = {}
    for place, node in function_nodes(parse(source)):
        nodes.setdefault(place, []).append(node)
    found: dict[str, list[tuple[FunctionNode, CodeType]]] = {}
    for code in compiled_code(source, ast.PyCF_ALLOW_TOP_LEVEL_AWAIT):
        fitting = nodes.get((code.co_name, code.co_firstlineno), [])
        if len(fitting) > 1:
            fitting = [node for node in fitting if isinstance(node, ast.Lambda) and _spans(node.body, code)]
        if fitting:  # Of lambdas within lambdas, the innermost comes last.
            found.setdefault(code.co_name, []).append((fitting[-1], code))
    return found


def _spans(node: ast.expr, code: CodeType) -> bool:
    """Whether all the steps of some code come from one expression."""
    start, end = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
    places = [place for place in code.co_positions() if None not in place and place[2:] != (0, 0)]
    return bool(places) and all(start <= place[::2] and place[1::2] <= end for place in places)


def function_nodes(tree: ast.AST) -> Iterator[tuple[tuple[str, int], FunctionNode]]:
    """Each function in a tree, after the name and the first line that its code has."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            yield ("<lambda>", node.lineno), node
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            yield (node.name, min(part.lineno for part in (node, *node.decorator_list))), node


def value_text(value: Any, description: str) -> str:
    """Short numbers stay readable, so that a message can quote them."""
    is_readable = type(value) in (bool, int, float) and len(description) < 25
    return description if is_readable else "#" + digest(description)


def code_text(function: FunctionType, node: FunctionNode | None, written: str, links: str) -> str:
    """`#syntax/bytecode`. The first outlasts a change of Python, and the second needs no source.

    `links` describes what the bytecode refers to, and `written` the part of it that the source names.
    """
    syntax = digest(canonical([node.args, node.body]) + written) if node else ""
    return f"#{syntax}/{digest(bytecode_digest(function.__code__) + links)}"


def same_digest(first: str, second: str) -> bool:
    """Whether two texts stand for the same thing. For a function, either digest proves it."""
    if first == second or "/" not in first or "/" not in second:
        return first == second
    pairs = zip(first[1:].split("/"), second[1:].split("/"), strict=True)
    return any(one and one == other for one, other in pairs)
