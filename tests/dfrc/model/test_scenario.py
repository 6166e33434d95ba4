import dataclasses
import pickle

import numpy as np
import pytest

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import radar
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
        ({"tau": 7.0, "relative_tau": 0.56}, "tau=7.0 and relative_tau=0.56"),
        ({"relative_tau": -0.1}, "relative_tau"),
        ({"weights": (1, 2, 3)}, "weights has 3 values, but there are 2 users"),
        ({"weights": (1, -1)}, "weights"),
        ({"weights": 0}, "weights are all 0"),
        ({"weights": (0, 1), "fairness": "max_min"}, r"fairness='max_min'.*weights"),
        ({"min_user_rate": [1]}, "min_user_rate has 1 values"),
        ({"scheme": "oma", "fairness": "max_min", "symbols": 1}, "symbols=1 cannot serve users=2"),
        ({"fairness": "maxmin"}, "Did you mean 'max_min'"),
        ({"objective": "power"}, "objective"),
        ({"detector": "cfar"}, "detector"),
        ({"max_crb": 0}, "max_crb"),
        ({"min_pd": 1}, "min_pd"),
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


def test_settings_on_the_edge_of_meaning_are_accepted():
    assert Scenario(scheme="oma", fairness="max_min", symbols=2).symbols == 2
    assert Scenario(scheme="oma", symbols=1, weights=[0, 1]).weights == (0, 1)


def test_the_papers_limits_as_relative_ones():
    assert Scenario(relative_tau=0.56).tau == pytest.approx(7)
    assert Scenario(relative_tau=0.65, mode="tracking").tau == pytest.approx(65)


@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
@pytest.mark.parametrize("mode", ["detection", "tracking"])
def test_a_relative_tau_of_one_is_the_mismatch_of_silence(mode, norm):
    fields = {"antennas": 6, "symbols": 3, "antenna_power_w": 0.7, "target_angles_deg": (-10, 30)}
    scenario = Scenario(relative_tau=1, mode=mode, norm=norm, **fields)
    assert scenario.tau == pytest.approx(radar.mismatch(scenario, np.zeros((6, 6))))


def test_replace_keeps_whichever_tau_was_given_last():
    def limits(scenario, **changes):
        changed = dataclasses.replace(pickle.loads(pickle.dumps(scenario)), **changes)
        return changed.tau, changed.relative_tau

    relative, fixed = Scenario(relative_tau=0.5), Scenario(tau=3)
    assert limits(relative, symbols=20) == (25, 0.5)
    assert limits(relative, relative_tau=1) == (12.5, 1)
    assert limits(relative, tau=6.25, symbols=20) == (6.25, None)
    assert limits(relative, relative_tau=None, symbols=20) == (6.25, None)
    assert limits(fixed, symbols=20) == (3, None)
    assert limits(fixed, relative_tau=0.5) == limits(Scenario(), relative_tau=0.5) == (6.25, 0.5)
    assert Scenario(**dataclasses.asdict(fixed)) == Scenario(**vars(fixed)) == fixed
    with pytest.raises(InputError, match="Give one of them"):
        dataclasses.replace(relative, tau=1, relative_tau=0.2)
