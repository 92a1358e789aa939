"""Figures of merit, against closed forms and the standard's own example."""

import numpy as np
import pytest

from rategraph.tools import metrics

TIME = np.arange(20_001) / 1000
AZIMUTH = 20 * TIME + 3 * np.sin(0.4 * TIME)


def test_harmonics_are_found_on_an_azimuth_whose_speed_changes():
    loads = np.c_[5 + 3 * np.sin(AZIMUTH + 1) + np.cos(2 * AZIMUTH), np.sin(AZIMUTH)]
    np.testing.assert_allclose(
        metrics.amplitudes(loads, AZIMUTH % (2 * np.pi), [1, 2, 3]), [2, 0.5, 0], atol=1e-9
    )
    assert metrics.periodic_share(loads, AZIMUTH, [1]) == pytest.approx(10 / 11, abs=1e-3)
    assert np.isnan(metrics.amplitudes(loads, 0.01 * TIME, [1])).all()


def test_the_rainflow_example_of_astm_e1049():
    history = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2.0])
    counts = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    expected = (sum(n * size**4 for size, n in counts.items()) / 8) ** 0.25
    assert metrics.equivalent_load(history, np.arange(9), 4) == pytest.approx(expected)
    stretched = np.interp(np.arange(801) / 100, np.arange(9), history)
    assert metrics.equivalent_load(1e40 * stretched, np.arange(801) / 100, 4) == pytest.approx(
        1e40 * expected
    )


def test_a_sine_has_its_known_fatigue_and_travel():
    wave = 3 * np.cos(2 * np.pi * 5 * TIME)
    assert metrics.equivalent_load(wave, TIME, 10) == pytest.approx(6 * 5**0.1)
    assert metrics.travel(wave, TIME) == pytest.approx(4 * 3 * 5)
    assert metrics.equivalent_load(0 * wave, TIME, 10) == 0
    assert metrics.equivalent_load(TIME, TIME, 1) == pytest.approx(0.5)


@pytest.mark.parametrize("direction", [1, -1])
def test_variance_within_a_turn_leaves_out_slow_swings(direction):
    loads = 2 * np.sin(AZIMUTH) + 3 * np.sin(0.2 * TIME)
    assert metrics.turn_variance(loads, direction * AZIMUTH % (2 * np.pi)) == pytest.approx(
        2, rel=0.03
    )


def test_recovery_of_an_exponential():
    values = np.where(TIME < 2, 50, 50 - 40 * np.exp(2 - TIME))
    assert metrics.recovery_time(TIME, values, 2, 0.1) == pytest.approx((50, np.log(8)), abs=2e-3)
    assert metrics.recovery_time(TIME, np.sin(TIME) + 2, 2, 0.1)[1] == np.inf
