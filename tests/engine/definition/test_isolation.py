"""No fixed or axis value carries state from one cell to the next, however it is wrapped."""

import collections
import dataclasses
import functools
import threading
import types

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
import xarray as xr

from mcstudy import InputError, Study
from mcstudy.study import definition_of


class Box:
    def __init__(self, held):
        self.held = held

    def count(self):
        self.held += 1
        return self.held


class Slotted:
    __slots__ = ("held", "later")

    def __init__(self, held):
        self.held = held


@dataclasses.dataclass(frozen=True)
class Frozen:
    held: object = None

    @functools.cached_property
    def table(self):
        return np.ones(1)


def double(array):
    array *= 2
    return float(np.ravel(array)[0])


def grow(items):
    items.append(1)
    return len(items)


def counter():
    count = 1

    def step():
        nonlocal count
        count += 1
        return count

    return step


def with_class_data():
    class Counted:
        seen = [0]  # noqa: RUF012

    return Counted()


def chain(link, length=1200):
    return functools.reduce(lambda rest, _: link(rest), range(length), [0])


def grow_last(node):
    while node != [0] and node != [0, 1]:
        node = node["next"] if isinstance(node, dict) else node.held
    return grow(node)


def set_later(value):
    value.later = getattr(value, "later", 1) + 1
    return value.later


def with_default():
    return lambda seen=[0]: grow(seen)


BIG = 10**4
CASES = {
    "array": (lambda: np.ones(1), double),
    "large array": (lambda: np.ones(BIG), double),
    "masked array": (lambda: np.ma.ones(BIG), double),
    "object array": (lambda: np.array([[0], None], object), lambda each: grow(each[0])),
    "DataArray": (lambda: xr.DataArray([1.0], coords={"n": [3]}), double),
    "large DataArray": (lambda: xr.DataArray(np.ones(BIG)), double),
    "attributes": (lambda: xr.DataArray(0, attrs={"seen": [0]}), lambda each: grow(each.seen)),
    "Dataset": (lambda: xr.Dataset({"h": ("n", [1.0])}), lambda each: double(each.h.values)),
    "DataFrame": (lambda: pd.DataFrame({"h": [1.0]}), double),
    "sparse": (lambda: scipy.sparse.csr_array([[1.0]]), lambda each: double(each.data)),
    "tuple": (lambda: (1, (np.ones(1),)), lambda each: double(each[1][0])),
    "named tuple": (lambda: collections.namedtuple("Pair", "a")([0]), lambda each: grow(each.a)),
    "deque": (lambda: collections.deque([0]), grow),
    "bytearray": (lambda: bytearray(1), grow),
    "read-only dict": (lambda: types.MappingProxyType({"a": [0]}), lambda each: grow(each["a"])),
    "namespace": (lambda: types.SimpleNamespace(), set_later),
    "object": (lambda: Box(1), Box.count),
    "object with a lock": (lambda: Box([threading.Lock()]), lambda each: grow(each.held)),
    "large array in an object": (lambda: Box(np.ones(BIG)), lambda each: double(each.held)),
    "slots": (lambda: Slotted(0), set_later),
    "frozen dataclass": (lambda: Frozen([0]), lambda each: grow(each.held)),
    "cached property": (Frozen, lambda each: double(each.table)),
    "bound method": (lambda: Box(1).count, lambda each: each()),
    "built-in method": (lambda: [3, 2].pop, lambda each: each()),
    "closure": (counter, lambda each: each()),
    "default": (with_default, lambda each: each()),
    "partial": (lambda: functools.partial(grow, [0]), lambda each: each()),
    "iterator": (lambda: iter([2, 3]), next),
    "long chain of objects": (lambda: chain(Slotted), grow_last),
    "long chain of dicts": (lambda: chain(lambda rest: {"next": rest}), grow_last),
    "class data": (with_class_data, lambda each: grow(each.seen)),
}


def solved(study):
    definition = definition_of(study)
    layout = definition.layout()
    outcome = definition.caller.solve(*layout.split(np.arange(layout.size)))
    assert not outcome.traceback
    return outcome.block.values["y"].tolist()


@pytest.mark.parametrize("name", CASES)
def test_every_cell_gets_the_first_state_and_the_study_keeps_it(name):
    make, change = CASES[name]

    def function(rng, *, value):
        return {"y": change(value)}

    fixed = Study(function, grid={}, fixed={"value": make()}, draws=3)
    on_axis = Study(function, grid={"value": {"a": make(), "b": make()}}, draws=2)
    derived = Study(function, grid={}, derived={"value": lambda: make()}, draws=3)
    if name != "class data":
        assert function(None, **fixed.arguments(0)[1]) == {"y": 2}
    assert solved(fixed) + solved(on_axis) + solved(derived) == [2] * 10
    assert change(fixed.fixed["value"]) == 2


def test_the_keywords_of_a_partial_are_fixed_values_too():
    function = functools.partial(lambda rng, h, x: {"y": double(h) * x}, h=np.ones(1), x=0)
    assert solved(Study(function, grid={"x": [1, 2]}, draws=2)) == [2, 4, 2, 4]


def test_an_object_stays_the_one_that_the_code_knows():
    urban, rural = Box(3), Box(2)

    def function(rng, *, place, exponents):
        return {"y": 10 * (place is urban) + exponents[place]}

    study = Study(
        function, grid={"place": {"u": urban, "r": rural}}, fixed={"exponents": {urban: 3, rural: 2}}, draws=1
    )
    assert solved(study) == [13, 2]
    assert [function(None, **study.arguments(0, place=label)[1])["y"] for label in "ur"] == [13, 2]


def test_threads_do_not_see_each_other_through_a_shared_object():
    def function(rng, *, box):
        box.count()
        threading.Event().wait(0.002)
        return {"y": box.held}

    lazy = Study(function, grid={}, fixed={"box": Box(1)}, draws=20).lazy()
    assert (lazy.y.compute(scheduler="threads", num_workers=4) == 2).all()


def test_a_large_array_is_not_copied_unless_a_cell_writes_to_it_and_then_the_draw_is_the_same():
    big = xr.DataArray(np.ones(BIG))
    shares = Study(
        lambda rng, h: {"y": np.shares_memory(h.values, big.values)}, grid={}, draws=1, fixed={"h": big}
    )
    assert solved(shares) == [True]
    writes = Study(lambda rng, h: {"y": rng.random() * double(h)}, grid={}, fixed={"h": big}, draws=2)
    assert solved(writes) == solved(Study(lambda rng: {"y": rng.random() * 2}, grid={}, draws=2))


def add_at(h):
    np.add.at(h, (0, 0), -1.75)
    return h[0, 0]


class Inverter:
    def apply(self, h):
        return scipy.linalg.inv(h, overwrite_a=True)[0, 0]


@pytest.mark.parametrize(
    ("function", "fixed"),
    [
        (lambda rng, h: {"y": add_at(h) * 2}, {}),
        (lambda rng, h: {"y": Inverter().apply(h)}, {}),
        (lambda rng, h, method: {"y": method.apply(h)}, {"method": Inverter()}),
    ],
)
def test_a_call_that_ignores_the_read_only_flag_gets_a_copy(function, fixed):
    h = np.asfortranarray(2 * np.eye(100))
    assert solved(Study(function, grid={}, fixed={"h": h} | fixed, draws=3)) == [0.5] * 3
    assert h[0, 0] == 2


def test_a_generator_expression_is_refused():
    with pytest.raises(InputError, match="advance for the next"):
        solved(Study(lambda rng, x: {"y": next(x)}, grid={}, fixed={"x": (n for n in range(9))}, draws=2))
