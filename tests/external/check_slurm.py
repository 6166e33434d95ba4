"""The cluster recipes of docs/running.md on a real one-node SLURM: `nox -s slurm`.

It needs Debian's slurmctld, slurmd, slurm-client and munge. The daemons run as the current user, on loopback,
with their key, settings and state in a temporary folder. A SLURM that the machine already has is not touched.
"""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from dask_jobqueue import SLURMCluster
from distributed import Client

import mcstudy

SETTINGS = """
ClusterName=trial
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName={host} NodeAddr={address} CPUs=4 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES State=UP
"""
STUDY = """
import os, time
import mcstudy

def simulate(rng, *, x):
    time.sleep(0.25)
    return {"y": x * rng.normal(), "job": int(os.environ["SLURM_JOB_ID"])}

study = mcstudy.Study(simulate, grid={"x": [1, 2]}, draws=1, seed=3)
"""
ARRAY = """#!/bin/sh
#SBATCH --array=1-2 --cpus-per-task=1
mcstudy run s.py --draws 60 --share $SLURM_ARRAY_TASK_ID/2
"""


def call(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True, timeout=600).stdout.strip()


def free_port(address):
    with socket.create_server((address, 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "SLURM did not get there"
        time.sleep(0.3)


@pytest.fixture(scope="module", autouse=True)
def slurm():
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    missing = [
        name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name, path=path)
    ]
    assert not missing, "Run: apt-get install slurmctld slurmd slurm-client munge"
    host = socket.gethostname().partition(".")[0]
    address = socket.gethostbyname(host)
    assert ipaddress.ip_address(address).is_loopback, (
        f"SLURM would listen where {host} resolves, on {address}."
    )
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        ports = [free_port(address) for _ in range(2)]
        values = {
            "host": host,
            "address": address,
            "ports": ports,
            "user": getpass.getuser(),
            "folder": folder,
        }
        (folder / "slurm.conf").write_text(SETTINGS.format(**values))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("PATH", path)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))

        def start(*words):
            daemon = stack.enter_context(psutil.Popen(words))
            stack.callback(daemon.terminate)
            return daemon

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists)
        daemons = [start("slurmctld", "-D"), start("slurmd", "-D")]
        wait_for(lambda: call("sinfo", "--noheader", "--format=%T") == "idle")
        sockets = [each for daemon in daemons for each in daemon.net_connections() if each.status == "LISTEN"]
        assert {each.laddr.ip for each in sockets} == {address}
        print(call("sinfo", "--version"))
        stack.callback(wait_for, lambda: not call("squeue", "--noheader"))
        stack.callback(call, "scancel", "--partition=all")
        yield


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.py").write_text(STUDY)
    return mcstudy.load_study("s.py")


def jobs_of(result, draws):
    """The jobs that have solved cells, once every value is found right."""
    seeds = np.random.SeedSequence(3).spawn(1)[0].spawn(draws)
    np.testing.assert_array_equal(
        result.y, np.outer([np.random.default_rng(s).normal() for s in seeds], [1, 2])
    )
    return set(result.job.values.flat)


def jobqueue():
    return SLURMCluster(
        cores=1,
        processes=1,
        memory="2GB",
        walltime="00:10:00",
        scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
    )


def test_dask_jobqueue_with_a_fixed_number_of_jobs(study):
    with jobqueue() as cluster, Client(cluster) as client:
        cluster.scale(jobs=2)
        result = study.run("r.nc", draws=60, scheduler=client, report=False)
    assert len(jobs_of(result, 60)) == 2


def test_dask_jobqueue_grows_from_no_job_to_its_maximum(study):
    with jobqueue() as cluster, Client(cluster) as client:
        cluster.adapt(maximum_jobs=4)
        result = study.run("r.nc", draws=200, scheduler=client, report=False)
    assert len(jobs_of(result, 200)) >= 4


def test_an_array_job_is_cancelled_submitted_again_and_merged(study):
    Path("array.sh").write_text(ARRAY)
    job = call("sbatch", "--parsable", "array.sh")
    wait_for(lambda: len({file.parent for file in Path().glob("data/*.checkpoints/*.npz")}) == 2)
    call("scancel", job)
    wait_for(lambda: not call("squeue", "--noheader"))
    assert not list(Path().glob("data/*.nc"))
    call("sbatch", "--wait", "array.sh")
    call("mcstudy", "merge", *map(str, Path().glob("data/s.share-*-of-2.nc")), "-o", "data/s.nc")
    call("mcstudy", "report", "data/s.nc")
    assert len(jobs_of(xr.load_dataset("data/s.nc"), 60)) == 4
    assert list(Path("data/s").glob("*.png"))
