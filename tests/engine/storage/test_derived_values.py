"""A derived value that changes behind the fingerprint's back is a change of the study."""

import json

import pytest

from mcstudy import InputError, Study


@pytest.fixture
def calibrated(write):
    def make(gain, levels=(1, 2), draws=2, skip=None):
        file = write("gain.txt", gain)
        return Study(
            lambda rng, *, power: {"y": power[0]},
            grid={"level": levels},
            derived={"power": lambda level: [level * float(file.read_text()), float("nan")]},
            skip=skip,
            draws=draws,
        )

    return make


@pytest.mark.parametrize("stop_after", [None, 1])
def test_a_file_that_a_derived_function_reads_counts(fill, calibrated, stop_after):
    fill(calibrated("2"), stop_after=stop_after)
    with pytest.raises(InputError, match=r"derived value 'power' at level=2.0 changed from \[4.0.* to \[6.0"):
        fill(calibrated("3", [2.5, 2]))
    fill(calibrated("3", draws=3), accept_changes=True, stop_after=1)
    (entry,) = json.loads(fill(calibrated("3", draws=3)).history)
    assert "'power'" in entry["changes"][0]


def test_other_labels_skipped_points_and_last_digits_do_not(fill, calibrated):
    fill(calibrated("2", skip=lambda level: level == 1))
    fill(calibrated("2.0000000000000004", [3, 2, 1]))
    assert fill.solved == [(0, 3), (0, 1), (1, 3), (1, 1)]
