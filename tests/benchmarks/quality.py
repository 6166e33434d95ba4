"""`discrete` against `exhaustive` on fresh cases, at the paper's parameters and away from them."""

import numpy as np

from .cases import paper_cases, solve_all

FAMILIES = {
    "the paper's sizes": (256, {}),
    "unequal bits": (64, {"bits": "unequal"}),
    "one user": (64, {"users": 1}),
    "six users": (64, {"users": 6}),
    "noise 30 dB higher": (64, {"noise_w": 1}),
    "noise 30 dB lower": (64, {"noise_w": 1e-6}),
    "12 antennas": (64, {"antennas": 12}),
}


def main():
    for name, (count, changes) in FAMILIES.items():
        cases = list(paper_cases(count, **changes))
        (ee, seconds), (best, slow) = (solve_all(cases, solver) for solver in ("discrete", "exhaustive"))
        ratio = ee / best
        print(
            f"  {name:19} {count:3} cases, {1e3 * seconds.mean():5.1f} ms,"
            f" {slow.sum() / seconds.sum():4.1f} x faster;"
            f" EE ratio: mean {ratio.mean():.4f}, worst {ratio.min():.3f}, {np.sum(ratio < 0.99)} under 0.99",
            flush=True,
        )
