"""Real processes and signals. `pytest tests/cli/test_faults.py --kills 200` is the full fault test."""

import os
import random
import resource
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from mcstudy import load_study
from mcstudy.engine.storage.overview import read_status

STUDY = """
import os, time
from pathlib import Path
import mcstudy, numpy as np

def simulate(rng, *, draw, x, size=2000):
    with open("calls.log", "a") as log:
        print(draw, x, os.getpid(), file=log)
    if draw == 20 and Path("hold").exists():
        Path("held").touch()
        sum(range(10**13))
    time.sleep(0.01)
    return {"y": x * rng.normal(size=size), "even": draw % 2 == 0}

study = mcstudy.Study(simulate, grid={"x": [1, 2, 3]}, draws=30, seed=9)
"""
RUN = ("-m", "mcstudy", "run", "s.py", "-o", "out.nc", "--no-report")


def assert_right(path, draws, size=2000):
    seeds = np.random.SeedSequence(9).spawn(1)[0].spawn(draws)
    normal = np.array([np.random.default_rng(seed).normal(size=size) for seed in seeds])
    result = xr.load_dataset(path)
    np.testing.assert_array_equal(result.y, normal[:, None] * result.x.values[:, None])
    assert (result.status == 1).all()
    assert (result.even == (result.draw % 2 == 0)).all()


def gone(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def stored_cells(path):
    if not path.exists() and not path.with_suffix(".checkpoints").joinpath("plan.json").exists():
        return set()
    store = read_status(path)
    return {tuple(store.layout.labels_of(cell).values()) for cell in np.flatnonzero(store.status == 1)}


def called_cells(calls):
    return {tuple(map(int, line.split()[:2])) for line in calls.take() if len(line.split()) == 3}


def test_kills_at_random_moments_change_nothing_and_redo_no_stored_cell(
    write, spawn, until, calls, tmp_path, request
):
    """Each round adds draws. In turn, a kill comes at any moment, during solving, or during the writing."""
    write("s.py", STUDY.replace("size=2000", "size=20"))
    chance, out, draws = random.Random(request.config.getoption("--kills")), tmp_path / "out.nc", 30
    start = time.monotonic()
    assert spawn(*RUN, "--workers", 2).wait() == 0
    duration, kills = time.monotonic() - start, 0
    calls.take()
    while kills < request.config.getoption("--kills"):
        draws += 30
        stored = stored_cells(out)
        (tmp_path / ".out.nc.tmp").unlink(missing_ok=True)
        process = spawn(*RUN, "--workers", 2, "--draws", draws)
        if kills % 3 == 2:
            until(lambda run=process: (tmp_path / ".out.nc.tmp").exists() or run.poll() is not None, 0.001)
            time.sleep(chance.uniform(0, 0.02))
        elif kills % 3 == 1:
            until(lambda run=process: Path(calls.path).stat().st_size or run.poll() is not None, 0.005)
            time.sleep(chance.uniform(0, 0.5))
        else:
            time.sleep(duration * chance.random())
        family = process.children(recursive=True) if process.poll() is None else []
        with suppress(ProcessLookupError):
            (os.killpg if chance.random() < 0.5 else os.kill)(process.pid, signal.SIGKILL)
        assert process.wait() in (0, -signal.SIGKILL)
        kills += process.returncode != 0
        until(lambda members=family: gone(members))
        assert stored <= stored_cells(out)
        assert not stored & called_cells(calls)
        assert_right(out, xr.load_dataset(out).sizes["draw"], 20)
    stored = stored_cells(out)
    assert spawn(*RUN, "--workers", 1, "--draws", draws).wait() == 0
    assert not stored & called_cells(calls)
    assert_right(out, draws, 20)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["calls.log", "out.nc", "s.py"]


def test_a_run_is_on_loopback_shows_its_status_holds_its_output_and_ends_on_ctrl_c(
    write, spawn, until, command, calls, tmp_path
):
    write("s.py", STUDY)
    write("hold", "")
    process = spawn(*RUN, "--workers", 2)
    until(lambda: (tmp_path / "held").exists() and stored_cells(tmp_path / "out.nc"))
    family = process.children(recursive=True)
    sockets = [socket for member in (process, *family) for socket in member.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
    assert "out.nc: running" in command("status", "out.nc").output
    second = command(*RUN[2:])
    assert second.exit_code == 2
    assert "Another run" in second.output

    os.killpg(process.pid, signal.SIGINT)
    lines = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 130
    assert [line for line in lines if " cells (" not in line][1:] == [
        "Interrupted. Finished cells are kept: run the same command to continue."
    ]
    until(lambda: gone(family))
    assert "out.nc: unfinished" in command("status", "out.nc").output
    assert read_status(tmp_path / "out.nc").counts().failed == 0

    stored = stored_cells(tmp_path / "out.nc")
    calls.take()
    (tmp_path / "hold").unlink()
    assert command(*RUN[2:], "--workers", 1).exit_code == 0
    assert len(called_cells(calls)) == 90 - len(stored)
    assert_right(tmp_path / "out.nc", 30)


def test_a_full_disk_keeps_the_old_result_and_the_new_cells(
    write, spawn, run, client, calls, tmp_path, monkeypatch
):
    """A limit on file size stands in for a full disk. Only the result outgrows it."""
    monkeypatch.chdir(tmp_path)
    study = load_study(write("s.py", STUDY))
    run(study, "out.nc", draws=15)
    room = (tmp_path / "out.nc").stat().st_size
    process = spawn(
        *RUN,
        "--draws",
        20,
        "--scheduler",
        client.scheduler.address,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    errors = process.communicate()[1]
    assert process.returncode == 2
    assert "Cannot write 'out.nc'" in errors
    assert "Traceback" not in errors
    assert_right(tmp_path / "out.nc", 15)
    calls.take()
    run(study, "out.nc", draws=20)
    assert calls.take() == []
    assert_right(tmp_path / "out.nc", 20)


def test_a_script_needs_no_main_guard_and_workers_get_one_thread(write, spawn, tmp_path):
    script = """
    import mcstudy, threadpoolctl
    print("started")

    def simulate(rng):
        pools = threadpoolctl.threadpool_info()
        return {"threads": max((pool["num_threads"] for pool in pools), default=1)}

    assert mcstudy.Study(simulate, grid={}, draws=1).run("out.nc", report=False).threads == 1
    """
    with (tmp_path / "printed").open("w") as printed:
        process = spawn(
            write("script.py", script), stdout=printed, env=os.environ | {"OPENBLAS_NUM_THREADS": "2"}
        )
        assert process.wait() == 0
    assert (tmp_path / "printed").read_text() == "started\n"
