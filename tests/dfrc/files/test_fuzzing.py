import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux refuses memory beyond RLIMIT_AS.")
def test_a_damaged_file_gives_values_or_an_input_error():
    command = [sys.executable, "-m", "tests.dfrc.files.fuzzing", "--cases", "150"]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("'refused'") == 6
