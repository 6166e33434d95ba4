"""What `--set` reads, and what it refuses."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from mcstudy import InputError, Study
from mcstudy.cli.settings import changed_study

STUDY = Study(
    lambda rng, x, bits, slot, snr: {},
    grid={"x": [0], "bits": {"even": (4, 4)}, "slot": ["9:30"], "snr": {10: 10.0, 20: 100.0}},
    draws=1,
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:30:10", [0, 10, 20, 30]),
        ("-10:10:5", [-10, -5, 0, 5, 10]),
        ("1:8:3", [1, 4, 7]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("10:0:-5", [10, 5, 0]),
        ("1:3,7", [1, 2, 3, 7]),
        ("5:5", [5]),
        ("0:10:10", [0, 10]),
        ("[1, 2]", [1, 2]),
    ],
)
def test_a_range_includes_its_end(text, values):
    assert changed_study(STUDY, [f"x={text}"], None).grid["x"] == values


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("0:10:30", "0:30:10"),
        ("0:0.1:1", "0:1:0.1"),
        ("1:1:8", "1:8:1"),
        ("-10:5:10", "-10:10:5"),
        ("-20:2:0", "-20:0:2"),
        ("30:-5:10", "30:10:-5"),
        ("[7,0:4:30]", "0:30:4"),
        ("0:0.5", "overshoots"),
        ("4:1", "start:stop:step"),
        ("0:1:inf", "start:stop:step"),
        ("1:2:3:4", "start:stop:step"),
        ("[0 10 20]", "0,10,20"),
        ("[1,2],[3,4]", "brackets"),
    ],
)
def test_what_would_run_other_values_than_were_meant_is_refused_with_its_spelling(text, hint):
    with pytest.raises(InputError, match=re.escape(hint)):
        changed_study(STUDY, [f"x={text}"], None)


def test_a_range_that_makes_sense_in_both_orders_is_read_in_ours_with_a_word():
    with pytest.warns(UserWarning, match="write -10:20:10"):
        assert changed_study(STUDY, ["x=-10:10:20"], None).grid["x"] == [-10, 10]


def test_a_label_keeps_its_value():
    grid = changed_study(STUDY, ["bits=even,(2,8)", "slot=9:30", "snr=20"], None).grid
    assert (grid["bits"], grid["slot"], grid["snr"]) == (
        {"even": (4, 4), "(2, 8)": (2, 8)},
        ["9:30"],
        {20: 100},
    )
    assert STUDY.replace(snr=20).fixed["snr"] == 100


@pytest.mark.skipif(sys.platform != "linux", reason="The caps need Linux.")
def test_random_text_gives_a_study_or_an_input_error():
    script = Path(__file__).with_name("fuzzing.py")
    done = subprocess.run([sys.executable, script, "1500"], capture_output=True, text=True)
    assert re.fullmatch(r"\d{3,} read, \d{3,} refused, 0 faults\n", done.stdout), done.stdout + done.stderr
