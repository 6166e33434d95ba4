"""Traverse a study's dependency graph, and give each function, class and constant in it a named digest."""

from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cache, partial
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.references import closure_of, nested_code
from mcstudy.engine.definition.rng_lint import RngLint
from mcstudy.engine.definition.user_code import is_users_class
from mcstudy.engine.provenance import caches, dependencies
from mcstudy.engine.provenance.caches import Facts
from mcstudy.engine.provenance.contents import Contents, Parts
from mcstudy.engine.provenance.dependencies import Dependency, UserCode, class_members, module_members
from mcstudy.engine.provenance.digests import (
    VALUE,
    canonical,
    code_text,
    file_digest,
    package_digests,
    same_digest,
    syntax_of,
    value_text,
)
from mcstudy.engine.provenance.libraries import public_name


@dataclass
class Context:
    """What the traversals of one study share, and what they gather beside digests."""

    user_code: UserCode
    subject: str = ""
    """How a message calls the value that is being described."""
    modules: set[str] = field(default_factory=set)
    rng_lint: RngLint = field(default_factory=RngLint)
    code_of: Callable[[str], dict[str, str]] = field(default_factory=lambda: cache(package_digests))

    def walk(self, values: dict[str, Any], facts: Facts) -> "Walk":
        """Describe values under their names, with all that they reach. `facts` gains what is found out."""
        while True:
            walk = Walk(self, facts)
            walk.run(values)
            if not facts.needs_another_pass():
                return walk


class Walk(Contents):
    """One traversal. Parts refer to each other by name, so an edit changes the digest of that part alone."""

    def __init__(self, context: Context, facts: Facts) -> None:
        super().__init__(context.user_code.folder, facts)
        self.parts: dict[str, str] = {}
        self.caches: list[tuple[str, dict[Any, Any]]] = []
        """The name and the present entries of each cache."""
        self._context, self._is_users = context, context.user_code.includes
        self._waiting: deque[tuple[str, Callable[[], str]]] = deque()
        self._holders: dict[str, dict[Hashable, str]] = {}
        self._current = ""
        self._roots: dict[int, str] = {}

    def run(self, values: dict[str, Any]) -> None:
        """Fill `parts`. Two different parts of one name make the next pass number them."""
        for key, value in values.items():
            is_function = isinstance(value, FunctionType) and key != VALUE
            if is_function and self._is_users(value.__globals__.get("__name__")):
                self._roots[id(value)] = key
                self._waiting.append((key, partial(self._function, value)))
            else:
                self._waiting.append((key, partial(self._value, value)))
        while self._waiting:
            self._current, describe = self._waiting.popleft()
            text = describe()
            if not same_digest(self.parts.setdefault(self._current, text), text):
                self._facts.learn("ambiguous", self._current)

    def parts_of(self, value: Any) -> Parts:
        self._context.rng_lint.see_value(
            value, self._context.subject if self._current == VALUE else self._current
        )
        self._note_code(declaration_of(value).code if isinstance(value, FunctionType | partial) else ())
        if isinstance(value, ModuleType):
            return (self._module(value),)
        if isinstance(value, FunctionType | type | BuiltinFunctionType):
            return self._definition(value) or super().parts_of(value)
        if isinstance(value, dict) and (memo := self._facts.ask("memo", id(value))):
            self.caches.append((memo[1], dict(value)))
            return "cache", type(value), getattr(value, "default_factory", None), self._setup(*memo[:2])
        if type(value).__module__.startswith("cvxpy") and (
            known := self._facts.ask("overwritten", id(value))
        ):
            return *super().parts_of(value), self._setup(*known[:2])
        if _compares_by_identity(value):
            return self._facts.ask("name", id(value)), *super().parts_of(value)
        return super().parts_of(value)

    def attribute(self, name: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, dict) and self._facts.ask("memo attribute", name):
            self.caches.append((name, dict(value)))
            return name, "cache"
        if self._facts.ask("lazy attribute", name):
            self.caches.append((name, {} if value is None else {None: value}))
            return ()
        return name, value

    def have_same_content(self, first: Any, second: Any) -> bool:
        walks = (self._context.walk({VALUE: each}, self._facts.within_a_cache()) for each in (first, second))
        return next(walks).parts == next(walks).parts

    def _named(self, name: str, holder: Hashable, describe: Callable[[], str]) -> str:
        """The key of a part, which is described later. `holder` tells it from others of the same name."""
        holders = self._holders.setdefault(name, {})
        if holder not in holders:
            is_numbered = holders and self._facts.ask("ambiguous", name)
            holders[holder] = f"{name} ({len(holders) + 1})" if is_numbered else name
            self._waiting.append((holders[holder], describe))
        return holders[holder]

    def _value(self, value: Any) -> str:
        return value_text(value, self.describe(value))

    def _definition(self, value: Any) -> Parts | None:
        """A function or class: the user's by its key, and a library's by its name and what it wraps."""
        if id(value) in self._roots:
            return (self._roots[id(value)],)
        module = value.__globals__.get("__name__") if isinstance(value, FunctionType) else value.__module__
        self._note_code(dependencies.model_code(str(module)))
        name = public_name(value)
        if isinstance(value, BuiltinFunctionType):
            is_free = isinstance(value.__self__, ModuleType | None)
            return (name or value.__qualname__,) if is_free else None
        if isinstance(value, FunctionType) and self._is_users(module):
            return (
                self._named(f"the helper {value.__qualname__!r}", id(value), partial(self._function, value)),
            )
        if (
            isinstance(value, type)
            and not _is_compiled(value)
            and (self._is_users(module) or (not name and is_users_class(value)))
        ):
            self._context.modules.add(str(module))
            return (self._named(f"the class {value.__qualname__!r}", id(value), partial(self._class, value)),)
        if isinstance(value, type) or (name and not self._is_users(value.__module__)):
            return (name or f"{str(module).partition('.')[0]}.{value.__qualname__}",)
        held = {name: each for name, each in closure_of(value).items() if "cache" not in name}
        return (
            value.__code__.co_qualname,
            held,
            value.__defaults__,
            value.__kwdefaults__,
            _own_attributes(value),
        )

    def _class(self, kind: type) -> str:
        members = [self.attribute(name, member) for name, member in class_members(kind).items()]
        below: list[type] = type.__subclasses__(kind) if self._facts.ask("word", "__subclasses__") else []
        return self.describe((type(kind), kind.__bases__, [each for each in members if each], below))

    def _function(self, function: FunctionType) -> str:
        self._context.modules.add(str(function.__globals__.get("__name__")))
        self._note_code(declaration_of(function).code)
        for word in {word for code in nested_code(function.__code__) for word in code.co_names}:
            self._facts.learn("word", word)
        if node := syntax_of(function):
            caches.learn_caches(function, node, self._facts)
            self._context.rng_lint.see_code(node)
        links = dict.fromkeys(
            self._link(each, function) for each in self._context.user_code.dependencies_of(function)
        )
        if dependencies.reads_any_global(function):
            links[self._namespace(function.__globals__)] = None
        for module, file in self._context.user_code.importable_files(function).items():
            self.parts[f"the code of {module}"] = "#" + file_digest(file)
        held = function.__name__, function.__defaults__, function.__kwdefaults__, _own_attributes(function)
        # Since Python 3.12, the bytecode of `super()` reads `__class__`.
        is_implied = node is not None and "__class__" not in caches.names_in([node])
        written = [link for link in links if not (is_implied and link.startswith("__class__"))]
        return code_text(function, node, *(self.describe((each, held)) for each in (written, list(links))))

    def _link(self, reached: Dependency, holder: Any = None) -> str:
        """What ties a name to a part or to a library. Data is noted as a constant under that name."""
        label, value, namespace, path = reached
        name = label.rpartition(".")[2]
        if namespace is not None:
            self._context.modules.add(str(namespace.get("__name__")))
        if namespace is not None and self._facts.ask("lazy", id(namespace), name):
            self.caches.append((name, {} if value is None else {None: value}))
            return self._named(
                f"the constant {label!r}", id(namespace), lambda: self.describe(self._setup(namespace, name))
            )
        if isinstance(value, ModuleType) and not self._is_users(value.__name__):
            self._context.rng_lint.see_library(value, path)
        if isinstance(value, ModuleType | FunctionType | type):
            return label + self.describe(value)
        if _compares_by_identity(value):
            self._facts.learn("name", id(value), fact=label)
        place = id(holder if namespace is None else namespace)
        return self._named(f"the constant {label!r}", place, lambda: self._value(value))

    def _setup(self, namespace: dict[str, Any] | None, name: str) -> list[str]:
        """What a cache holds before any cell has run: the statements that set it up, and what they use."""
        if namespace is None:
            return []
        statements = caches.setup_of(namespace, name)
        names = sorted((caches.names_in(statements) & namespace.keys()) - {name, "__file__"})
        return [
            canonical(statements),
            *(self._link(Dependency(each, namespace[each], namespace)) for each in names),
        ]

    def _module(self, module: ModuleType) -> str:
        if self._is_users(module.__name__):
            return self._namespace(vars(module))
        self._note_code(dependencies.model_code(module.__name__))
        return module.__name__

    def _namespace(self, namespace: dict[str, Any]) -> str:
        """A whole module, since there is no telling which of its members are used."""
        module = str(namespace.get("__name__"))
        self._context.modules.add(module)
        self._note_code([module] if "__path__" in namespace else ())
        prefix = "" if dependencies.is_script(module) else f"{module}."

        def describe() -> str:
            members = module_members(namespace).items()
            return self.describe(
                [self._link(Dependency(prefix + name, each, namespace)) for name, each in members]
            )

        return self._named(
            f"the module {module!r}" if prefix else "the study's globals", id(namespace), describe
        )

    def _note_code(self, names: Any) -> None:
        for name in names:
            for module, text in self._context.code_of(name).items():
                if ".." not in module:  # Hidden folders hold an editor's copies.
                    self.parts[f"the code of {module}"] = "#" + text


def _own_attributes(function: FunctionType) -> list[tuple[str, Any]]:
    attributes = sorted(vars(function).items())
    return [
        item
        for item in attributes
        if item[0] == "__wrapped__" or not item[0].startswith(("__", "_mcstudy", "_clear"))
    ]


def _compares_by_identity(value: Any) -> bool:
    """Two such objects with equal attributes still differ, for instance as the keys of a dict."""
    return type(value) is object or (type(value).__eq__ is object.__eq__ and is_users_class(type(value)))


def _is_compiled(kind: type) -> bool:
    return kind.__module__ == "builtins" or "__module__" not in vars(kind)
