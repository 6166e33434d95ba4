import os
import subprocess
import sys

from mcstudy.dfrc.solvers import dispatch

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
