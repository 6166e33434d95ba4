"""What each problem beyond the paper's costs, against the paper's on the same sizes and channels."""

from dataclasses import replace

import numpy as np

from mcstudy import dfrc

from .cases import paper_cases, solve_all


def changes(scenario, design):
    """Each problem's fields. Floors and limits are set so that they bind, and `design` shows them
    possible."""
    users = scenario.users
    weak = replace(scenario, reflection=0.02 if scenario.mode == "detection" else 0.008, detector="glrt")
    return {
        "noma": {"scheme": "noma"},
        "oma": {"scheme": "oma"},
        "multicast": {"scheme": "multicast"},
        "rate alone": {"objective": "rate"},
        "weights": {"weights": tuple(np.linspace(1, 2, users))},
        "floors": {"min_user_rate": 0.8 * design.sum_rate / users},
        "max_min": {"fairness": "max_min"},
        "max_min, noma": {"fairness": "max_min", "scheme": "noma"},
        "max_min, oma": {"fairness": "max_min", "scheme": "oma"},
        "max_crb alone": {"tau": np.inf, "max_crb": design.crb},
        "max_crb and tau": {"max_crb": 0.9 * design.crb},
        "min_pd alone, glrt": {
            "tau": np.inf,
            "min_pd": 0.9,
            "detector": "glrt",
            "reflection": weak.reflection,
        },
        "min_pd and tau": {"min_pd": 0.9, "reflection": 3 * weak.reflection},
        "uniform and glrt": {"quantizer": "uniform", "detector": "glrt"},
        "uniform, 2 bits": {"quantizer": "uniform", "detector": "glrt", "bits": 2},
    }


def main():
    cases = list(paper_cases(32))
    variants = [changes(scenario, dfrc.solve(scenario, channels)) for scenario, channels in cases]
    sizes = np.array([(scenario.users, len(channels)) for scenario, channels in cases])
    alike = [(sizes == size).all(axis=1) for size in np.unique(sizes, axis=0)]
    print("  Over the paper's problem: in all, then for 2 and 4 users, each with 1 and 50 samples")
    for name in variants[0]:
        changed = [
            (replace(case[0], **each[name]), case[1]) for case, each in zip(cases, variants, strict=True)
        ]
        for scenario, channels in changed[:8]:  # The real DAC's tables are made once.
            dfrc.solve(scenario, channels)
        paper, (ee, seconds) = solve_all(cases, "discrete")[1], solve_all(changed, "discrete")
        print(
            f"  {name:20} {1e3 * seconds.mean():5.1f} ms, {seconds.sum() / paper.sum():.2f} x ("
            f"{', '.join(f'{seconds[each].sum() / paper[each].sum():.1f}' for each in alike)});"
            f" {np.count_nonzero(ee)} of {len(ee)} feasible",
            flush=True,
        )
