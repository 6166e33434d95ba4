"""Pools in a cell, objects that are hard to pickle, and the limits of other machines."""

import ast
import functools
import logging
import os
import pickle
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner
from distributed import Client, LocalCluster
from scipy import stats

from mcstudy import Study, load_study
from mcstudy.cli import main
from mcstudy.engine.execution import pickling
from mcstudy.engine.execution.processes import workers_within_file_limit

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
POOLS = """
import dataclasses, multiprocessing
from concurrent.futures import ProcessPoolExecutor
import mcstudy

@dataclasses.dataclass
class Power:
    watts: float

def square(x):
    return Power(x * x)

def simulate(rng, *, start):
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        powers = list(pool.map(square, [2, 3]))
    return {"y": sum(each.watts for each in powers if isinstance(each, Power))}

study = mcstudy.Study(simulate, grid={"start": ["fork", "spawn"]}, draws=1)
"""
HELD = """
import os, pathlib, mcstudy

def simulate(rng):
    pathlib.Path(f"cell-{os.getpid()}").touch()
    sum(range(10**13))

study = mcstudy.Study(simulate, grid={}, draws=1)
"""
NO_PRCTL = """
import ctypes
ctypes.CDLL.prctl = lambda *arguments: 0
"""


def test_a_cell_starts_pools_that_run_the_studys_own_helpers(write, run):
    assert run(load_study(write("s.py", POOLS)), scheduler=None, workers=1).y.values.tolist() == [[13, 13]]


@pytest.mark.parametrize("deep_calls", [10**5, 1000], ids=["deep stack", "capped stack"])
def test_cached_properties_and_long_chains_travel_and_the_global_generator_does_not(monkeypatch, deep_calls):
    monkeypatch.setattr(pickling, "_DEEP_CALLS", deep_calls)

    class Node:
        def __init__(self, following):
            self.following = following

        @functools.cached_property
        def gain(self):
            return 2.0

    chain, law = pickle.loads(
        pickling.dumps((functools.reduce(lambda last, _: Node(last), range(2000)), stats.norm()))
    )
    for _ in range(1998):
        chain = chain.following
    assert (chain.gain, chain.following) == (2.0, 0)
    assert law.random_state is stats.norm().random_state


def test_a_low_limit_on_open_files_is_raised():
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, before[1]))
    try:
        assert workers_within_file_limit(32) == 32
        assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] > 21 + 11 * 32
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)


def test_a_limit_on_open_files_that_cannot_be_raised_gives_fewer_workers(write, spawn):
    write("s.py", "import mcstudy\nstudy = mcstudy.Study(lambda rng: {'y': 1}, grid={}, draws=2)")
    limit = functools.partial(resource.setrlimit, resource.RLIMIT_NOFILE, (40, 40))
    process = spawn("-m", "mcstudy", "run", "s.py", "--workers", 2, "--no-report", preexec_fn=limit)
    assert "allows only 1 of 2 workers" in process.communicate(timeout=180)[1]
    assert process.returncode == 0


def test_a_name_outside_the_terminals_code_page_is_printed_escaped(write, tmp_path):
    study = write(
        "s.py", "import mcstudy\nstudy = mcstudy.Study(lambda rng, τ: {'y': τ}, grid={'τ': [1]}, draws=1)"
    )
    printed = CliRunner(charset="cp1252").invoke(
        main, ["run", str(study), "--dry-run", "-o", str(tmp_path / "r.nc")]
    )
    assert "\\u03c4 (1): 1" in printed.output


def test_without_prctl_ctrl_c_ends_a_cell_under_a_time_limit(write, spawn, until, tmp_path):
    write("s.py", HELD)
    environment = os.environ | {"PYTHONPATH": str(write("site/sitecustomize.py", NO_PRCTL).parent)}
    process = spawn("-m", "mcstudy", "run", "s.py", "--time-limit", 600, env=environment)
    (mark,) = until(lambda: list(tmp_path.glob("cell-*")))
    cell = psutil.Process(int(mark.name.partition("-")[2]))
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(120) == 130
    ended = not cell.is_running() or cell.status() == psutil.STATUS_ZOMBIE
    if not ended:
        cell.kill()
    assert ended


@pytest.mark.filterwarnings("ignore:.*cells failed")
def test_a_workers_memory_limit_counts_the_process_of_its_cell(run):
    def hungry(rng, draw):
        held = np.ones(draw * 70_000_000)
        time.sleep(60 * draw)
        return {"y": held.size}

    with (
        LocalCluster(n_workers=1, threads_per_worker=1, memory_limit="550MB", **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        result = run(Study(hungry, grid={}, draws=2), scheduler=client)
    assert result.status.values.tolist() == [1, 2]
    assert "memory limit" in result.failure[1].item()


def test_the_users_scheduler_sees_the_waiting_work_that_sizes_an_adaptive_cluster(
    run, client, until, tmp_path
):
    def simulate(rng, draw, gate):
        time.sleep(1.1 * (draw == 0))
        while draw and not Path(gate).exists():
            time.sleep(0.02)
        return {"y": draw}

    study = Study(simulate, grid={}, fixed={"gate": str(tmp_path / "gate")}, draws=60)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(run, study)
        try:
            until(lambda: client.sync(client.scheduler.adaptive_target) >= 4)
        finally:
            (tmp_path / "gate").touch()
        assert running.result().y.values.tolist() == list(range(60))


@pytest.mark.parametrize("time_limit_s", [None, 600])
def test_a_program_that_a_cell_starts_gets_the_users_environment(run, monkeypatch, time_limit_s):
    def variables(rng):
        program = "import os; print(sorted(os.environ.items()))"
        return {"seen": subprocess.check_output([sys.executable, "-c", program], text=True)}

    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    before = dict(os.environ)
    result = run(Study(variables, grid={}, draws=1), scheduler=None, time_limit_s=time_limit_s)
    seen = dict(ast.literal_eval(result.seen.item()))
    set_on_import = {"LINES", "COLUMNS", "KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK", "__DASK_PARENT_PID"}
    for after in (seen, dict(os.environ)):
        assert {name for name, _ in after.items() ^ before.items()} <= set_on_import


def test_studies_run_from_several_threads(write, spawn):
    script = """
    import os, shutil, mcstudy
    from concurrent.futures import ThreadPoolExecutor

    study = mcstudy.Study(lambda rng, x: {"y": x, "z": "é"}, grid={"x": [1, 2]}, draws=4)
    os.environ.pop("MKL_NUM_THREADS", None)

    def work(thread):
        study.run(f"{thread}.nc", workers=1, report=False)
        copies = (shutil.copy(f"{thread}.nc", f"{thread}_{turn}.nc") for turn in range(15))
        return sum(study.run(copy, draws=3, report=False, quiet=True).y.sum() for copy in copies)

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(work, range(2))) == [135, 135]
    assert "MKL_NUM_THREADS" not in os.environ
    """
    process = spawn(write("script.py", script))
    assert process.wait() == 0, process.stderr.read()
