"""Every solver's time and EE on the same cases."""

import dataclasses

import numpy as np

from mcstudy.dfrc.model.design import relaxed_efficiency
from mcstudy.dfrc.solvers import dispatch

from .cases import paper_cases, solve_all, timed


def relaxed_run(solver, scenario, samples):
    """(EE after rounding, CPU seconds, EE before rounding)."""

    def solve():
        rounding = dispatch.run(solver, scenario, samples)
        return rounding.solution, rounding.best()

    (solution, design), seconds = timed(solve)
    relaxed = relaxed_efficiency(scenario, samples, solution.precoders, solution.indicator)
    return design.ee * design.feasible, seconds, relaxed


def main():
    cases = list(paper_cases(32))
    unfitted = [(dataclasses.replace(scenario, refit=False), samples) for scenario, samples in cases]
    results = {solver: solve_all(cases, solver) for solver in ("discrete", "exhaustive", "all_on")}
    results["relaxed, refit=False"], relaxed_ee = solve_all(unfitted, "relaxed"), {}
    for solver in ("relaxed", "sdr"):
        dispatch.prepare(solver)
        *results[solver], relaxed_ee[solver] = np.array([relaxed_run(solver, *case) for case in cases]).T

    best, unit = np.max([ee for ee, _ in results.values()], axis=0), results["discrete"][1].mean()
    print(f"{len(cases)} cases; an infeasible design scores 0")
    for name, (ee, seconds) in results.items():
        print(
            f"  {name:21} {1e3 * seconds.mean():8.1f} ms, {seconds.mean() / unit:6.2f} x discrete;"
            f" EE / best: mean {np.mean(ee / best):.4f}, worst {np.min(ee / best):.3f};"
            f" {np.count_nonzero(ee)} feasible"
        )
    ratio = relaxed_ee["relaxed"].mean() / relaxed_ee["sdr"].mean()
    print(f"  mean EE before rounding, relaxed / sdr: {ratio:.3f}")
