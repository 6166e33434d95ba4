import dataclasses

import numpy as np
import pytest

from mcstudy.dfrc import Scenario
from mcstudy.errors import InputError


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"bits": 1}, r"distortion \(0.148 W\) reaches antenna_power_w"),
        ({"bits": (4, 4, 4, 1, 4, 4, 4, 4)}, "bits=1"),
        ({"bits": (4, 8)}, "2 values, but there are 8 antennas"),
        ({"bits": 4.5}, "bits must be a whole number"),
        ({"users": 0}, "users"),
        ({"users": True}, "users"),
        ({"antennas": np.inf}, "antennas"),
        ({"tau": np.nan}, "tau"),
        ({"tau": -1}, "tau"),
        ({"tau": "7"}, "tau"),
        ({"noise_w": 0}, "noise_w"),
        ({"csit_error": 1.2}, "csit_error"),
        ({"scheme": "RSMA"}, "Did you mean 'rsma'"),
        ({"refit": "no"}, "refit"),
        ({"target_angles_deg": ()}, "one or more"),
        ({"target_angles_deg": (10, 10)}, "different angles"),
        ({"target_angles_deg": 90}, "target_angles_deg"),
        ({"target_angles_deg": (-20, 10, 40), "mode": "tracking"}, "cannot be divided"),
    ],
)
def test_bad_fields_are_refused_by_name(fields, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**fields)


def test_values_become_plain_and_hashable():
    loose = Scenario(antennas=np.int64(2), bits=np.array([3, 5]), tau=np.float32(2), target_angles_deg=30)
    assert {loose} == {Scenario(antennas=2, bits=(3, 5), tau=2.0, target_angles_deg=(30.0,))}


def test_a_scenario_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Scenario().tau = 3
