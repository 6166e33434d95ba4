"""Change anything that a function can reach, and the rerun is refused; change nothing, and it is not.

Each study is written from a seed: a number passes through several routes in turn, each of which hides an
expression behind another one. A route is `(statements, expression)`, where `$x` is what it hides, `$n` makes
its names unique, and the statements after `---` go into the module `m$n`.
"""

import random
from string import Template

import pytest

from mcstudy import load_study

HEAD = """
import collections, contextlib, dataclasses, enum, functools, importlib, operator, sys, types, typing
import numpy as np
import xarray as xr
import mcstudy
"""
CODE = {
    "helper": ("def f$n(): return $x", "f$n()"),
    "lambda among others": ("F$n = {'a': lambda: $x,\n 'b': lambda: 0}", "F$n['a']()"),
    "lambdas on one line": ("F$n = [lambda: 0, lambda: $x]", "F$n[1]()"),
    "nested function": ("def f$n():\n def g(): return [$x for _ in 'a']\n return g()[0]", "f$n()"),
    "handler": ("def f$n():\n try: return 1 / 0\n except ZeroDivisionError: return $x", "f$n()"),
    "generator": ("def f$n(): yield $x", "next(f$n())"),
    "cached": ("@functools.cache\ndef f$n(): return $x", "f$n()"),
    "vectorized": ("@np.vectorize\ndef f$n(_): return $x", "float(f$n(0))"),
    "ufunc": ("def g$n(_): return $x\nf$n = np.frompyfunc(g$n, 1, 1)", "f$n(0)"),
    "context manager": ("@contextlib.contextmanager\ndef f$n(): yield $x", "f$n().__enter__()"),
    "dispatch": (
        "@functools.singledispatch\ndef f$n(_): pass\n@f$n.register(int)\ndef _(_): return $x",
        "f$n(1)",
    ),
    "decorator": (
        "def d$n(f):\n @functools.wraps(f)\n def w(): return $x\n return w\n@d$n\ndef f$n(): pass",
        "f$n()",
    ),
    "decorator class": (
        "class D$n:\n def __init__(self, f): functools.update_wrapper(self, f)\n"
        " def __call__(self): return $x\n@D$n\ndef f$n(): pass",
        "f$n()",
    ),
    "inherited method": ("class A$n:\n def f(self): return $x\nclass B$n(A$n): pass", "B$n().f()"),
    "subclass": ("class A$n: pass\nclass B$n(A$n):\n def f(): return $x", "A$n.__subclasses__()[0].f()"),
    "metaclass": ("class M$n(type):\n def f(cls): return $x\nclass A$n(metaclass=M$n): pass", "A$n.f()"),
    "static method": ("class A$n:\n @staticmethod\n def f(): return $x", "A$n.f()"),
    "class method": ("class A$n:\n @classmethod\n def __class_getitem__(cls, _): return $x", "A$n[0]"),
    "setter": (
        "class A$n:\n p = property()\n @p.setter\n def p(self, out): out.append($x)\n"
        "def f$n():\n out = []\n A$n().p = out\n return out[0]",
        "f$n()",
    ),
    "cached property": (
        "class A$n:\n @functools.cached_property\n def p(self): return $x\na$n = A$n()",
        "a$n.p",
    ),
    "default factory": (
        "@dataclasses.dataclass\nclass A$n:\n v: float = dataclasses.field(default_factory=lambda: $x)",
        "A$n().v",
    ),
    "missing key": ("D$n = collections.defaultdict(lambda: $x)", "D$n.copy()[0]"),
    "memo": ("M$n = {}\ndef f$n(k):\n if k not in M$n: M$n[k] = $x\n return M$n[k]", "f$n(1)"),
    "lazy global": ("L$n = None\ndef f$n():\n global L$n\n if L$n is None: L$n = $x\n return L$n", "f$n()"),
    "lazy attribute": (
        "class A$n:\n def __init__(self): self._v = None\n def v(self):\n"
        "  if self._v is None: self._v = $x\n  return self._v\na$n = A$n()",
        "a$n.v()",
    ),
}
DATA = {
    "constant": ("C$n = $x", "C$n"),
    "dunder": ("__c${n}__ = $x", "__c${n}__"),
    "default": ("def f$n(v=$x): return v", "f$n()"),
    "keyword-only default": ("V$n = $x\ndef f$n(*, v=V$n): return v\ndel V$n", "f$n()"),
    "partial keyword": ("p$n = functools.partial(lambda v: v, v=$x)", "p$n()"),
    "partial argument": ("p$n = functools.partial(abs, $x)", "p$n()"),
    "closure": ("f$n = (lambda v: lambda: v)($x)", "f$n()"),
    "function attribute": ("def f$n(): return f$n.v\nf$n.v = $x", "f$n()"),
    "class attribute": ("class A$n: pass\nA$n.v = $x", "A$n.v"),
    "slot": ("class A$n: __slots__ = ['v']\na$n = A$n()\na$n.v = $x", "a$n.v"),
    "beside the fields": (
        "@dataclasses.dataclass\nclass A$n:\n u: int = 0\na$n = A$n()\na$n.v = $x",
        "a$n.v",
    ),
    "field default": ("A$n = dataclasses.make_dataclass('A', [('v', float, $x)])", "A$n().v"),
    "tuple default": ("A$n = collections.namedtuple('A', 'v', defaults=[$x])", "A$n().v"),
    "enumeration": ("E$n = enum.Enum('E', {'A': $x})", "E$n.A.value"),
    "property set by hand": (
        "class A$n:\n @functools.cached_property\n def p(self): return 0\na$n = A$n()\na$n.p = $x",
        "a$n.p",
    ),
    "on a dict": ("class A$n(dict): pass\na$n = A$n()\na$n.v = $x", "a$n.v"),
    "on an array": ("class A$n(np.ndarray): pass\na$n = np.ones(1).view(A$n)\na$n.v = $x", "a$n.v"),
    "with a lock": ("import threading\na$n = types.SimpleNamespace(lock=threading.Lock(), v=$x)", "a$n.v"),
    "cycle": ("a$n = [None, $x]\na$n[0] = a$n", "a$n[0][1]"),
    "set": ("S$n = {frozenset([$x])}", "min(min(S$n))"),
    "view": ("V$n = types.MappingProxyType({0: $x}).values()", "min(V$n)"),
    "bound method": ("g$n = {0: $x}.get", "g$n(0)"),
    "slot wrapper": ("g$n = float($x).__mul__", "g$n(1)"),
    "caller": ("g$n = operator.methodcaller('__add__', float($x))", "g$n(0.0)"),
    "record": ("R$n = np.array([(1, $x)], np.dtype('i1, f8', align=True))", "R$n['f1'][0]"),
    "fill value": ("R$n = np.ma.masked_array([0.0], [True], fill_value=$x)", "R$n.filled()[0]"),
    "array attribute": ("X$n = xr.Dataset({'h': ((), 0, {'v': $x})})", "X$n.h.v"),
    "filled memo": ("M$n = {1: $x}\ndef f$n(k): return M$n.setdefault(k, 0)", "f$n(1)"),
    "module member": ("import m$n\nm$n.V = $x\n---", "m$n.V"),
    "module by name": ("import m$n\nm$n.V = $x\n---", "getattr(m$n, 'V')"),
    "module passed on": ("import m$n\nm$n.V = $x\ndef f$n(m): return m.V\n---", "f$n(m$n)"),
    "module held": ("import m$n\nm$n.V = $x\nH$n = [m$n]\n---", "H$n[0].V"),
    "module's dict": ("import m$n\nm$n.V = $x\n---", "m$n.__dict__['V']"),
    "global by name": ("G$n = $x", "globals()['G$n']"),
    "evaluated": ("G$n = $x", "eval('G$n')"),
    "own module": ("G$n = $x", "sys.modules[__name__].G$n"),
}
SOURCES = {
    "number": ("", "$x"),
    "import": ("import m$n\n---\ndef f(): return $x", "m$n.f()"),
    "late import": ("def f$n():\n import m$n as m\n return m.f()\n---\ndef f(): return $x", "f$n()"),
    "late from": ("def f$n():\n from m$n import U, V\n return V\n---\nU, V = 0, $x", "f$n()"),
    "late by name": ("def f$n():\n import m$n\n return vars(m$n)['V']\n---\nV = $x", "f$n()"),
    "named import": ("---\nV = $x", "importlib.import_module('m$n').V"),
    "computed import": ("---\nV = $x", "importlib.import_module('M$n'.lower()).V"),
    "module hook": (
        "import m$n\n---\ndef __getattr__(name):\n if name == 'V': return $x\n raise AttributeError",
        "m$n.V",
    ),
}
ROUTES = CODE | DATA | SOURCES
ENDS = {
    "function": "lambda rng: {'y': $x}, grid={}",
    "fixed": "lambda rng, v: {'y': v()}, grid={}, fixed={'v': lambda: $x}",
    "axis": "lambda rng, v: {'y': v()}, grid={'v': {'a': lambda: $x}}",
    "derived": "lambda rng, v: {'y': v}, grid={}, derived={'v': lambda: $x}",
}


def written(write, folder, routes, end, number, comment=""):
    expression, text = str(number), HEAD + comment
    for n, route in enumerate(routes):
        statements, expression = (
            Template(each).substitute(x=f"({expression})", n=n) for each in ROUTES[route]
        )
        here, is_split, there = statements.partition("---")
        text += f"{here}\n{comment}"
        if is_split:
            write(f"{folder}/m{n}.py", comment + there)
    arguments = Template(ENDS[end]).substitute(x=expression).replace(", grid", ",\ngrid")
    return load_study(write(f"{folder}/s.py", f"{text}study = mcstudy.Study({arguments}, draws=1)\n"))


def value_of(study):
    rng, arguments = study.arguments(0)
    return study.function(rng, **arguments)["y"]


def check(write, stored, routes, end):
    first = written(write, "first", routes, end, 41.0)
    before = stored(first)
    assert value_of(first) == 41
    assert before.refusal(first) is None, "after a cell was replayed"
    assert before.refusal(written(write, "moved", routes, end, 41.0, "# A comment.\n\n")) is None
    edited = written(write, "edited", routes, end, 42.0)
    assert "changed" in (before.refusal(edited) or "")
    assert value_of(edited) == 42


pytestmark = pytest.mark.filterwarnings("ignore:The entries of")


@pytest.mark.parametrize("route", ROUTES)
def test_each_route(write, stored, route):
    check(write, stored, [route], "function")


@pytest.mark.parametrize("seed", range(40))
def test_routes_within_routes(write, stored, seed):
    chance = random.Random(seed)
    routes = [chance.choice(list(SOURCES)), *chance.choices([*CODE, *DATA], k=chance.randint(2, 5))]
    check(write, stored, routes, chance.choice(list(ENDS)))
