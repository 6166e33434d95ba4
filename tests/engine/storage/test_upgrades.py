"""An upgrade of mcstudy is told apart from the user's changes, and can be accepted alone."""

import dataclasses
from pathlib import Path

import pytest

from mcstudy import InputError, Study, declare, errors


@declare(code=["mcstudy.errors"])
def function(rng, *, x, gain=1):
    return {"y": x * gain}


@pytest.fixture
def upgrade(monkeypatch):
    read, edited = Path.read_bytes, Path(errors.__file__)
    return lambda: monkeypatch.setattr(
        Path, "read_bytes", lambda path: read(path) + b"\nA = 1" * (path == edited)
    )


def test_cells_from_before_an_accepted_edit_need_only_the_upgrade(fill, upgrade):
    study = Study(function, grid={"x": [1, 2]}, draws=1)
    fill(study)
    fill(study.replace(x=[1]))
    fill(study.replace(x=[1], gain=2), accept_changes=True)
    upgrade()
    with pytest.raises(InputError, match=r"Your study is unchanged.*within version .* module mcstudy.errors"):
        fill(study.replace(gain=2))
    fill(study.replace(gain=2), accept_upgrade=True)
    assert fill.solved == []


def test_a_derived_value_that_has_changed_is_not_accepted_with_it(fill, upgrade, write):
    file = write("gain.txt", "2")
    study = Study(function, grid={"x": [1]}, derived={"gain": lambda: float(file.read_text())}, draws=1)
    fill(study)
    upgrade()
    write("gain.txt", "3")
    study = study.replace()
    with pytest.raises(InputError, match=r"'gain' changed from 2.0 to 3.0.\nApart from that, mcstudy"):
        fill(study, accept_upgrade=True)
    fill(study, accept_changes=True)
    fill(study)
    assert fill.solved == []


def test_a_field_that_a_release_adds_counts_only_once_it_is_set(fill):
    def study(fields, **values):
        kind = dataclasses.make_dataclass(
            "Link", fields, namespace={"_added_fields": ("later",)[: len(fields) - 1]}
        )
        kind.__module__ = "dataclasses"  # As a library's class, it counts by its name.
        return Study(lambda rng, link: {"y": 1}, grid={}, fixed={"link": kind(2, **values)}, draws=1)

    fill(study([("gain", int)]))
    fill(study([("gain", int), ("later", int, 0)]))
    with pytest.raises(InputError, match="'link' changed"):
        fill(study([("gain", int), ("later", int, 0)], later=1))
