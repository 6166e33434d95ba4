"""Solving one parametrised cvxpy problem many times on SCS."""

import io
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import cvxpy as cp
import scs
from cvxpy.reductions.solvers.conic_solvers.scs_conif import dims_to_solver_dict

from mcstudy.dfrc.solvers.sdr.record import Record

USABLE_RESIDUAL = 1e-2
"""An inaccurate answer counts as a failure when it misses its constraints, which are of order 1, by more."""
LINEAR_SOLVER = {"linear_solver": "qdldl"} if hasattr(scs, "LinearSolver") else {}
"""Since 3.3, SCS prefers MKL, which is no faster here and does not promise the same digits in every run."""
LARGEST_TEMPLATE = 15_000_000
"""cvxpy takes 15 to 40 bytes for each pair of a variable and a parameter entry to compile a problem once.
Past this many pairs, it is asked to compile the numbers at each solve instead."""


class ConicProgram:
    """cvxpy compiles the problem once; each solve fills in the parameters and starts from the last answer.

    SCS is called here and not by `Problem.solve`, which reports Ctrl-C as an ordinary error, warns of
    inaccuracy, and forgets the step size that SCS has adapted.
    """

    def __init__(self, problem: cp.Problem, record: Record, **settings: float) -> None:
        self._problem = problem
        self._record = record
        self._settings = {**LINEAR_SOLVER, **settings}
        self._start: dict[str, Any] = {}
        variables, parameters = (
            sum(leaf.size for leaf in leaves) for leaves in (problem.variables(), problem.parameters())
        )
        self._once = variables * parameters <= LARGEST_TEMPLATE

    def solve(self) -> bool:
        """Give the variables their values. Without a usable answer, record why and return False."""
        data, chain, inverse = self._problem.get_problem_data(
            cp.SCS, enforce_dpp=self._once, ignore_dpp=not self._once
        )
        arrays = {name: data[name] for name in ("P", "A", "b", "c") if name in data}
        solver = scs.SCS(arrays, dims_to_solver_dict(data["dims"]), verbose=False, **self._settings)
        with _without_complaints():
            answer = solver.solve(**self._start)
        if not self._accept(answer["info"]):
            return False
        self._start = {name: answer[name] for name in ("x", "y", "s")}
        self._settings["scale"] = answer["info"]["scale"]
        self._problem.unpack(chain.invert(answer, inverse))
        return True

    def _accept(self, report: dict[str, Any]) -> bool:
        status = report["status_val"]
        if status == scs.SIGINT:
            raise KeyboardInterrupt
        if status == scs.SOLVED:
            return True
        if status == scs.SOLVED_INACCURATE and report["res_pri"] <= USABLE_RESIDUAL:
            self._record.inaccurate_solves += 1
            return True
        self._record.failed_solves += 1
        self._record.failure = "infeasible" if status == scs.INFEASIBLE else "solver_failure"
        return False


@contextmanager
def _without_complaints() -> Iterator[None]:
    """Drop the lines that SCS prints even when told to be quiet, and pass on what other threads print.

    Only the main thread swaps sys.stdout: two threads could restore it in the wrong order.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with redirect_stdout(io.StringIO()) as printed:
        yield
    if rest := re.sub(
        r"(?m)^(Failure:|ERROR: could not determine|WARNING - large).*\n", "", printed.getvalue()
    ):
        sys.stdout.write(rest)
