import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import dac, power, transmitter


@pytest.mark.parametrize(
    ("bits", "gain", "distortion", "total"),
    [(4, 0.99467194, 1.1174827e-4, 13.892103), (8, 0.99997924, 1.7233882e-9, 16.012103)],
)
def test_reference_values(bits, gain, distortion, total):
    scenario = Scenario(bits=bits)
    assert dac.gain(scenario) == pytest.approx(gain, abs=1e-8)
    assert dac.fixed_distortion(scenario) == pytest.approx(distortion, rel=1e-7, abs=0)
    assert power.total_power(scenario, np.ones(8, bool)) == pytest.approx(total, abs=1e-6)


def test_dac_power_is_the_papers_expression_in_the_gain():
    scenario = Scenario(antennas=3, bits=(2, 4, 9))
    printed = 1e-3 * np.sqrt(np.pi * np.sqrt(3) / (2 * (1 - dac.gain(scenario) ** 2)))
    assert dac.power(scenario) == pytest.approx(printed)


def test_each_chain_is_charged_for_its_own_bits_and_squared_indicator():
    four, eight = (13.892103 - 3) / 8, (16.012103 - 3) / 8
    total = power.total_power(Scenario(antennas=3, bits=(4, 8, 8)), np.array([1, 0.5, 0]))
    assert total == pytest.approx(3 + four + eight / 4)


@pytest.mark.parametrize("bits", [1, 2, 3, 4, 5])
def test_aqnm_agrees_with_lloyds_algorithm(bits):
    levels = np.sqrt(3) * special.ndtri((np.arange(2**bits) + 0.5) / 2**bits)
    for _ in range(1000):
        edges = np.r_[-np.inf, (levels[1:] + levels[:-1]) / 2, np.inf]
        mass = np.diff(special.ndtr(edges))
        levels = -np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi) / mass
    gain = mass @ levels**2
    scenario = Scenario(bits=bits, quantizer="aqnm")
    assert 1 - dac.gain(scenario) == pytest.approx(1 - gain, rel=3e-3)
    assert dac.distortion(scenario, dac.gain(scenario) ** 2) == pytest.approx(gain * (1 - gain), rel=3e-3)


def test_aqnm_follows_the_papers_formula_above_five_bits():
    assert dac.distortion_share(Scenario(bits=6, quantizer="aqnm")) == pytest.approx(2.7207 / 4**6, rel=1e-4)


def test_an_ideal_dac_is_transparent_but_draws_power():
    ideal = Scenario(quantizer="ideal")
    assert np.all(dac.gain(ideal) == 1)
    assert not dac.distortion(ideal, np.ones(8)).any()
    assert power.chain_power(ideal) == pytest.approx(power.chain_power(Scenario()))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.sampled_from(["paper", "aqnm", "ideal"]),
    st.sampled_from(["per_antenna", "total"]),
    st.lists(st.integers(2, 10), min_size=1, max_size=5),
)
def test_scaling_lands_on_the_power_constraint(quantizer, constraint, bits):
    scenario = Scenario(antennas=len(bits), bits=bits, quantizer=quantizer, power_constraint=constraint)
    rng = np.random.default_rng(bits)
    active = np.r_[True, rng.random(len(bits) - 1) < 0.6]
    scaled = transmitter.scale_to_power(scenario, rng.normal(size=(10, len(bits), 3)) + 0j, active)
    sent = transmitter.transmit(scenario, scaled, active)
    assert transmitter.antenna_power(sent).sum(axis=1) == pytest.approx(0.125 * active.sum())
    assert transmitter.meets_power(scenario, sent, active)
    assert not transmitter.meets_power(
        scenario, transmitter.transmit(scenario, 1.001 * scaled, active), active
    )
