from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import exp1

import mcstudy
from mcstudy.cli import main

SHIPPED = sorted((Path(__file__).parents[2] / "studies").glob("*.py"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def new(*arguments):
    return CliRunner().invoke(main, ["new", *arguments])


def test_the_starter_gives_the_ergodic_capacity():
    assert "mcstudy run starter.py" in new().output
    rate = mcstudy.load_study("starter.py").lazy().rate.sel(snr_db=0, antennas=1).compute()
    assert abs(rate.mean() - np.e * exp1(1) / np.log(2)) < 3 * rate.std() / np.sqrt(rate.size)


def test_every_shipped_study_is_listed_and_copied():
    listed = [line.split()[0] for line in new("--list").output.splitlines()]
    assert listed == ["starter", *(study.stem for study in SHIPPED)]
    assert not list(Path().iterdir())
    for study in SHIPPED:
        assert new(study.stem).exit_code == 0
        assert Path(study.name).read_bytes() == study.read_bytes()


@pytest.mark.parametrize(
    ("output", "written"),
    [
        (".", "k4.py"),
        ("v1.2", "v1.2.py"),
        ("mes études/[b]a.py", "mes études/[b]a.py"),
        ("new/", "new/k4.py"),
    ],
)
def test_the_output_can_be_a_folder_or_a_name(output, written):
    assert str(Path(written)) in new("k4.py", "-o", output).output
    assert Path(written).is_file()


def test_nothing_is_overwritten():
    Path("k4.py").write_text("my work")
    for arguments, message in [(["k4"], "already exists"), (["-o", "k4.py/a.py"], "Cannot write")]:
        result = new(*arguments)
        assert (result.exit_code, message in result.output) == (2, True)
    assert Path("k4.py").read_text() == "my work"


def test_an_unknown_name_gets_a_suggestion():
    result = new("traking")
    assert result.exit_code == 2
    assert "Did you mean 'tracking'?" in result.output
