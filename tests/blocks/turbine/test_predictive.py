"""Each block of the predictive pitch law, alone."""

import numpy as np
import pytest
from scipy import signal

from rategraph.blocks import (
    BladeModes,
    CollectiveDamper,
    FatigueWeight,
    InverseBladeModes,
    ModeIdentifier,
    PitchLimiter,
    PitchSupervisor,
    PredictiveControl,
)
from rategraph.engine import GraphError
from rategraph.engine.testing import run_block

from reference import predictive
from reference.predictive import as_complex, as_parts

# One size throughout, so that each kernel is compiled once.
TAPS, ORDER, HORIZON = 4, 8, 6
RESPONSES = np.array([[0, -2, -1, 0.5], [-1, -3, 0, 0]])
POLES = [0.9, 0.95 * np.exp(0.3j)]  # Mode 0 is real.
ACTIVE, STOPPED, STUCK, DIVERGED, BELOW_RATED, IDENTIFYING, SETTLING = 1, 5, 7, 8, 9, 10, 11


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize(("blades", "collective"), [(2, True), (3, False), (4, False), (5, True)])
def test_modes_are_the_fourier_transform_over_the_blades(blades, collective):
    u = np.random.default_rng(blades).normal(size=(9, blades))
    modes = run_block(BladeModes(collective=collective), u=u, interpret=True)["y"]
    expected = np.fft.rfft(u)[:, 0 if collective else 1 :] / blades
    np.testing.assert_allclose(as_complex(modes), expected, atol=1e-15)
    inverse = InverseBladeModes(blades=blades, collective=collective)
    kept = u if collective else u - u.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(run_block(inverse, u=modes, interpret=True)["y"], kept, atol=1e-14)


def recording(samples, seed=0, shake=1.0):
    rng = np.random.default_rng(seed)
    pitch, white = shake * noise(rng, 2, samples), noise(rng, 2, samples)
    pitch[0], white[0] = pitch[0].real, white[0].real
    loads = [
        7 + signal.lfilter(np.r_[0, g], 1, u) + signal.lfilter([1], [1, -pole], e)
        for g, u, pole, e in zip(RESPONSES, pitch, POLES, white, strict=True)
    ]
    return np.transpose(loads), pitch.T


def identified(loads, pitch, inputs=None, **parameters):
    block = ModeIdentifier(taps=TAPS, order=ORDER, **parameters)
    return run_block(block, 1, loads=as_parts(loads), pitch=as_parts(pitch), **(inputs or {}))


@pytest.mark.slow
class TestIdentifier:
    def test_is_two_weighted_batch_fits(self):
        loads, pitch = recording(200)
        found = identified(loads, pitch, memory=80, washout=50, regularization=0.1, tolerance=1)
        for mode in range(2):
            response, predictor = predictive.identify(
                loads[:, mode], pitch[:, mode], TAPS, ORDER, np.exp(-1 / 80), 50, 0.1, 10, 2 * mode
            )
            np.testing.assert_allclose(found["response"][-1, mode], response, atol=1e-8)
            np.testing.assert_allclose(
                as_complex(found["predictor"][-1, mode], 0), predictor, atol=1e-8
            )

    @pytest.mark.parametrize("scale", [1e-6, 1e9])
    def test_finds_the_plant_in_any_units(self, scale):
        loads, pitch = recording(20_000)
        found = identified(scale * loads, pitch)
        np.testing.assert_allclose(found["response"][-1] / scale, RESPONSES, atol=0.04)
        expected = np.outer(POLES, np.eye(ORDER)[0])
        np.testing.assert_allclose(as_complex(found["predictor"][-1], 1), expected, atol=0.04)

    def test_the_uncertainty_is_the_size_of_the_error(self):
        errors, claims = [], []
        for seed in range(20):
            found = identified(*recording(600, seed, shake=0.1))
            error = np.linalg.norm(found["response"][-1] - RESPONSES, axis=1)
            errors.append(error / np.linalg.norm(RESPONSES, axis=1))
            claims.append(found["uncertainty"][-1])
        assert np.mean(claims) == pytest.approx(np.mean(errors), rel=0.4)

    @pytest.mark.filterwarnings("ignore:.*no model")
    def test_pitch_that_does_nothing_gives_no_model(self):
        for seed in range(20):
            loads, _ = recording(1000, seed, shake=0)
            assert not identified(loads, recording(1000, seed + 50)[1])["ready"].any()

    def test_a_dither_too_weak_to_learn_from_leaves_a_good_response(self):
        loads, pitch = np.concatenate([recording(500), recording(4000, shake=1e-3)], axis=1)
        dither = {"excitation": np.repeat([1, 1e-3], [500, 4000])}
        found = identified(loads, pitch, dither, memory=200)
        assert found["uncertainty"][-1].min() > 0.5
        assert found["ready"][200:].all()
        assert np.linalg.norm(found["response"][-1] - RESPONSES) < 0.7 * np.linalg.norm(RESPONSES)

    def test_the_predictor_learns_on_while_the_response_stays(self):
        loads, pitch = recording(3000)
        loads[1000:], pitch[1000:] = recording(2000, shake=0)[0].conj(), 0  # The other way round.
        excited = {"excitation": 1.0 * (np.arange(3000) < 990)}
        found = identified(loads, pitch, excited, memory=300)
        assert (found["response"][1000:] == found["response"][-1]).all()
        first = as_complex(found["predictor"][:, 1, :, 0])
        assert (first[999], first[-1]) == pytest.approx((POLES[1], POLES[1].conj()), abs=0.12)

    @pytest.mark.parametrize("size", [1e3, -1e200, np.nan, np.inf])
    @pytest.mark.parametrize("tick", [0, 3, 11, 12, 40, 500])
    def test_a_spike_is_neither_learnt_nor_passed_on(self, tick, size):
        loads, pitch = recording(1500)
        loads[tick, 1] = size
        found = identified(loads, pitch)
        np.testing.assert_allclose(found["response"][-1], RESPONSES, atol=0.12)
        assert abs(found["disturbance"]).max() < 25
        assert found["ready"][200:].all()

    def test_a_lasting_jump_becomes_the_new_mean(self):
        loads, pitch = recording(1000)
        loads[600:] += 1e4
        found = identified(loads, pitch)
        assert abs(found["disturbance"]).max() < 25
        assert np.flatnonzero(~found["ready"][200:])[[0, -1]].tolist() == [405, 405 + TAPS + ORDER]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_law_makes_the_first_move_of_the_least_squares_plan(seed):
    rng = np.random.default_rng(seed)
    response, predictor = 1e5 * rng.normal(size=(2, TAPS)), noise(rng, 2, ORDER) / ORDER
    disturbance, sent, effort = 1e5 * noise(rng, 12, 2, ORDER), noise(rng, 12, 2), [0.1, 30]
    pitch = run_block(
        PredictiveControl(horizon=HORIZON, effort=3 * np.array(effort)),
        response=[response] * 12,
        predictor=[as_parts(predictor, 1)] * 12,
        disturbance=as_parts(disturbance, 2),
        sent=as_parts(sent),
        weight=[3.0] * 12,
    )["pitch"]
    for tick, mode in np.ndindex(8, 2):
        now = tick + 4
        history = sent[now - 1 :: -1, mode]
        expected = predictive.first_move(
            response[mode], predictor[mode], disturbance[now, mode], history, HORIZON, effort[mode]
        )
        assert as_complex(pitch[now, mode]) == pytest.approx(expected, rel=1e-9)


def test_the_damper_is_a_high_pass_over_the_response_and_survives_a_spike():
    def damped(loads):
        block = CollectiveDamper(gain=0.3, washout=20, limit=0.5)
        return run_block(block, 1, loads=loads, response=[RESPONSES] * 300, pressure=2)["y"]

    loads = 9 + np.random.default_rng(0).normal(size=(300, 2))
    collective = loads.mean(axis=1)
    expected = 0.3 / (2 * 4) * signal.lfilter([1, -1], [1, -0.95], collective - collective[0])
    np.testing.assert_allclose(damped(loads), expected, atol=1e-14)
    for spike in (1e200, np.nan):
        loads[100, 0] = spike
        assert abs(damped(loads)).max() <= 0.5
        np.testing.assert_allclose(damped(loads)[200:], expected[200:], atol=1e-3)


def weights(loads, disturbance):
    history = np.zeros((len(loads), 2, ORDER), complex)
    history[:, :, 0] = disturbance
    block = FatigueWeight(recent=5, memory=50)
    return run_block(block, 1, loads=loads, disturbance=as_parts(history, 2))["y"]


@pytest.mark.parametrize("gustiness", [0.01, 1, 3])
def test_the_weight_follows_its_formula_and_survives_a_spike(gustiness):
    rng, size = np.random.default_rng(0), np.repeat([1, 0.7, 1.4, 0.1, 1, 1], 100)[:, None]
    loads, disturbance = 9 + gustiness * size * rng.normal(size=(600, 2)), size * noise(rng, 600, 2)
    collective = predictive.less_mean(loads.mean(axis=1), loads[0].mean(), 1 / 50)
    squares = collective**2 + 2 * (abs(disturbance) ** 2).sum(axis=1)
    recent, usual = (predictive.running_mean(squares, 1 / ticks) for ticks in (5, 50))
    with np.errstate(divide="ignore"):
        steadiness = np.sqrt(usual / 5 / predictive.running_mean(collective**2, 1 / 50))
    expected = ((recent / usual).clip(0.3, 4) * steadiness.clip(1, 3)) ** 2
    np.testing.assert_allclose(weights(loads, disturbance), expected)
    for spike in (1e200, np.nan):
        loads[150, 0] = spike
        np.testing.assert_allclose(weights(loads, disturbance)[500:], expected[500:], rtol=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_the_limiter_keeps_its_limits_and_causes_no_collective_pitch(seed):
    rng = np.random.default_rng(seed)
    u = np.repeat(rng.normal(size=(40, 3)), 30, axis=0)
    u, room = u - u.mean(axis=1, keepdims=True), np.repeat(rng.uniform(-0.3, 1.5, 40), 30)
    y = run_block(PitchLimiter(limit=1, rate_limit=10), 100, u=u, room=room)["y"]
    assert abs(y).max() == pytest.approx(1)
    assert abs(np.diff(y, axis=0)).max() == pytest.approx(0.1)
    assert abs(y.sum(axis=1)).max() < 1e-14
    scale = np.min([np.ones(len(u)), 1 / abs(u).max(1), room.clip(0) / -u.min(1)], axis=0)
    np.testing.assert_allclose(y[29::30], (scale[:, None] * u)[29::30], atol=1e-15)


def test_the_limiter_returns_to_zero_if_its_input_is_not_finite():
    u = [[0.1, -0.1, 0], [0.2, -0.2, 0], [1, np.nan, 0], [np.inf, 0, 0]]
    y = run_block(PitchLimiter(limit=1, rate_limit=10), 100, u=u)["y"]
    np.testing.assert_allclose(y[:, 0], [0.1, 0.2, 0.1, 0], atol=1e-15)


def supervised(size, room=1.0, identification=30):
    """A turn is 10 s. `size` and `room` have a value for each turn."""
    turns = np.arange(10 * len(size)) // 10
    azimuth = np.arange(len(turns)) * np.pi / 5 + 0.1
    loads = np.asarray(size)[turns, None] * np.outer(np.sin(azimuth), [1, -1])
    block = PitchSupervisor(identification=identification, excitation=0.1, dither=0.01, fade=1)
    room = np.broadcast_to(room, len(size))[turns]
    inputs = {"loads": loads, "modes": loads, "azimuth": azimuth, "room": room}
    return run_block(block, 1, ready=np.ones(len(turns), bool), **inputs)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*control (never|was)")
class TestSupervisor:
    def test_identifies_only_where_there_is_room_and_then_fades_in(self):
        found = supervised(np.ones(13), [1, 1, 1, 1, 0.05, 0.05, 1, 1, 1, 0.05, 0, 1, 1])
        expected = [STOPPED] * 3 + [IDENTIFYING] + [BELOW_RATED] * 2 + [IDENTIFYING] * 2
        expected += [ACTIVE, ACTIVE, BELOW_RATED, ACTIVE, ACTIVE]
        assert found["status"].tolist() == np.repeat(expected, 10).tolist()
        shakes = {IDENTIFYING: 0.1, ACTIVE: 0.01}
        assert found["shake"].tolist() == [shakes.get(status, 0) for status in found["status"]]
        ramp = np.arange(1, 11) / 10
        share = np.r_[np.zeros(80), ramp, np.ones(10), 1 - ramp, ramp, np.ones(10)]
        np.testing.assert_allclose(found["share"], share, atol=1e-12)

    def test_a_rising_wind_only_interrupts_control(self):
        status = supervised(np.repeat([1, 2, 4, 8], 12))["status"][::10]
        assert np.flatnonzero(status == DIVERGED).tolist() == [
            first + turn for first in (15, 27, 39) for turn in range(4)
        ]
        assert status[-1] == ACTIVE

    def test_it_watches_the_loads_before_it_acts_even_with_a_model(self):
        status = supervised(np.ones(12), np.repeat([0, 1], 6), identification=0)["status"][::10]
        assert status[5:].tolist() == [BELOW_RATED] + [SETTLING] * 3 + [ACTIVE] * 3

    def test_a_long_wait_for_wind_gives_no_warning_once_control_has_started(self, recwarn):
        status = supervised(np.ones(60), np.repeat([0, 1], 30), identification=0)["status"]
        assert status[-1] == ACTIVE
        assert [str(warning.message) for warning in recwarn] == []

    def test_a_spike_before_control_does_not_hide_growth(self):
        size = np.repeat([1.0, 2], 10)
        size[4] = 1e3
        assert DIVERGED in supervised(size)["status"]

    def test_gusts_during_a_lull_are_not_its_fault(self):
        size, room = np.ones((2, 30))
        size[10:15], room[9:16] = 2, 0
        assert DIVERGED not in supervised(size, room)["status"]

    def test_it_gives_up_when_control_has_raised_the_loads_twice(self):
        size = np.ones(40)
        size[10:13] = size[20:23] = 2
        status = supervised(size)["status"][::10]
        assert set(status[17:23]) == {ACTIVE}
        assert set(status[23:]) == {DIVERGED}


MODEL = {"response": np.ones((3, 2, 4)), "predictor": np.ones((3, 2, 2, 8))}
MODEL |= {"disturbance": MODEL["predictor"], "sent": np.ones((3, 2, 2))}
SIGNALS = {"loads": np.ones((3, 2, 2)), "pitch": np.ones((3, 2, 2))}


@pytest.mark.parametrize(
    ("block", "inputs", "cause"),
    [
        (BladeModes(), {"u": np.ones((3, 1))}, "one blade has no mode"),
        (InverseBladeModes(blades=3), {"u": np.ones((3, 2, 2))}, "must have 1 rows for 3 blades"),
        (ModeIdentifier(), SIGNALS | {"pitch": np.ones((3, 1, 2))}, "pitch has 1 modes"),
        (ModeIdentifier(initial=[1, 2]), SIGNALS, r"shape \[2\], but this needs \[2, 30\]"),
        (ModeIdentifier(memory=100), SIGNALS, "`memory` is too short"),
        (PredictiveControl(effort=[1, 2, 3]), MODEL, "3 values, for 2 modes"),
        (PredictiveControl(), MODEL | {"sent": np.ones((3, 1, 2))}, "sent has 1 modes"),
        (PredictiveControl(), MODEL | {"disturbance": np.ones((3, 2, 2, 7))}, "do not belong"),
    ],
)
def test_what_does_not_fit_is_refused(block, inputs, cause):
    with pytest.raises(GraphError, match=cause):
        run_block(block, 1, **inputs)
