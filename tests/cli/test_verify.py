"""`mcstudy verify` finds what no fingerprint can."""

import numpy as np
import pytest

from mcstudy import load_study
from mcstudy.engine.storage.overview import read_status
from mcstudy.engine.verify import Tolerance, disagreement, sample_done

STUDY = """
    import os, time
    from pathlib import Path
    import numpy as np
    import mcstudy

    DATA = Path(__file__).with_name("gain.txt")

    @mcstudy.declare(whole=["level"])
    def simulate(rng, *, snr, scheme, level):
        gain = float(DATA.read_text()) if scheme == "b" else 1.0
        return {
            "rate": gain * snr * level * rng.random(), "delay_s": gain, "none": np.nan, "word": scheme,
            "solve_time": 1.0 + gain, "stamp": time.time(), "noise": int.from_bytes(os.urandom(6)),
        }

    study = mcstudy.Study(
        simulate, grid={"snr_db": [0], "scheme": ["a", "b"], "level": [1, 2]}, draws=30,
        derived={"snr": lambda snr_db: 10 ** (snr_db / 10)}, skip=lambda snr_db: snr_db == 5,
    )
"""
pytestmark = pytest.mark.filterwarnings("ignore:The study takes random numbers")


@pytest.fixture
def result(write, run, tmp_path):
    write("gain.txt", "2")
    run(load_study(write("s.py", STUDY)).replace(snr_db=[5, 10, 20]))
    return tmp_path / "result.nc"


def test_a_changed_data_file_is_found_and_nothing_is_written(result, write, command, tmp_path):
    def verify(*options):
        before = {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in tmp_path.rglob("*")}
        done = command("verify", "s.py", "-o", result, "--cells", 3, "--workers", 1, *options)
        assert before == {
            path: (path.stat().st_mtime_ns, path.stat().st_size) for path in tmp_path.rglob("*")
        }
        return done

    write("gain.txt", "2.002")
    differing = verify()
    assert differing.exit_code == 1
    assert "scheme='b', level=2: the output 'rate' was" in differing.output
    assert (
        "the output 'delay_s' was 2.0 and is now 2.002 (a relative difference of 1.0e-03)" in differing.output
    )
    assert "scheme='a', level=2: the output 'rate'" not in differing.output
    assert "Timings are not compared: solve_time, stamp." in differing.output
    assert "'noise' also differs between two fresh solves" in differing.output
    within = verify("--tolerance", 0.01, "--ignore", "noise")
    assert (within.exit_code, within.output.splitlines()[-1]) == (
        0,
        f"{result}: 3 cells solved again; all agree.",
    )


def test_the_sample_holds_every_label_and_only_done_cells(result):
    ledger = read_status(result)
    few = [ledger.layout.labels_of(cell) for cell in sample_done(ledger, 3)]
    assert len(few) == 3
    assert [{cell[name] for cell in few} for name in ("snr_db", "scheme")] == [{10, 20}, {"a", "b"}]
    assert len(sample_done(ledger, 999)) == 30 * 4


def test_a_point_that_is_skipped_now_is_not_solved(result, write, command):
    write("s.py", STUDY.replace("snr_db == 5", "snr_db in (5, 10)"))
    done = command("verify", "s.py", "-o", result, "--cells", 999, "--workers", 1, "--ignore", "noise")
    assert done.output.splitlines()[-1] == f"{result}: 60 cells solved again; all agree."


def test_bad_input_is_refused_before_any_solving(result, command):
    for options, message in [
        (["-o", "other.nc"], "no result"),
        (["--tolerance", "-1"], "zero or more"),
        (["--cells", "0"], "--cells must be"),
        (["--ignore", "rat"], "Did you mean 'rate'"),
    ]:
        done = command("verify", "s.py", "-o", result, *options)
        assert (done.exit_code, message in done.output) == (2, True)


@pytest.mark.parametrize(
    ("stored", "fresh", "text"),
    [
        (np.nan, np.nan, None),
        (np.inf, np.inf, None),
        (1.0, 1.05, None),
        (0.0, 1e-7, None),
        (2.0, 2, None),
        ([1.0, np.nan], [1.0], None),
        (1e-3, 2e-3, "was 0.001 and is now 0.002 (a relative difference of 1.0e+00)"),
        (0.0, 1.0, "was 0.0 and is now 1.0"),
        (np.inf, 1.0, "was inf and is now 1.0"),
        (1.0, np.nan, "was 1.0 and is now nan"),
        (True, False, "was True and is now False"),
        ("a", "b", "was 'a' and is now 'b'"),
        ("1", 1, "was '1' and is now 1"),
        ([1, 1j], [1, -1j], "at [1] was 1j and is now (-0-1j) (a relative difference of 2.0e+00)"),
        ([1.0, 2.0], [1.0], "at [1] was 2.0 and is now nan"),
        ([1, 2], [1], "had the shape (2,) and now has (1,)"),
        (1.0, None, "is no longer returned"),
    ],
)
def test_how_values_differ(stored, fresh, text):
    assert disagreement(stored, fresh, Tolerance(0.1, 1e-6)) == text


def test_without_a_tolerance_the_last_digit_counts():
    assert disagreement(2**60, 2**60 + 1, Tolerance())
    assert disagreement(1.0, np.nextafter(1, 2), Tolerance())
