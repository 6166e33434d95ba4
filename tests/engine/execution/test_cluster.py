"""A cluster of separate processes that cannot see the study's folder."""

import json
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mcstudy import InputError, Study, load_study

STUDY = """
import functools, os, time
from pathlib import Path
import numpy as np
import mcstudy
import helpers

TABLE = np.load(Path(__file__).with_name("table.npy"))

@functools.cache
def square(x):
    return x * x

def simulate(rng, *, draw, gate):
    from package.late import SHIFT
    if draw == 3:
        Path(gate, f"worker-{os.getppid()}").touch()
        while not Path(gate, "open").exists():
            time.sleep(0.02)
    return {"y": helpers.double(TABLE[draw]) + square(draw) + SHIFT}

study = mcstudy.Study(simulate, grid={}, fixed={"gate": ""}, draws=40)
"""


def test_the_study_travels_a_lost_worker_loses_nothing_and_other_versions_are_refused(
    tmp_path, write, spawn, until
):
    far = tmp_path / "far"
    far.mkdir()

    def start(module, *arguments, **environment):
        common = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        common += ["--scheduler-file", far / "scheduler.json"]
        options = {"cwd": far, "stderr": subprocess.DEVNULL, "env": os.environ | environment}
        return spawn("-m", f"distributed.cli.{module}", *common, *arguments, **options)

    start("dask_scheduler", "--port", "0")
    workers = [start("dask_worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    write("near/helpers.py", "def double(x):\n    return 2 * x\n")
    write("near/package/late.py", "SHIFT = 0.5\n")
    np.save(tmp_path / "near/table.npy", np.arange(100_000.0))
    study = load_study(write("near/s.py", STUDY)).replace(gate=str(far))
    until(lambda: (far / "scheduler.json").exists() and (far / "scheduler.json").read_text().endswith("}"))
    options = {"scheduler": json.loads((far / "scheduler.json").read_text())["address"], "report": False}
    (tmp_path / "near/table.npy").unlink()

    def kill_the_busy_worker():
        try:
            (mark,) = until(lambda: list(far.glob("worker-*")))
            shutil.rmtree(tmp_path / "near")
            next(worker for worker in workers if mark.name == f"worker-{worker.pid}").kill()
            until(lambda: len(list(far.glob("worker-*"))) == 2)
        finally:
            (far / "open").touch()

    with ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_the_busy_worker)
        result = study.run(tmp_path / "result.nc", **options)
        killing.result()
    np.testing.assert_array_equal(result.y, 2 * result.draw + result.draw**2 + 0.5)

    for worker in workers:
        worker.kill()
    write("old/scipy-0.1.dist-info/METADATA", "Metadata-Version: 2.1\nName: scipy\nVersion: 0.1\n")
    start("dask_worker", "--no-nanny", "--nthreads", "1", PYTHONPATH=str(tmp_path / "old"))
    with pytest.raises(InputError, match=r"scipy is 0\.1 there"):
        Study(lambda rng: {"y": 1}, grid={}, draws=1).run(tmp_path / "other.nc", **options)


def test_a_helper_that_cannot_be_pickled_travels_as_source(write, run):
    write(
        "helpers.py",
        "import threading\nLOCK = threading.Lock()\ndef one():\n    with LOCK:\n        return 1\n",
    )
    text = "import helpers, mcstudy\nstudy = mcstudy.Study(lambda rng: {'y': helpers.one()}, grid={},draws=1)"
    assert run(load_study(write("s.py", text))).y.item() == 1


def test_a_value_that_cannot_travel_is_refused(run):
    with pytest.raises(InputError, match="cannot be sent to workers"):
        run(Study(lambda rng, items: {}, grid={}, fixed={"items": (n for n in ())}, draws=1))


def test_a_scheduler_without_mcstudy_gets_a_plain_message(tmp_path, write, spawn, until, command):
    site = write("site/sitecustomize.py", "import sys; sys.modules['mcstudy'] = None").parent
    file = tmp_path / "scheduler.json"
    words = [
        "--host",
        "127.0.0.1",
        "--port",
        0,
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    options = {"env": os.environ | {"PYTHONPATH": str(site)}, "stderr": subprocess.DEVNULL}
    spawn("-m", "distributed.cli.dask_scheduler", "--no-dashboard", *words, **options)
    until(lambda: file.exists() and file.read_text().endswith("}"))
    write("s.py", "import mcstudy\nstudy = mcstudy.Study(lambda rng: {'y': 1}, grid={}, draws=1)")
    done = command("run", "s.py", "-q", "--scheduler", json.loads(file.read_text())["address"])
    assert done.exit_code == 2
    assert done.output.startswith("Error: The dask scheduler needs mcstudy")
    assert len(done.output.splitlines()) == 1
