"""Windows, macOS and cluster file systems, simulated at the calls that behave differently there."""

import errno
import fcntl
import gc
import os
import pickle
import socket
import time
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import pytest

from mcstudy import InputError, Study
from mcstudy.engine.storage import locks, netcdf, result_writer


def study(draws):
    return Study(lambda rng, draw: {"y": draw, "text": "é"}, grid={}, draws=draws)


@pytest.fixture
def no_flock(monkeypatch, request):
    def refuse(*arguments):
        raise OSError(getattr(request, "param", errno.ENOSYS), "no locks here")

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locks, "LEASE_SECONDS", 1.0)


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, 524], indirect=True)
def test_without_flock_one_run_writes_and_a_second_is_refused(no_flock, tmp_path):
    path = tmp_path / "result.nc"
    for _ in range(2):
        with locks.locked(path):
            assert locks.is_locked(path)
            with pytest.raises(InputError, match="Another run"), locks.locked(path):
                pass
        assert not locks.is_locked(path)
    assert list(tmp_path.iterdir()) == []


def test_the_lease_of_a_run_that_was_killed_on_another_node_is_taken_over(no_flock, tmp_path, capsys):
    path, lease = tmp_path / "result.nc", tmp_path / ".result.nc.lease"
    with locks.locked(path):
        left = lease.read_text()
    assert socket.gethostname() in left
    lease.write_text(left.replace(socket.gethostname(), "another-node"))
    with locks.locked(path):
        assert "another-node" not in lease.read_text()
    assert "left by a run elsewhere" in capsys.readouterr().err


def refuse_flock(*arguments):
    raise OSError(errno.ENOSYS, "no locks here")


@pytest.mark.parametrize(
    "flocks", [(fcntl.flock, refuse_flock), (refuse_flock, fcntl.flock), (lambda *_: 0,) * 2]
)
def test_nodes_exclude_each_other_whatever_their_locks_are_worth(flocks, tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 9.0)
    with monkeypatch.context() as first:
        first.setattr(fcntl, "flock", flocks[0])
        with locks.locked(tmp_path / "result.nc"), monkeypatch.context() as second:
            second.setattr(fcntl, "flock", flocks[1])
            second.setattr(socket, "gethostname", lambda: "another-node")
            assert locks.is_locked(tmp_path / "result.nc")
            with pytest.raises(InputError, match="Another run"), locks.locked(tmp_path / "result.nc"):
                pass
    assert list(tmp_path.iterdir()) == []


def test_where_locks_work_a_run_killed_on_another_node_is_not_waited_out(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 1.0)
    path, lease = tmp_path / "result.nc", tmp_path / ".result.nc.lease"
    with locks.locked(path):
        left = lease.read_text()
    lease.write_text(left.replace(socket.gethostname(), "another-node"))
    with locks.locked(path):
        assert "another-node" not in lease.read_text()
    assert capsys.readouterr().err == ""


def test_a_writer_that_has_lost_its_lease_changes_no_file(fill, tmp_path):
    fill(study(3))
    fill(study(4), stop_after=1)
    with locks.locked(tmp_path / "result.nc"):
        (tmp_path / ".result.nc.lease").unlink()
        (tmp_path / ".result.nc.lease").write_text("the next writer")
        before = {path: path.read_bytes() for path in tmp_path.rglob("*.[njl]*") if path.suffix != ".lock"}
        with pytest.raises(InputError, match="Another run has taken"):
            fill(study(5))
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.[njl]*")}


@pytest.mark.parametrize("name", ["José/résumé.nc", "no-locks/result.nc"])
def test_a_result_is_written_and_continued_where_netcdf_cannot_use_its_path(fill, monkeypatch, name):
    dataset = netCDF4.Dataset

    def by_memory_only(path, *arguments, **options):
        if "memory" not in options:
            raise PermissionError(errno.EACCES, "Permission denied")
        return dataset(path, *arguments, **options)

    for module in (netcdf, result_writer):
        monkeypatch.setattr(module, "netCDF4", SimpleNamespace(Dataset=by_memory_only))
    fill(study(1), name, stop_after=1)
    assert fill(study(2), name).y.values.tolist() == [0, 1]
    assert fill(study(2), name).text.values.tolist() == ["é", "é"]
    assert fill.solved == []


def test_where_an_open_file_cannot_be_replaced_the_cells_survive(fill, monkeypatch):
    replace = os.replace

    def as_on_windows(source, target):
        if Path(target).suffix == ".nc":
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    fill(study(2))
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        patch.setattr(time, "sleep", lambda seconds: None)
        with pytest.raises(InputError, match=r"open in some program.*Finished cells are kept"):
            fill(study(4))
    assert fill(study(4)).y.values.tolist() == [0, 1, 2, 3]
    assert fill.solved == []


def test_macos_sidecar_files_are_no_checkpoints(fill, tmp_path, capsys):
    fill(study(3), stop_after=2)
    folder = tmp_path / "result.checkpoints"
    for name in (".DS_Store", *(f"._{file.name}" for file in folder.iterdir())):
        (folder / name).write_bytes(b"\x00\x05\x16\x07Mac OS X")
    fill(study(3))
    assert (fill.solved, capsys.readouterr().err, folder.exists()) == ([(2,)], "", False)


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_result_that_is_dropped_unclosed_or_pickled_leaves_the_library_free(fill, tmp_path):
    fill(study(2))
    result = pickle.loads(pickle.dumps(netcdf.open_netcdf(tmp_path / "result.nc")))
    assert result.y.values.tolist() == [0, 1]
    del result
    gc.collect()
    assert not netcdf.NETCDF4_PYTHON_LOCK.locked()
