"""Results and checkpoints that release 0.1 wrote continue: no cell is lost or redone, and none is stale.

Each cell of `own.py` stores the time at which it was solved, so a redone one shows.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mcstudy
from mcstudy import InputError, load_study

SAMPLES = Path(__file__).with_name("format1")
pytestmark = pytest.mark.filterwarnings("ignore:.*cells failed")


def opened(path):
    return xr.load_dataset(path, auto_complex=True)


def numpy_differs():
    stored = json.loads(opened(SAMPLES / "finished.nc").attrs["versions"])["numpy"]
    return stored.split(".")[:2] != np.__version__.split(".")[:2]


def changes(result):
    return [change for entry in json.loads(result.attrs["history"]) for change in entry["changes"]]


def checkpointed_times(folder):
    """Read as docs/formats.md describes them, without mcstudy."""
    for path in folder.glob("*.npz"):
        with np.load(path) as members:
            place = list(json.loads(members["description"].tobytes())["outputs"]).index("solved_at")
            yield from members[f"output_{place}"][members["status"] == 1].ravel()


@pytest.fixture(autouse=True)
def samples(tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))


@pytest.fixture
def resume(run, tmp_path):
    """Continue a sample. Another NumPy is a real change, and the only one that may need accepting."""

    def resume_sample(name, draws):
        study = load_study(tmp_path / "own.py").replace(draws=draws)
        result = run(study, f"{name}.nc", accept_changes=numpy_differs())
        known = changes(opened(SAMPLES / f"{name}.nc")) if name != "killed" else []
        assert [each for each in changes(result) if each not in known and "NumPy version" not in each] == []
        return result

    return resume_sample


@pytest.mark.parametrize("name", ["finished", "extended", "accepted"])
def test_a_result_keeps_its_cells_and_gains_draws(resume, name):
    before, after = opened(SAMPLES / f"{name}.nc"), resume(name, draws=3)
    xr.testing.assert_equal(after[list(before)].sel(draw=before.draw), before)
    assert (after.status.sel(draw=2) == 1).all()
    assert (after.solved_at.sel(draw=2) > before.solved_at.max()).all()


@pytest.mark.parametrize("name", ["killed", "extended"])
def test_a_killed_run_keeps_its_checkpoints(resume, name):
    stored = set(checkpointed_times(SAMPLES / f"{name}.checkpoints"))
    result = resume(name, draws=8)
    assert stored
    assert stored <= set(result.solved_at.values.ravel())
    assert (result.status != 0).all()
    finished = opened(SAMPLES / "finished.nc").drop_vars("solved_at")
    xr.testing.assert_equal(result[list(finished)].sel(draw=finished.draw), finished)


@pytest.mark.parametrize("name", ["finished", "killed"])
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("GAIN = 2.0", "GAIN = 2.5", "GAIN"),
        ("value + offset", "value - offset", "shift"),
        ("bits=20", "bits=21", "uniform"),
        ("1 - self.pole", "1 + self.pole", "Filter"),
        ("Filter(0.5)", "Filter(0.6)", "slow"),
        ("offset=0.125", "offset=0.25", "shift"),
        ("[1.0, 0.5]", "[1.0, 0.75]", "taps"),
        ("[1.0, 3.0]", "[1.0, 4.0]", "weights"),
        ("value * level", "value / level", "simulate"),
        ("seed=4", "seed=5", "seed"),
    ],
)
def test_a_changed_study_is_refused_by_name_and_the_files_stay(run, tmp_path, name, old, new, named):
    study = tmp_path / "own.py"
    study.write_text(study.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError) as refusal:
        run(load_study(study), f"{name}.nc")
    assert named in str(refusal.value).replace(str(tmp_path), "")
    for path in (*SAMPLES.glob(f"{name}.nc"), *SAMPLES.glob(f"{name}.checkpoints/*")):
        assert (tmp_path / path.relative_to(SAMPLES)).read_bytes() == path.read_bytes()


def test_a_radio_result_continues_once_the_upgrade_is_accepted(run, command, tmp_path):
    before, study = opened(SAMPLES / "radio.nc"), load_study(tmp_path / "radio.py").replace(draws=2)
    upgrade = f"mcstudy was updated from 0.1.0 to {mcstudy.__version__}"
    if not numpy_differs():
        with pytest.raises(InputError, match=f"(?s)unchanged.*{upgrade}.*mcstudy verify.*--accept-upgrade"):
            run(study, "radio.nc")
    after = run(study, "radio.nc", accept_upgrade=True, accept_changes=numpy_differs())
    xr.testing.assert_equal(after[list(before)].sel(draw=before.draw), before)
    assert (after.status == 1).all()
    assert after.ee.sel(draw=1).notnull().all()
    assert json.loads(after.attrs["history"])[0]["upgrade"] == upgrade
    assert upgrade in command("status", "radio.nc").output
    assert run(study, "radio.nc").identical(after)


@pytest.mark.parametrize("accept_upgrade", [False, True])
def test_an_upgrade_hides_no_change_of_the_users_and_accepts_none(run, tmp_path, accept_upgrade):
    study = load_study(tmp_path / "radio.py").replace(tau=1, users=3)
    with pytest.raises(InputError) as refusal:
        run(study, "radio.nc", accept_upgrade=accept_upgrade)
    own, upgrade, *_ = str(refusal.value).splitlines()
    assert own.endswith("the fixed value 'tau' changed from 3 to 1; the fixed value 'users' is new.")
    assert upgrade == f"Apart from that, mcstudy was updated from 0.1.0 to {mcstudy.__version__}."


def test_the_commands_read_old_files(command, tmp_path):
    assert "Cells: 7 done, 1 failed" in command("status", "finished.nc").output
    assert command("merge", "finished.nc", "extended.nc", "-o", "joined.nc").exit_code == 1  # One failed.
    stored = set(checkpointed_times(SAMPLES / "extended.checkpoints"))
    assert stored <= set(opened(tmp_path / "joined.nc").solved_at.values.ravel())


def test_only_a_result_that_needs_the_first_edition_gets_it(resume, run, command, tmp_path):
    fresh = run(load_study(tmp_path / "own.py").replace(draws=1), "fresh.nc")
    assert all(scope.startswith("+") for scope in json.loads(fresh.attrs["fingerprint"]))
    assert (
        "Run the study once on the older" in command("merge", "finished.nc", "fresh.nc", "-o", "x.nc").output
    )
    both = json.loads(resume("finished", draws=2).attrs["fingerprint"])
    assert {"", "+"} <= both.keys()
    assert json.loads(resume("finished", draws=3).attrs["fingerprint"]) == both
    command("merge", "finished.nc", "fresh.nc", "-o", "x.nc")
    assert opened(tmp_path / "x.nc").sizes["draw"] == 3
