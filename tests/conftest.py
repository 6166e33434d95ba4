"""Fixtures for tests that run studies."""

import logging
import subprocess
import sys
import textwrap
import time
from contextlib import suppress

import psutil
import pytest
from click.testing import CliRunner

from mcstudy.cli import main


def pytest_addoption(parser):
    parser.addoption("--kills", type=int, default=3, help="how often the fault test kills its run")


@pytest.fixture(scope="session")
def client():
    """One real cluster on loopback. It starts at once, and its cells still run in processes of their own."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def run(client, tmp_path):
    """Run a study on the shared cluster, without reports."""

    def run_study(study, name="result.nc", **options):
        return study.run(tmp_path / name, **{"scheduler": client, "report": False, "quiet": True} | options)

    return run_study


@pytest.fixture
def calls(tmp_path):
    """A file to which a study's function adds a line for each call."""

    class Calls:
        path = str(tmp_path / "calls.log")

        def take(self):
            log = tmp_path / "calls.log"
            lines = log.read_text().splitlines() if log.exists() else []
            log.write_text("")
            return lines

    return Calls()


@pytest.fixture
def write(tmp_path):
    """Write a dedented text file under the test's folder."""

    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    return write_file


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Call `mcstudy` in this process, from the test's folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def spawn(tmp_path):
    """Start Python in a process group of its own. Whatever is left of it ends with the test."""
    started = []

    def start(*arguments, **options):
        options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "stdout": subprocess.DEVNULL} | options
        started.append(
            psutil.Popen([sys.executable, *map(str, arguments)], text=True, start_new_session=True, **options)
        )
        return started[-1]

    yield start
    for process in started:
        with suppress(psutil.NoSuchProcess):
            for member in (*process.children(recursive=True), process):
                member.kill()
        with suppress(ValueError):
            process.communicate()


@pytest.fixture
def until():
    """Wait for a condition. The patience is for a loaded machine, and is not a test of speed."""

    def wait(condition, interval_s=0.02):
        deadline = time.monotonic() + 180
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(interval_s)
        return value

    return wait
