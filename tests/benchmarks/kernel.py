"""The compiled precoder step: against SciPy, against the processor's peak, and the cost of compiling it."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from scipy import optimize

from mcstudy import dfrc
from mcstudy.dfrc.solvers import dispatch
from mcstudy.dfrc.solvers.kernel import batches, lanes, record
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.search.starts import EVERYONE, Starts, numbered

from .cases import SEED, channels, paper_cases, timed

ROUNDS = (Round(20, snr_cap=10), Round(18, penalty=0.5), *[Round(24, penalty=1, sharpness=10)] * 5)


def improve_by_scipy(problem, candidate):
    """The same rounds and multiplier updates, with L-BFGS-B taking the steps on the kernel's gradient."""
    point = candidate.beams.view(np.float32).reshape(-1)

    def merit(values, terms):
        point[:] = values
        result = candidate.take([0])
        problem.improve(result, (terms._replace(steps=0),), batches.DIFFERENTIATE)
        # The kernel gives the gradient at the beams scaled to the power constraint.
        gradient = result.beams * candidate.active / np.linalg.norm(candidate.beams, axis=2, keepdims=True)
        return float(result.numbers[0, record.MERIT]), gradient.view(np.float32).ravel().astype(float)

    problem.improve(candidate, (ROUNDS[0]._replace(steps=0),))
    for terms in ROUNDS:
        options = {"maxiter": terms.steps, "ftol": 0, "gtol": 0}
        point[:] = optimize.minimize(merit, point, (terms,), "L-BFGS-B", jac=True, options=options).x
        problem.improve(candidate, (terms._replace(steps=0),))


def against_scipy():
    rows = []
    for scenario, samples in paper_cases(32):
        problem = Problem(scenario, samples)
        active = dfrc.solve(scenario, samples).active[None]
        ours, theirs = (Starts(problem)(active, (EVERYONE,), scenario.symbols) for _ in range(2))
        fast, slow = timed(problem.improve, ours, ROUNDS)[1], timed(improve_by_scipy, problem, theirs)[1]
        rows.append((fast, slow, ours.utility[0] / theirs.utility[0]))
    fast, slow, rate = np.mean(rows, axis=0)
    print(
        f"  one chain set, one start: {1e3 * fast:.1f} ms; SciPy's L-BFGS-B {slow / fast:.1f} times as long"
    )
    print(f"  sum rate, kernel / SciPy: {rate:.4f}")


def flop_rate(users, samples):
    """Whole steps on eight candidates, counting only the multiply-adds of the four matrix products."""
    scenario, chains = dfrc.Scenario(users=users, csit_error=0.2, tau=4), 6
    problem = Problem(scenario, channels(scenario, np.random.default_rng(SEED), samples))
    products = 2 * scenario.symbols * problem.streams * chains * (users * samples + chains)
    rates = []
    for _ in range(20):
        candidates = Starts(problem)(
            (np.arange(8) < chains)[None], numbered("random", lanes.WIDTH), scenario.symbols
        )
        evaluations, seconds = timed(problem.improve, candidates, (Round(100),))
        rates.append(8 * products * lanes.WIDTH * evaluations / seconds)
    return max(rates)


def against_matrix_multiply():
    matrix = np.ones((1024, 1024), np.float32)
    peak = 2 * 1024**3 / min(timed(np.matmul, matrix, matrix)[1] for _ in range(10))
    print(f"  single-precision matrix multiply: {peak / 1e9:.0f} Gflop/s")
    for users, samples in ((2, 1), (4, 1), (2, 50), (4, 50)):
        rate = flop_rate(users, samples)
        print(f"  {users} users, {samples:2} samples: {rate / 1e9:.0f} Gflop/s, {rate / peak:.0%} of that")


def compile_time():
    program = "from mcstudy.dfrc.solvers import dispatch; dispatch.prepare('discrete')"
    with tempfile.TemporaryDirectory() as folder:
        for name in ("compiling", "from the cache"):
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
            subprocess.run([sys.executable, "-c", program], env=environment, check=True, capture_output=True)
            print(f"  a new process to its first solve, {name}: {time.perf_counter() - start:.1f} s")


def main():
    dispatch.prepare("discrete")
    against_scipy()
    against_matrix_multiply()
    compile_time()
