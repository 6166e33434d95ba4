"""Warn of random numbers that do not come from `rng`: by reading the code, and by watching NumPy's state."""

import ast
import random
import warnings
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from mcstudy.engine.definition.references import uses

GLOBAL_GENERATOR = np.random.mtrand._rand  # noqa: SLF001
_ADVICE = (
    "Such numbers do not follow the seed and the draw, and may repeat between draws. Take them from `rng`, "
    "as in `rng.normal()` or `law.rvs(random_state=rng)`."
)
_GENERATORS = (
    np.random.Generator,
    np.random.RandomState,
    np.random.BitGenerator,
    np.random.SeedSequence,
    random.Random,
)
_MAKERS = frozenset({"default_rng", "RandomState", "Random", "PCG64", "MT19937", "Philox", "SFC64"})
_GENERATOR_NAMES = frozenset({"rng", "random_state", "generator"})
_SEEDERS = frozenset({"seed", "manual_seed"})
_SAMPLERS = frozenset({"os.urandom", "torch.rand", "torch.randn", "torch.randint", "torch.normal"})


def global_state() -> Any:
    """Something that changes whenever the global generator is used."""
    state = GLOBAL_GENERATOR.get_state(legacy=False)
    return {name: np.asarray(part).tobytes() for name, part in state["state"].items()}, state["has_gauss"]


def warn_if_used_since(state: Any) -> None:
    """Warn if cells have moved the global generator without seeding it."""
    is_seeded = np.random.mtrand.get_bit_generator().seed_seq is None
    if not is_seeded and global_state() != state:
        cause = "The study's function draws from NumPy's global generator, perhaps through a library."
        warnings.warn(f"{cause} {_ADVICE}", stacklevel=1)


class RngLint:
    """Collects the signs of such numbers while the fingerprint goes through a study."""

    def __init__(self) -> None:
        self._streams: dict[str, None] = {}
        self._unseeded: dict[str, None] = {}
        self._seeded: dict[str, None] = {}
        self._reseeds = False

    def see_value(self, value: Any, where: str) -> None:
        """Any object that the study reaches. SciPy's distributions always hold the global generator."""
        if isinstance(value, _GENERATORS) and value is not GLOBAL_GENERATOR:
            self._streams[f"a generator in {where}"] = None
        elif callable(value) and getattr(value, "__self__", None) is GLOBAL_GENERATOR:
            self._streams["`np.random`"] = None

    def see_library(self, module: ModuleType, path: tuple[str, ...]) -> None:
        """A use of a library's member, such as `np.random.normal`."""
        name = ".".join((module.__name__, *path))
        value: Any = module
        for attribute in path:
            value = getattr(value, attribute, None) if name.startswith(("numpy.random", "random.")) else None
        if name in _SAMPLERS or isinstance(getattr(value, "__self__", None), _GENERATORS):
            self._streams[f"`{name}`"] = None

    def see_code(self, node: ast.AST) -> None:
        """The calls in one of the user's functions."""
        for call in _calls(node):
            name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
            arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
            if name in _MAKERS:
                (self._seeded if arguments else self._unseeded)[f"`{ast.unparse(call):.60}`"] = None
            elif name in _SEEDERS and not all(isinstance(each, ast.Constant) for each in arguments):
                self._reseeds = True
            elif name == "rvs" and not _passes_generator(call):
                self._streams[f"`{ast.unparse(call):.60}`"] = None

    def warning(self, function: Any) -> str:
        """What to tell the user of a study of `function`, or "" if all randomness can follow the draw."""
        follows_draw = _uses_draw(function)
        signs = [*self._unseeded, *(() if self._reseeds and follows_draw else self._streams)]
        signs += () if follows_draw else self._seeded
        return f"The study takes random numbers from {' and '.join(signs[:3])}. {_ADVICE}" if signs else ""


def _calls(node: ast.AST) -> Iterator[ast.Call]:
    """The calls in some syntax, less fallbacks such as `rng or default_rng()`."""
    match node:
        case ast.If(ast.Compare(ast.Name(name), [ast.Is()]), _, children) if name in _GENERATOR_NAMES:
            pass
        case ast.IfExp(ast.Compare(ast.Name(name))) | ast.BoolOp(ast.Or(), [ast.Name(name), *_]) if (
            name in _GENERATOR_NAMES
        ):
            children = []
        case _:
            children = list(ast.iter_child_nodes(node))  # type: ignore[arg-type]
    if isinstance(node, ast.Call):
        yield node
    for child in children:
        yield from _calls(child)


def _passes_generator(call: ast.Call) -> bool:
    by_place = any(getattr(each, "id", None) in _GENERATOR_NAMES for each in call.args)
    return by_place or any(each.arg in (*_GENERATOR_NAMES, None) for each in call.keywords)


def _uses_draw(function: Any) -> bool:
    """Whether a function reads its generator or `draw`. Without either, a seed is the same in every draw."""
    if not isinstance(function, FunctionType):
        return True
    names = {use.name for use in uses(function.__code__) if not use.is_global}
    return not names.isdisjoint({"draw", *function.__code__.co_varnames[:1]})
