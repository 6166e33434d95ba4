"""Extending, shrinking, merging and damage: finished work is neither lost nor redone."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError, Study, declare
from mcstudy.engine.definition import limits
from mcstudy.engine.storage import locks
from mcstudy.engine.storage.merge import merge
from mcstudy.engine.storage.overview import read_status
from mcstudy.engine.storage.tally import Counts


@declare(whole=["level"], axes={"x": {"units": "m"}, "absent": {"units": "s"}})
def logged(rng, *, draw, x, level, log):
    with Path(log).open("a") as file:
        print(draw, x, file=file)
    return {"y": x * rng.normal() + level}


@pytest.fixture
def study(calls):
    return Study(logged, grid={"x": [1, 2], "level": [0.0, 0.5]}, fixed={"log": calls.path}, draws=4, seed=5)


def expected(study):
    """The values by hand, with NumPy's own spawning."""
    seeds = np.random.SeedSequence(study.seed).spawn(1)[0].spawn(study.draws)
    normal = np.array([np.random.default_rng(seed).normal() for seed in seeds])
    return np.add.outer(np.outer(normal, study.grid["x"]), study.grid["level"])


def solves(run, calls, study, **options):
    np.testing.assert_array_equal(run(study, **options).y, expected(study))
    return sorted(calls.take())


def test_more_draws_and_values_solve_only_the_new_cells(run, calls, study, tmp_path):
    assert len(solves(run, calls, study.replace(draws=40))) == 80
    assert solves(run, calls, study.replace(draws=100)) == sorted(
        f"{n} {x}" for n in range(40, 100) for x in (1, 2)
    )
    assert solves(run, calls, study.replace(draws=100, x=[1, 3, 2])) == sorted(f"{n} 3" for n in range(100))
    assert solves(run, calls, study.replace(draws=100, x=np.array([3.0, 2.0, 1.0]), level=[0.5, 0])) == []
    assert sorted(path.name for path in tmp_path.iterdir()) == ["calls.log", "result.nc"]


def test_a_smaller_grid_discards_nothing(run, calls, study, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SLAB_BYTES", 100)
    solves(run, calls, study)
    for smaller in (study.replace(draws=1), study.replace(x=[2]), study.replace(level=[0.5], draws=2), study):
        assert solves(run, calls, smaller) == []
    assert not (tmp_path / "result.checkpoints").exists()


def test_a_new_value_on_a_whole_axis_solves_again_and_keeps_the_old_values(run, calls, study):
    solves(run, calls, study)
    assert len(solves(run, calls, study.replace(level=[0.0, 7.0]))) == 8
    assert solves(run, calls, study) == solves(run, calls, study.replace(level=[0.5, 7.0])) == []


def test_a_finished_result_is_left_untouched(run, calls, study, tmp_path):
    solves(run, calls, study)
    before = (tmp_path / "result.nc").stat()
    assert solves(run, calls, study) == []
    assert (tmp_path / "result.nc").stat().st_mtime_ns == before.st_mtime_ns


def test_damage_anywhere_in_a_checkpoint_is_noticed_or_harmless(run, calls, study, tmp_path):
    from mcstudy.engine.storage.checkpoint import DamagedError, read_block

    solves(run, calls, study)
    solves(run, calls, study.replace(draws=3))
    (checkpoint,) = (tmp_path / "result.checkpoints").iterdir()
    sound, values = checkpoint.read_bytes(), read_block(checkpoint)[0].values["y"]
    for position in range(0, len(sound), 3):
        checkpoint.write_bytes(sound[:position] + bytes([sound[position] ^ 0x11]) + sound[position + 1 :])
        try:
            np.testing.assert_array_equal(read_block(checkpoint)[0].values["y"], values)
        except DamagedError:
            continue
    checkpoint.write_bytes(sound[: len(sound) // 2])
    (checkpoint.parent / "plan.json").write_text("[1")
    assert solves(run, calls, study) == ["3 1", "3 2"]


def test_damaged_values_in_a_result_are_recomputed(run, calls, study, tmp_path):
    import h5py

    solves(run, calls, study)
    with h5py.File(tmp_path / "result.nc") as file:
        offset = file["y"].id.get_chunk_info(0).byte_offset
    with (tmp_path / "result.nc").open("r+b") as file:
        file.seek(offset + 20)
        file.write(b"damage")
    assert len(solves(run, calls, study)) == 8


def test_a_foreign_file_is_never_overwritten(run, study, tmp_path):
    (tmp_path / "result.nc").write_text("precious")
    with pytest.raises(InputError, match="not a readable mcstudy result"):
        run(study)
    run(study, restart=True)
    assert (tmp_path / "result.backup-1.nc").read_text() == "precious"


def test_an_open_result_neither_blocks_a_run_nor_changes_under_its_reader(run, calls, study, tmp_path):
    solves(run, calls, study)
    with xr.open_dataset(tmp_path / "result.nc") as held:
        assert len(solves(run, calls, study.replace(draws=6))) == 4
        np.testing.assert_array_equal(held.y, expected(study))


def test_a_second_writer_is_refused(run, study, tmp_path):
    with locks.locked(tmp_path / "result.nc"), pytest.raises(InputError, match="Another run is writing"):
        run(study)


def test_a_changed_study_is_refused_restarted_or_accepted(run, calls, study, tmp_path):
    solves(run, calls, study)
    solves(run, calls, study.replace(draws=2))
    reseeded = Study(logged, grid=study.grid, fixed=study.fixed, draws=3, seed=6)
    before = (tmp_path / "result.nc").read_bytes()
    with pytest.raises(InputError, match="the seed changed from 5 to 6"):
        run(reseeded)
    assert (tmp_path / "result.nc").read_bytes() == before

    (entry,) = json.loads(run(reseeded, accept_changes=True).attrs["history"])
    assert entry["changes"] == ["the seed changed from 5 to 6"]
    np.testing.assert_array_equal(run(reseeded, draws=4).y, expected(study))
    with pytest.raises(InputError, match="from 6 to 5"):
        run(study)

    assert len(solves(run, calls, reseeded, restart=True)) == 6
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "result.backup-1.nc").y, expected(study))


def test_shares_merge_into_the_whole_and_a_draw_given_twice_counts_once(run, calls, study, tmp_path):
    study = study.replace(draws=5)
    assert run(study, "a.nc", share=(1, 2)).draw.values.tolist() == [0, 2, 4]
    assert run(study, "b.nc", share=(2, 2)).draw.values.tolist() == [1, 3]
    assert len(calls.take()) == 10
    shutil.copy(tmp_path / "a.nc", tmp_path / "again.nc")
    assert merge(
        [tmp_path / name for name in ("b.nc", "a.nc", "again.nc", "a.nc")], tmp_path / "result.nc"
    ) == Counts(10, 0, 0)
    assert solves(run, calls, study) == []

    run(study.replace(x=[3], draws=1), "c.nc")
    assert merge([tmp_path / "c.nc"], tmp_path / "result.nc") == Counts(11, 0, 4)
    assert read_status(tmp_path / "result.nc").counts() == Counts(11, 0, 4)
    assert xr.load_dataset(tmp_path / "result.nc").y.sel(x=3, draw=1).isnull().all()

    run(Study(logged, grid=study.grid, fixed=study.fixed, draws=1, seed=6), "other.nc")
    with pytest.raises(InputError, match="different studies: the seed changed"):
        merge([tmp_path / "a.nc", tmp_path / "other.nc"], tmp_path / "mixed.nc")
    assert not (tmp_path / "mixed.nc").exists()
