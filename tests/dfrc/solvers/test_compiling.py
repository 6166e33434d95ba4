import os
import subprocess
import sys

import filelock
import numba
import pytest

from mcstudy import InputError
from mcstudy.dfrc.solvers import dispatch
from mcstudy.dfrc.solvers.kernel import compiling

PROGRAM = """
from mcstudy.dfrc.solvers.kernel import compiling
import tiny

print(compiling.entry_point(tiny.double, (compiling.numba.int64,))(21))
"""


def test_processes_that_start_together_compile_once_and_say_so_once(tmp_path):
    (tmp_path / "tiny.py").write_text("def double(x):\n    return 2 * x\n")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache é")}
    options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    processes = [subprocess.Popen([sys.executable, "-c", PROGRAM], text=True, **options) for _ in range(3)]
    printed = [process.communicate() for process in processes]
    assert [out for out, _ in printed] == ["42\n"] * 3
    assert sum("Compiling" in errors for _, errors in printed) == 1


def test_a_new_process_loads_the_kernel_without_compiling():
    dispatch.prepare("discrete")
    program = (
        "from mcstudy.dfrc.solvers.kernel.batches import machine_code;"
        "print(len(machine_code().stats.cache_hits), len(machine_code().stats.cache_misses))"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert (result.stdout, result.stderr) == ("1 0\n", "")


@pytest.mark.parametrize(
    "missing", ["core.cgutils.pack_array", "core.codegen.CPUCodeLibrary._finalize_final_module"]
)
def test_a_numba_that_lacks_a_private_part_gives_a_plain_message(missing):
    program = f"""
import numba.core.cpu, mcstudy
from mcstudy import dfrc
del numba.{missing}
try:
    dfrc.solve(dfrc.Scenario(), [[1] * 8] * 2)
except mcstudy.InputError as error:
    print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert f"cannot run on numba {numba.__version__}" in printed
    assert missing.rpartition(".")[2] in printed


def double(x):
    return 2 * x


def test_on_windows_a_folder_whose_files_would_have_too_long_a_path_is_passed_over(tmp_path, monkeypatch):
    deep = tmp_path / ("d" * 150)
    monkeypatch.setattr(compiling, "_cache_roots", lambda: [deep, tmp_path])
    monkeypatch.setattr(compiling, "_longest_path", lambda: len(str(tmp_path)) + 150)
    assert compiling.entry_point(double, (numba.int64,))(4) == 8
    assert not deep.exists()
    # Numba first writes each file under a name that is 21 characters longer.
    assert max(len(str(path)) for path in tmp_path.rglob("*.nb?")) + 21 <= len(str(tmp_path)) + 150


def test_with_no_usable_folder_the_message_names_the_setting(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiling, "_cache_roots", lambda: [tmp_path / "file"])
    with pytest.raises(InputError, match="NUMBA_CACHE_DIR"):
        compiling.entry_point(double, (numba.int64,))


@pytest.fixture
def compiles(tmp_path, monkeypatch, capsys):
    """Load a small function, and say whether it had to be compiled."""
    monkeypatch.setattr(compiling, "_cache_roots", lambda: [tmp_path])

    def load():
        dispatcher = compiling.entry_point(double, (numba.int64,))
        assert dispatcher(4) == 8
        assert ("Compiling" in capsys.readouterr().err) == (not dispatcher.stats.cache_hits)
        return not dispatcher.stats.cache_hits

    return load


def test_a_lock_that_nobody_will_release_only_delays_compiling(compiles, monkeypatch):
    monkeypatch.setattr(compiling, "_PATIENCE_S", 0.05)
    with filelock.FileLock(f"{compiling._cache_folder(double)}.lock"):  # noqa: SLF001
        assert compiles()


def test_a_warm_cache_needs_no_lock(compiles, monkeypatch):
    assert compiles()
    monkeypatch.setattr(compiling, "FileLock", None)
    assert not compiles()


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi", "checksum"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9] + b"?" + data[-8:], None])
def test_a_damaged_cache_repairs_itself(compiles, tmp_path, pattern, damage):
    compiles()
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()) + b"!" * (pattern == "checksum")) if damage else file.unlink()
    assert [compiles(), compiles()] == [True, False]
    assert not list(tmp_path.glob("draft*"))


def test_processors_that_share_a_home_keep_their_own_code(compiles, tmp_path, monkeypatch):
    compiles()
    with monkeypatch.context() as other:
        other.setattr(compiling.llvm, "get_host_cpu_name", lambda: "another")
        assert compiles()
    assert not compiles()
    assert len(list(tmp_path.glob("kernel-*/"))) == 2
