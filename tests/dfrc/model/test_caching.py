import numpy as np
import pytest

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model.caching import kept_by


def test_an_array_is_kept_until_one_of_its_fields_changes():
    filled = kept_by("antennas", "bits")(lambda scenario: np.full(scenario.antennas, scenario.bits))
    first = filled(Scenario(bits=4, tau=3))
    assert filled(Scenario(bits=4, tau=5)) is first
    assert filled(Scenario(bits=6, antennas=2)).tolist() == [6, 6]
    with pytest.raises(ValueError, match="read-only"):
        first[0] = 0


def test_a_field_left_out_cannot_give_a_stale_value():
    with pytest.raises(AttributeError, match="noise_w"):
        kept_by("antennas", "bits")(lambda scenario: np.full(1, scenario.noise_w))(Scenario())
