"""The engine's overhead, scaling and memory: `python tests/benchmarks/engine.py [--scale 0.1]`.

With `--beside REVISION` it instead times a million trivial cells in this checkout and in a git revision.

Every time is that of a whole run: starting the cluster, solving, checkpoints and the result file.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

import mcstudy

POINTS = 1000
ROOT = Path(__file__).resolve().parents[2]
K4 = ROOT / "studies" / "k4.py"
TRIVIAL_RUN = """
import os, sys, time
start = time.perf_counter()
import mcstudy
assert mcstudy.__file__.startswith(os.environ["PYTHONPATH"])
study = mcstudy.Study(lambda rng, x: {"y": x * rng.random()}, grid={"x": range(1000)}, draws=int(sys.argv[1]))
assert (study.run("result.nc", workers=2, restart=True, report=False, quiet=True).status == 1).all()
print(time.perf_counter() - start, sum(os.times()[:4]))
"""


def trivial(rng, *, x):
    return {"y": x * rng.random()}


def bulky(rng, *, x):
    return {"y": np.full(125_000, x * rng.random())}


@dataclass
class Measurement:
    seconds: float
    cpu_seconds: float
    driver_mb: float
    worker_mb: float
    solve_seconds: float

    def __str__(self):
        return f"{self.seconds:6.1f} s, peak driver {self.driver_mb:4.0f} MB, worker {self.worker_mb:4.0f} MB"


def measure(study, workers=2):
    """Run a study, and sample the resident memory of this process and its children ten times a second."""
    driver, peaks, finished = psutil.Process(), {}, threading.Event()

    def sample():
        while not finished.wait(0.1):
            for process in (driver, *driver.children(recursive=True)):
                with suppress(psutil.Error):
                    # A new child counts its parent's memory until it has started its own program.
                    if process is driver or process.cmdline() != driver.cmdline():
                        peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss / 1e6)

    sampler = threading.Thread(target=sample, daemon=True)
    sampler.start()
    with tempfile.TemporaryDirectory() as folder:
        start, cpu_start = time.perf_counter(), sum(driver.cpu_times()[:4])
        with study.run(Path(folder, "result.nc"), workers=workers, report=False, quiet=True) as result:
            seconds, cpu_seconds = time.perf_counter() - start, sum(driver.cpu_times()[:4]) - cpu_start
            finished.set()
            sampler.join()
            assert (result.status == 1).all()
            shared = {"threshold": 0, "reflection": 0}
            solving = float(result.solve_time.isel(shared).sum()) if "solve_time" in result else np.nan
    return Measurement(seconds, cpu_seconds, peaks.pop(driver.pid), max(peaks.values()), solving)


def bare_loop(draws):
    """The same calls in one process: each gets a fresh generator of its draw."""
    values, start = np.empty((draws, POINTS)), time.perf_counter()
    for draw in range(draws):
        for x in range(POINTS):
            rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(0, draw)))
            values[draw, x] = trivial(rng, x=x)["y"]
    return time.perf_counter() - start


def rewinding_loop(draws):
    """The same calls with the engine's own shortcut: one generator for a draw, rewound for each cell."""
    values, start = np.empty((draws, POINTS)), time.perf_counter()
    for draw in range(draws):
        rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(0, draw)))
        state = rng.bit_generator.state
        for x in range(POINTS):
            rng.bit_generator.state = state
            values[draw, x] = trivial(rng, x=x)["y"]
    return time.perf_counter() - start


def overhead(scale):
    draws = max(10, round(1000 * scale))
    study = mcstudy.Study(trivial, grid={"x": range(POINTS)}, draws=draws)
    bare, rewinding = bare_loop(draws), rewinding_loop(draws)
    runs = {count: measure(study.replace(draws=count)) for count in (draws // 10, draws, draws * 10)}
    print("Trivial cells on two workers")
    for count, run in runs.items():
        print(f"  {count * POINTS:>10,} cells: {run}")
    small, middle, large = (run.seconds for run in runs.values())
    print(f"  {draws * POINTS:,} against a bare loop of {bare:.1f} s: {middle / bare:.2f} (target: 2)")
    print(f"  against a loop of {rewinding:.1f} s that rewinds its generator: {middle / rewinding:.2f}")
    print(f"  ten times the cells: {middle / small:.1f} and {large / middle:.1f} times the time (target: 10)")


def large_result(scale):
    study = mcstudy.Study(bulky, grid={"x": range(10)}, draws=max(1, round(200 * scale)))
    print(f"A result of {study.draws / 100:.2g} GB: {measure(study)}")


def k4(scale):
    study = mcstudy.load_study(K4)
    study = study.replace(draws=max(1, round(12 * scale)), extras=("time",))
    study.lazy().isel(dict.fromkeys(("draw", *study.grid), 0)).compute()  # Compiles, if that is still to do.
    one, two = measure(study, workers=1), measure(study, workers=2)
    print(f"k4 with {study.draws} draws\n  one worker:  {one}\n  two workers: {two}")
    print(f"  speed-up: {one.seconds / two.seconds:.2f} (target: at least 1.7)")
    print(f"  CPU time in the solvers: {two.solve_seconds / two.cpu_seconds:.0%} (target: at least 85%)")


def beside(revision, scale=1.0, repeats=5):
    """Whole programs, imports included, in turns. The first turn fills the caches and does not count."""
    draws = max(1, round(1000 * scale))
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", "--prefix=old/", revision, "mcstudy"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        trees = {revision: Path(folder, "old"), "this checkout": ROOT}
        times = {name: [] for name in trees}
        for count in (1, *[draws] * repeats):
            for name, tree in trees.items():
                words, variables = [sys.executable, "-c", TRIVIAL_RUN, str(count)], {"PYTHONPATH": str(tree)}
                printed = subprocess.check_output(words, cwd=folder, env=os.environ | variables, text=True)
                times[name].append(list(map(float, printed.split())))
    medians = [list(map(statistics.median, zip(*runs[1:], strict=True))) for runs in times.values()]
    print(f"{draws * POINTS:,} trivial cells on two workers, median of {repeats}")
    for name, (seconds, cpu_seconds) in zip(trees, medians, strict=True):
        print(f"  {name:>14}: {seconds:5.2f} s, {cpu_seconds:5.2f} s of CPU")
    wall, cpu = np.divide(medians[1], medians[0])
    print(f"  ratio: {wall:.2f} (target: at most 1.10), and {cpu:.2f} in CPU time")


def main(scale=1.0):
    """Print the figures. `scale` shrinks every case, for a trial."""
    overhead(scale)
    large_result(scale)
    k4(scale)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--beside", metavar="REVISION")
    parser.add_argument("--repeats", type=int, default=5, help="turns of --beside")
    given = parser.parse_args()
    beside(given.beside, given.scale, given.repeats) if given.beside else main(given.scale)
