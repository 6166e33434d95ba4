"""Data counts by its content: any difference is a change, and building it again is none."""

import cmath
import collections
import datetime
import decimal
import functools
import math
import re
from pathlib import Path

import cvxpy as cp
import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import interpolate, linalg, signal, sparse, spatial, stats
from scipy.sparse import linalg as sparse_linalg

from mcstudy import Study


class Node:
    def __init__(self, value, after=None):
        self.value, self.after, self.neighbours = value, after, set()


def chain(last):
    return functools.reduce(lambda rest, n: Node(n, rest), range(1200), Node(last))


def ring(last):
    nodes = [Node(n) for n in (*range(12), last)]
    for number, node in enumerate(nodes):
        node.neighbours = {nodes[number - 1], nodes[number - 5]}
    return nodes[0]


def problem(bound=1, weight=2.0, power=2, **attributes):
    x, p = cp.Variable(2, **attributes), cp.Parameter(value=weight)
    return cp.Problem(cp.Minimize(cp.sum(cp.power(x, power)) + p), [x[0] >= bound, cp.norm(x) <= 9])


class Designer:
    def __init__(self, bound):
        self.bound = bound

    @functools.cached_property
    def problem(self):
        return problem(self.bound)


def series(values=(1, 2), **options):
    return pd.Series(values, **options)


POINTS = np.random.default_rng(0).random((30, 2))
PAIRS = {
    "dtype": (lambda: np.uint8([1, 2]), lambda: np.int64([1, 2])),
    "scalar dtype": (lambda: np.float32(0.5), lambda: 0.5),
    "shape": (lambda: np.zeros((0, 3)), lambda: np.zeros((3, 0))),
    "list or array": (lambda: [1, 2], lambda: np.array([1, 2])),
    "list or tuple": (lambda: [1, 2], lambda: (1, 2)),
    "nesting": (lambda: [[1], 2], lambda: [[1, 2]]),
    "int or float inside": (lambda: [2], lambda: [2.0]),
    "sign of zero": (lambda: 0.0, lambda: -0.0),
    "huge int": (lambda: 10**5000, lambda: 10**5000 + 1),
    "long double": (lambda: np.longdouble([1]), lambda: np.longdouble([2])),
    "time unit": (lambda: np.timedelta64(1, "s"), lambda: np.timedelta64(1, "ns")),
    "mask": (lambda: np.ma.array([1, 2], mask=[0, 1]), lambda: np.ma.array([1, 2], mask=[1, 0])),
    "matrix": (lambda: np.eye(2), lambda: np.eye(2).view(np.matrix)),
    "order of a dict": (lambda: {"a": 1, "b": 2}, lambda: {"b": 2, "a": 1}),
    "kind of dict": (lambda: {"a": 1}, lambda: collections.Counter(a=1)),
    "deque": (lambda: collections.deque([1], 2), lambda: collections.deque([1], 3)),
    "pattern": (lambda: re.compile("a"), lambda: re.compile("a", re.I)),
    "date": (lambda: datetime.date(2020, 1, 1), lambda: datetime.date(2020, 1, 2)),
    "decimal": (lambda: decimal.Decimal(1), lambda: decimal.Decimal(2)),
    "path": (lambda: Path("a.mat"), lambda: Path("b.mat")),
    "namesakes": (lambda: math.sqrt, lambda: cmath.sqrt),
    "namesakes in one library": (lambda: linalg.norm, lambda: sparse_linalg.norm),
    "ufunc": (lambda: np.sin, lambda: np.cos),
    "method of a ufunc": (lambda: np.add.reduce, lambda: np.multiply.reduce),
    "vectorize": (lambda: np.vectorize(abs, otypes="f"), lambda: np.vectorize(abs, otypes="i")),
    "numba": (lambda: numba.njit(chain), lambda: numba.njit(fastmath=True)(chain)),
    "name": (lambda: xr.DataArray(1, name="a"), lambda: xr.DataArray(1, name="b")),
    "coordinate": tuple(lambda u=u: xr.DataArray([1], {"n": ("n", [1], {"units": u})}) for u in "ab"),
    "dataset": tuple(lambda u=u: xr.Dataset(attrs={"ghz": u}) for u in (3, 28)),
    "series name": (lambda: series(name="a"), lambda: series(name="b")),
    "index": (lambda: series(), lambda: series(index=[1, 0])),
    "categories": tuple(lambda c=c: series(dtype=pd.CategoricalDtype(c, True)) for c in ([1, 2], [2, 1])),
    "column dtype": tuple(lambda t=t: pd.DataFrame({"a": t([1]), "b": [0.5]}) for t in (np.int8, np.int64)),
    "sparse": (lambda: sparse.csr_array([[1, 0]]), lambda: sparse.csr_array([[0, 1]])),
    "law": (lambda: stats.rice(1), lambda: stats.rice(2)),
    "kind of law": (lambda: stats.norm(), lambda: stats.rayleigh()),
    "joint law": (lambda: stats.multivariate_normal([0, 0]), lambda: stats.multivariate_normal([0, 1])),
    "interpolator": tuple(
        lambda k=k: interpolate.interp1d(range(5), range(5), k) for k in ("linear", "cubic")
    ),
    "spline": tuple(lambda k=k: interpolate.CubicSpline([0, 1, 2], [0, k, 0]) for k in (1, 2)),
    "filter": tuple(lambda k=k: signal.TransferFunction([1], [1, k]) for k in (1, 2)),
    "tree": (lambda: spatial.KDTree(POINTS), lambda: spatial.KDTree(2 * POINTS)),
    "mesh": (lambda: spatial.Delaunay(POINTS), lambda: spatial.Delaunay(2 * POINTS)),
    "factors": tuple(lambda k=k: sparse_linalg.splu(sparse.csc_array([[k]])) for k in (1.0, 2.0)),
    "cvxpy constant": (problem, lambda: problem(bound=2)),
    "cvxpy parameter": (problem, lambda: problem(weight=3.0)),
    "cvxpy atom": (problem, lambda: problem(power=4)),
    "cvxpy attribute": (problem, lambda: problem(nonneg=True)),
    "cached problem": (lambda: Designer(1), lambda: Designer(2)),
    "sampler": (lambda: stats.norm.rvs, lambda: stats.expon.rvs),
    "long chain": (lambda: chain(1), lambda: chain(2)),
    "graph": (lambda: ring(20), lambda: ring(21)),
}
USES = {
    "mask": lambda value: value.filled(),
    "cached problem": lambda value: value.problem.solve(),
    "sampler": lambda value: value(),
    "index": lambda value: value.loc[1] + value.index.is_monotonic_increasing,
    "sparse": lambda value: (value @ value.T, value.has_sorted_indices, value.sum_duplicates()),
    "law": lambda value: (value.mean(), value.rvs(), value.ppf(0.5)),
    "interpolator": lambda value: value(1.5),
    "mesh": lambda value: (value.find_simplex([0.5, 0.5]), value.transform),
    "cvxpy atom": lambda value: value.solve(),
    "coordinate": lambda value: value.sel(n=1),
}


def study_of(value):
    return Study(lambda rng, value: {}, grid={}, fixed={"value": value}, draws=1)


@pytest.mark.parametrize("name", PAIRS)
def test_another_value_is_a_change_and_the_same_built_again_or_used_is_none(stored, name):
    make, make_other = PAIRS[name]
    before, again = stored(study_of(make())), make()
    USES.get(name, id)(again)
    assert before.refusal(study_of(again)) is None
    assert "the fixed value 'value' changed" in before.refusal(study_of(make_other()))


@pytest.mark.parametrize("same", [4.0, np.int64(4), np.float64(4)])
def test_a_whole_number_is_one_value_in_the_forms_that_axes_give_it(stored, same):
    assert stored(study_of(4)).refusal(study_of(same)) is None


def test_objects_that_only_their_identity_tells_apart(stored):
    low, high = object(), object()

    def study(level):
        return Study(lambda rng, x: {"y": (x is low) - (x is high)}, grid={}, fixed={"x": level}, draws=1)

    assert stored(study(low)).refusal(study(low)) is None
    assert stored(study(low)).refusal(study(high)) == "the fixed value 'x' changed"


def test_two_names_that_trade_their_functions(stored):
    def study(first, second):
        return Study(lambda rng: {"y": first(1) - second(1)}, grid={}, draws=1)

    one, two = (lambda x: x), (lambda x: 2 * x)
    for pair in ((one, two), (chain, ring), (np.sin, np.cos)):
        assert stored(study(*pair)).refusal(study(*pair[::-1]))
