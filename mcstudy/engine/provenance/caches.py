"""Find what a study's own code fills as it runs, since filling it does not change the study.

Such a cache counts by the statements that set it up, and by each entry that two fingerprints both hold.
"""

import ast
import inspect
import linecache
from collections.abc import Hashable, Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any

from mcstudy.engine.definition.references import closure_of
from mcstudy.engine.provenance.digests import FunctionNode, canonical, parse, sources_of

Chain = tuple[str, ...]
"""A dotted name, such as ("self", "table")."""

_MUTATORS = frozenset({"update", "setdefault", "pop", "popitem"})
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Facts:
    """What the fingerprint learns in one place and needs in another, such as that a dict is a cache.

    It is a fixed-point iteration: the traversal is repeated until no fact was learnt after it was asked for.
    """

    def __init__(self, inherited: "Facts | None" = None) -> None:
        self.known: dict[tuple[Hashable, ...], Any] = dict(inherited.known) if inherited else {}
        self._missed: set[tuple[Hashable, ...]] = set()

    def learn(self, *key: Hashable, fact: Any = True) -> None:
        """Note a fact, unless there is one under this key."""
        self.known.setdefault(key, fact)

    def ask(self, *key: Hashable) -> Any:
        """The fact under this key, or None."""
        if key not in self.known:
            self._missed.add(key)
        return self.known.get(key)

    def within_a_cache(self) -> "Facts":
        """A copy for describing a cached value, in which cells may have left their data."""
        facts = Facts(self)
        facts.learn("within a cache")
        return facts

    def needs_another_pass(self) -> bool:
        """Whether, since the last call, a fact was learnt after it had been asked for."""
        missed, self._missed = self._missed, set()
        return not missed.isdisjoint(self.known)


def learn_caches(function: FunctionType, node: FunctionNode, facts: Facts) -> None:
    """Note the dicts, variables and attributes that a function fills when it finds them empty."""
    actions: dict[Chain, set[str]] = {}
    for chain, action in (pair for each in ast.walk(node) for pair in _actions(each)):
        actions.setdefault(chain, set()).add(action)
    if isinstance(node, ast.Lambda) or any(
        isinstance(each, ast.Return) and each.value for each in ast.walk(node)
    ):
        catches = any(isinstance(each, ast.ExceptHandler) for each in ast.walk(node))
        for chain, done in actions.items():
            is_memo = {"fills", "reads"} <= done and ("looks" in done or catches)
            if chain and "counts" not in done and (is_memo or {"sets", "tests"} <= done):
                _learn(function, node, chain, facts, is_memo=is_memo)
    for chain, done in actions.items():
        if chain[1:] and chain[-1] == "value" and "sets" in done:
            _learn_parameter(function, chain[:-1], facts)


def setup_of(namespace: Mapping[str, Any], name: str) -> list[ast.stmt]:
    """The top-level statements that assign a global or write into it, from its last plain assignment on."""
    found: list[ast.stmt] = []
    for source in sources_of(namespace):
        for statement in parse(source).body if name in source else ():
            if isinstance(statement, _DEFINITIONS) or not any(
                _writes(each, name) for each in ast.walk(statement)
            ):
                continue
            match statement:
                case ast.Assign([ast.Name()], value) | ast.AnnAssign(ast.Name(), value=ast.expr() as value):
                    found = found if name in names_in([value]) else []
                    found.append(ast.Assign([ast.Name(name, ast.Store())], value))
                case _:
                    found.append(statement)
    return found


def names_in(nodes: list[Any]) -> set[str]:
    """Every variable that some syntax mentions."""
    return {each.id for node in nodes for each in ast.walk(node) if isinstance(each, ast.Name)}


def _writes(node: ast.AST, name: str) -> bool:
    match node:
        case ast.Name(found, ast.Store()):
            return found == name
        case ast.Subscript(owner, _, ast.Store() | ast.Del()) | ast.Attribute(owner, _, ast.Store()):
            return name in names_in([owner])
        case ast.Call(ast.Attribute(owner, method)):
            return method in _MUTATORS and name in names_in([owner])
    return False


def _actions(node: ast.AST) -> Iterator[tuple[Chain, str]]:
    match node:
        case ast.AugAssign(ast.Subscript(owner) | owner):
            yield _chain(owner), "counts"
        case ast.Subscript(owner, _, context):
            yield _chain(owner), "reads" if isinstance(context, ast.Load) else "fills"
        case ast.Call(ast.Attribute(owner, "get" | "setdefault" as method)):
            for action in ("reads", "looks", "fills")[: 2 if method == "get" else 3]:
                yield _chain(owner), action
        case ast.Compare(_, [ast.In() | ast.NotIn()], [owner]):
            yield _chain(owner), "looks"
        case ast.Compare(owner, [ast.Is() | ast.IsNot()], [ast.Constant(None)]):
            yield _chain(owner), "tests"
        case ast.Call(ast.Name("hasattr"), [owner, ast.Constant(str(name))]) if _chain(owner):
            yield (*_chain(owner), name), "tests"
        case ast.Name(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()):
            yield _chain(node), "sets"


def _chain(node: ast.AST) -> Chain:
    if isinstance(node, ast.Attribute):
        owner = _chain(node.value)
        return (*owner, node.attr) if owner else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def _learn(function: FunctionType, node: FunctionNode, chain: Chain, facts: Facts, *, is_memo: bool) -> None:
    code = function.__code__
    if len(chain) == 2 and chain[0] in code.co_varnames[:1] and chain[0] in ("self", "cls"):
        if _starts_empty(function, node, chain):
            facts.learn("memo attribute" if is_memo else "lazy attribute", chain[1])
        return
    namespace, name, value = _resolved(function, chain)
    if is_memo and isinstance(value, dict):
        if _starts_empty(function, node, chain) if namespace is None else setup_of(namespace, name):
            facts.learn("memo", id(value), fact=(namespace, name, value))
    elif not is_memo and namespace is not None and setup_of(namespace, name):
        facts.learn("lazy", id(namespace), name)


def _starts_empty(function: FunctionType, filler: FunctionNode, chain: Chain) -> bool:
    """For a cache that is no global: whether the source, apart from its filler, only ever empties it."""
    name, own = chain[-1], canonical(filler)
    sources = {"".join(linecache.getlines(function.__code__.co_filename)), *sources_of(function.__globals__)}
    waiting: list[ast.AST] = [parse(source) for source in sources if name in source]
    while waiting:
        node = waiting.pop()
        if _fills(node, name, is_attribute=len(chain) > 1):
            return False
        is_filler = isinstance(node, FunctionNode) and node.lineno == filler.lineno and canonical(node) == own
        waiting += [filler.args] if is_filler else ast.iter_child_nodes(node)
    return True


def _fills(node: ast.AST, name: str, *, is_attribute: bool) -> bool:
    match node:
        case ast.Assign(targets, value) if any(_chain(each)[-1:] == (name,) for each in targets):
            return not _is_empty(value)
        case ast.Assign([ast.Tuple(targets)], value):
            values = value.elts if isinstance(value, ast.Tuple) else [value] * len(targets)
            pairs = zip(targets, values, strict=False)
            return any(_chain(target)[-1:] == (name,) and not _is_empty(each) for target, each in pairs)
        case ast.AnnAssign(target, _, value) if _chain(target)[-1:] == (name,):
            is_field = is_attribute and isinstance(target, ast.Name) and not name.startswith("_")
            return not _is_empty(value) or (is_field and "init=False" not in ast.unparse(node))
        case ast.Subscript(owner, _, ast.Store()) | ast.Call(ast.Attribute(owner, "update")):
            return _chain(owner)[-1:] == (name,)
        case ast.keyword(keyword):
            return keyword == name
        case ast.arguments() if not is_attribute:
            names = [each.arg for each in (*node.posonlyargs, *node.args)]
            defaults = dict(zip(names[::-1], node.defaults[::-1], strict=False))
            keywords = dict(zip((each.arg for each in node.kwonlyargs), node.kw_defaults, strict=True))
            return name in (*names, *keywords) and not _is_empty((defaults | keywords).get(name))
    return False


def _is_empty(value: ast.AST | None) -> bool:
    match value:
        case ast.Constant(None) | ast.Dict([]):
            return True
        case ast.Call(maker, [], keywords) if _chain(maker)[-1:] == ("field",):
            defaults = [each.value for each in keywords if each.arg in ("default", "default_factory")]
            return all(_is_empty(each) or _chain(each) == ("dict",) for each in defaults)
        case ast.Call(maker, [], []):
            return _chain(maker)[-1:] in (("dict",), ("OrderedDict",))
    return False


def _learn_parameter(function: FunctionType, chain: Chain, facts: Facts) -> None:
    """A cvxpy parameter that the function sets holds the data of the last call."""
    namespace, name, value = _resolved(function, chain)
    if type(value).__module__.startswith("cvxpy.") and namespace is not None and setup_of(namespace, name):
        facts.learn("overwritten", id(value), fact=(namespace, name, value))


def _resolved(function: FunctionType, chain: Chain) -> tuple[dict[str, Any] | None, str, Any]:
    """The value behind a dotted name, after its module's namespace (if it is a global) and its last name."""
    code, name = function.__code__, chain[0]
    namespace: dict[str, Any] | None = None
    if name in code.co_freevars:
        value = closure_of(function).get(name)
    elif name in code.co_varnames or name in code.co_cellvars:
        defaults = zip(
            code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1], strict=False
        )
        value = (dict(defaults) | (function.__kwdefaults__ or {})).get(name)
    else:
        namespace, value = function.__globals__, function.__globals__.get(name)
    for name in chain[1:]:
        namespace = vars(value) if isinstance(value, ModuleType) else None
        value = inspect.getattr_static(value, name, None)
    return namespace, name, value
