import signal
import threading

import cvxpy as cp
import numpy as np
import pytest

from mcstudy.dfrc.solvers.sdr import conic
from mcstudy.dfrc.solvers.sdr.record import LONGEST_TRACE, Record


def least_eigenvalue(size=12, trace=1.0):
    """Returns the problem, its variable, and the parameter whose least eigenvalue is the optimum."""
    matrix, cost = cp.Variable((size, size), symmetric=True), cp.Parameter((size, size))
    entries = np.random.default_rng(0).normal(size=(size, size))
    cost.value = entries + entries.T
    objective = cp.Minimize(cp.sum(cp.multiply(cost, matrix)))
    return cp.Problem(objective, [matrix >> 0, cp.trace(matrix) == trace]), matrix, cost


@pytest.mark.parametrize("largest_template", [0, conic.LARGEST_TEMPLATE])
def test_each_solve_follows_the_parameters(monkeypatch, largest_template):
    monkeypatch.setattr(conic, "LARGEST_TEMPLATE", largest_template)
    problem, _, cost = least_eigenvalue()
    program = conic.ConicProgram(problem, Record(), eps_abs=1e-7, eps_rel=1e-7)
    for _ in range(3):
        cost.value = np.diag(np.arange(12)) - cost.value
        assert program.solve()
        assert problem.value == pytest.approx(np.linalg.eigvalsh(cost.value)[0], abs=1e-5)


def test_a_second_solve_starts_from_the_first_answer():
    problem = least_eigenvalue()[0]
    program, iterations = conic.ConicProgram(problem, Record()), []
    for _ in range(2):
        assert program.solve()
        iterations.append(problem.solution.attr["num_iters"])
    assert iterations[1] < iterations[0] / 4


@pytest.mark.filterwarnings("error")
def test_an_inaccurate_answer_near_its_constraints_is_used_and_counted():
    (problem, _, cost), record = least_eigenvalue(), Record()
    assert conic.ConicProgram(problem, record, eps_abs=0, eps_rel=0, max_iters=1000).solve()
    assert (record.inaccurate_solves, record.failed_solves) == (1, 0)
    assert problem.value == pytest.approx(np.linalg.eigvalsh(cost.value)[0], abs=1e-2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("trace", "iterations", "failure"), [(-1, 1000, "infeasible"), (1, 2, "solver_failure")]
)
def test_a_failed_solve_is_counted_silently_and_gives_no_values(capfd, trace, iterations, failure):
    problem, matrix, _ = least_eigenvalue(trace=trace)
    record = Record()
    assert not conic.ConicProgram(problem, record, max_iters=iterations).solve()
    assert (record.failed_solves, record.inaccurate_solves, record.failure) == (1, 0, failure)
    assert matrix.value is None
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_inside_scs_is_a_keyboard_interrupt(capfd):
    record, done = Record(), threading.Event()
    program = conic.ConicProgram(least_eigenvalue(60)[0], record, eps_abs=0, eps_rel=0, time_limit_secs=20)

    def press_again_and_again():
        while not done.wait(0.05):
            signal.raise_signal(signal.SIGINT)

    # Python's own handler is silenced, so only a signal that SCS catches can raise.
    handler = signal.signal(signal.SIGINT, lambda *_: None)
    user = threading.Thread(target=press_again_and_again)
    user.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            program.solve()
    finally:
        done.set()
        user.join()
        signal.signal(signal.SIGINT, handler)
    assert record.failed_solves == 0
    assert capfd.readouterr() == ("", "")


def test_a_full_trace_still_ends_at_the_newest_value():
    record = Record()
    for value in range(LONGEST_TRACE + 5):
        record.log(value)
    assert record.trace == [*range(LONGEST_TRACE - 1), LONGEST_TRACE + 4]
