"""The commands, called in this process."""

import subprocess
import sys

import pytest
import xarray as xr

from mcstudy import InputError, Study
from mcstudy.cli.settings import changed_study

STUDY = """
import mcstudy

def simulate(rng, *, draw, snr_db, antennas):
    if snr_db == 13 and draw == 1:
        raise ValueError("unlucky")
    return {"rate": snr_db + antennas * rng.random()}

def report(ds, folder):
    (folder / "mean.txt").write_text(str(1 / int(ds.snr_db[0])))

study = mcstudy.Study(simulate, grid={"snr_db": [10, 20]}, fixed={"antennas": 4}, draws=4, reports=[report])
"""


@pytest.fixture
def run_file(command, client, write):
    write("my étude.py", STUDY)
    return lambda *flags: command("run", "my étude.py", "--scheduler", client.scheduler.address, *flags)


def test_help_imports_nothing_heavy_and_the_accessor_still_arrives():
    script = (
        "import sys, mcstudy.cli; assert not {'numpy', 'xarray', 'dask', 'rich'} & set(sys.modules); "
        "import xarray; xarray.Dataset().mc"
    )
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], check=True)


def test_run_status_and_report_in_a_folder_with_spaces_and_accents(run_file, command, tmp_path):
    assert run_file().exit_code == 0
    assert xr.load_dataset("data/my étude.nc").rate.shape == (4, 2)
    assert (tmp_path / "data/my étude/mean.txt").read_text() == "0.1"
    assert "8 done, 0 failed, 0 pending" in command("status", "my étude.py").output
    assert command("report", "data/my étude.nc", "--study", "my étude.py", "-o", "où").exit_code == 0
    assert (tmp_path / "où/mean.txt").exists()


def test_a_failed_cell_exits_1_and_can_be_replayed(run_file, command):
    result = run_file("--set", "snr_db=13", "--no-report")
    assert result.exit_code == 1
    for output in (result.output, command("status", "data/my étude.nc").output):
        assert "Failed at draw=1, snr_db=13: ValueError: unlucky" in output
    replayed = command("replay", "my étude.py", "draw=1,", "snr_db=13", "--set", "snr_db=13")
    assert replayed.exit_code == 1
    assert "in simulate" in replayed.output
    stored = xr.load_dataset("data/my étude.nc").rate.sel(draw=2).item()
    assert command("replay", "my étude.py", "draw=2", "--set", "snr_db=13").output == f"rate = {stored}\n"


def test_a_failing_report_keeps_the_result(run_file, run):
    result = run_file("--set", "snr_db=0")
    assert result.exit_code == 1
    assert "a report failed" in result.output
    assert (xr.load_dataset("data/my étude.nc").status == 1).all()
    study = Study(lambda rng: {"y": 1}, grid={}, draws=1, reports=[lambda ds, folder: 1 / 0])
    with pytest.warns(UserWarning, match="a report failed"):
        assert run(study, report=True).y == 1


def test_shares_get_their_own_files_and_merge(run_file, command):
    for share in ("1/2", "2/2"):
        assert run_file("--share", share).exit_code == 0
    shares = [f"data/my étude.share-{number}-of-2.nc" for number in (1, 2)]
    assert "8 done, 0 failed" in command("merge", *shares, "-o", "data/my étude.nc").output
    assert "Cells: 10, of which 2 are to be solved" in run_file("--dry-run", "--draws", 5).output


def test_a_study_may_have_the_name_of_a_standard_module(write, spawn):
    write("studies/random.py", STUDY)
    assert spawn("-m", "mcstudy", "run", "studies/random.py", "--dry-run").wait() == 0


def test_dry_run_writes_nothing(run_file, tmp_path):
    output = run_file("--dry-run", "--draws", 1000, "--set", "antennas=1:3").output
    for text in ("antennas (3): 1, 2, 3", "Cells: 6,000", "File size: 54 kB", "Estimated time"):
        assert text in output
    assert [path.name for path in tmp_path.iterdir()] == ["my étude.py"]


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (STUDY, ["run", "absent.py"], "Cannot read the study file 'absent.py'"),
        ("def f(:", ["run", "s.py"], "SyntaxError"),
        ("x = 1\nimport no_such_module", ["run", "s.py"], "s.py, line 2: ModuleNotFoundError"),
        ("raise SystemExit", ["run", "s.py"], "SystemExit"),
        ("x = 1", ["run", "s.py"], "defines no `study`"),
        ("study = 1", ["run", "s.py"], "must be a mcstudy.Study"),
        (STUDY, ["run", "s.py", "--set", "antenas=2"], "Did you mean 'antennas'"),
        (STUDY, ["run", "s.py", "--set", "antennas"], "Expected name=value"),
        (STUDY, ["run", "s.py", "--draws", "0"], "not 0"),
        (STUDY, ["run", "s.py", "--draws", 10**10], "too large"),
        (STUDY, ["run", "s.py", "--workers", "0"], "not 0"),
        (STUDY, ["run", "s.py", "--time-limit", "nan"], "not nan"),
        (STUDY, ["run", "s.py", "--share", "0/2"], "from 1 to 2"),
        (STUDY, ["run", "s.py", "--share", "1/9"], "from 1 to 4"),
        (STUDY, ["run", "s.py", "--share", "half"], "I/N"),
        (STUDY, ["run", "s.py", "--precision", "rate=0.1"], "--max-draws"),
        (STUDY, ["run", "s.py", "-o", "s.py", "--restart"], "must end in .nc"),
        (STUDY, ["run", "s.py", "-o", "s.py/out.nc"], "not a folder"),
        (STUDY, ["run", "s.py", "-o", "."], "is a folder"),
        (STUDY, ["run", "s.py", "-o", "a.nc", "--scheduler", "127.0.0.1:port"], "Cannot reach"),
        (STUDY, ["status", "absent.nc"], "no result"),
        (STUDY, ["merge", "absent.nc", "-o", "out.nc"], "no result"),
        (STUDY, ["replay", "s.py", "snr_db=10"], "which draw"),
        (STUDY, ["replay", "s.py", "draw=0", "snr_db=11"], "no value 11"),
    ],
    ids=lambda value: "study" if value is STUDY else None,
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(
    command, write, tmp_path, text, arguments, message
):
    write("s.py", text)
    result = command(*arguments)
    assert result.exit_code == 2
    assert message in result.output
    assert "Traceback" not in result.output
    assert [path.name for path in tmp_path.iterdir()] == ["s.py"]


@pytest.mark.parametrize(
    ("text", "axis", "fixed"),
    [
        ("axis=7", [7], None),
        ("axis=a, b", ["a", "b"], None),
        ("axis=0:0.3:0.1,inf", [0, 0.1, 0.2, 0.3, float("inf")], None),
        ("axis=(4,8),(8,4)", {"(4, 8)": (4, 8), "(8, 4)": (8, 4)}, None),
        ("named=8", {"8": (8, 8)}, None),
        ("value=[1]", [1], None),
        ("value=1,2", [1, 2], None),
        ("value=(4,8)", None, (4, 8)),
        ("value=false", None, False),
        ("value='1,2'", None, "1,2"),
    ],
)
def test_set_reads_values_as_people_write_them(text, axis, fixed):
    grid = {"axis": [1], "named": {"4": (4, 4), "8": (8, 8)}}
    study = changed_study(Study(lambda rng, **_: {}, grid=grid, fixed={"value": 0}, draws=1), [text], None)
    name = text.partition("=")[0]
    assert (study.grid.get(name), study.fixed.get(name)) == (axis, fixed)


@pytest.mark.parametrize("text", ["x=1:5:0", "x=5:1", "x=0:1e12", "x=(1,2"])
def test_set_refuses_a_broken_list(text):
    with pytest.raises(InputError, match=r"range|brackets"):
        changed_study(Study(lambda rng, x=0: {}, grid={}, draws=1), [text], None)
