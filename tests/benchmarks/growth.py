"""How `discrete` grows with each size, and what it gains over simple selection on large arrays."""

import itertools

import numpy as np

from mcstudy import dfrc

from .cases import SEED, channels, solve_all

DRAWS = 8
ANTENNAS = (16, 32, 64)


def draws(samples=None, **fields):
    scenario, rng = dfrc.Scenario(**fields), np.random.default_rng(SEED)
    return [(scenario, channels(scenario, rng, samples)) for _ in range(DRAWS)]


def by_norm(scenario, channel):
    """The antennas from the most wanted to the least."""
    return list(np.argsort(-np.linalg.norm(channel, axis=0)))


def by_elimination(scenario, channel):
    """Greedy backward elimination: again and again, drop the antenna that the capacity misses least."""
    snr, kept, dropped = scenario.antenna_power_w / scenario.noise_w, list(range(scenario.antennas)), []
    while kept:
        columns = channel[:, kept]
        solved = np.linalg.solve(np.eye(scenario.users) / snr + columns @ columns.conj().T, columns)
        dropped.append(kept.pop((columns.conj() * solved).real.sum(axis=0).argmin()))
    return dropped[::-1]


def baseline_ee(rule, scenario, samples, least):
    """The rule's best chain count, each with the full precoder step."""
    order, counts = rule(scenario, samples[0]), range(least, max(least, scenario.users) + 4)
    masks = (np.isin(range(scenario.antennas), order[:count]) for count in counts)
    return max(
        each.ee * each.feasible for each in (dfrc.solve(scenario, samples, active=mask) for mask in masks)
    )


def slope(sizes, seconds):
    return np.polyfit(np.log(sizes), np.log(seconds), 1)[0]


def large_arrays():
    print(f"Detection with tau = 1.5625 (antennas - c) + 1, perfect CSIT, {DRAWS} draws")
    for users, least in itertools.product((4, 8), (6, 12)):
        times = []
        for antennas in ANTENNAS:
            cases = draws(antennas=antennas, users=users, tau=1.5625 * (antennas - least) + 1)
            ee, seconds = solve_all(cases, "discrete")
            greedy, norm = (
                ee.mean() / np.mean([baseline_ee(rule, *case, least) for case in cases])
                for rule in (by_elimination, by_norm)
            )
            times.append(seconds.mean())
            print(
                f"  {users} users, c = {least:2}, {antennas} antennas: {1e3 * times[-1]:4.0f} ms,"
                f" {np.count_nonzero(ee)} feasible; EE {greedy:.3f} x elimination, {norm:.3f} x norm",
                flush=True,
            )
        print(f"    time grows as antennas^{slope(ANTENNAS, times):.2f} (target: at most 3)")


def along(name, sizes, cases_of):
    times = [solve_all(cases_of(size), "discrete")[1].mean() for size in sizes]
    listed = ", ".join(f"{size}: {1e3 * seconds:.0f} ms" for size, seconds in zip(sizes, times, strict=True))
    print(f"  {name} {listed}; the last step grows as {name}^{slope(sizes[-2:], times[-2:]):.2f}")


def main():
    large_arrays()
    print("Eight antennas")
    along("users", (1, 2, 4, 8), lambda size: draws(users=size, csit_error=0.2))
    along("samples", (50, 200, 800, 3200), lambda size: draws(size, users=4, csit_error=0.2))
    along("symbols", (10, 40, 160, 640), lambda size: draws(users=4, symbols=size, tau=7 * (size / 10) ** 2))
