"""The library beside NumPy, SciPy and python-control. Worked values are in test_library.yaml."""

import itertools
import operator

import control
import numpy as np
import pytest
from scipy import interpolate, linalg, signal

from rategraph import blocks
from rategraph.engine import BadValue, GraphError
from rategraph.engine.testing import run_block

RNG = np.random.default_rng(11)
U, V = RNG.normal(size=(2, 300, 2))
TIME = np.arange(300) / 100


def output(block, **inputs):
    return run_block(block, 100, samples=300, **inputs)["y"]


def close(expected):
    return pytest.approx(np.asarray(expected), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("sweep", ["linear", "logarithmic"])
def test_chirp(sweep):
    block = blocks.Chirp(first=1, last=20, duration=2, sweep=sweep, start=0.5, amplitude=3)
    expected = 3 * signal.chirp(TIME - 0.5, 1, 2, 20, sweep, phi=-90)
    assert output(block) == close(expected * (abs(TIME - 1.5) <= 1))


@pytest.mark.parametrize("order", range(2, 33))
def test_prbs(order):
    expected = 2.0 * signal.max_len_seq(order, length=150)[0].repeat(2) - 1
    assert output(blocks.PRBS(order=order, hold="20 ms")).tolist() == expected.tolist()


NUMPY = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "atan2": "arctan2"}


@pytest.mark.parametrize("name", vars(blocks.Math)["function"].choices)
def test_functions(name):
    function = getattr(np, NUMPY.get(name, name))
    first = {"asin": np.tanh(U), "acos": np.tanh(U)}.get(name, U)
    first = abs(U) if name in ("sqrt", "log", "log10", "power") else first
    inputs = {"u1": first, "u2": V} if getattr(function, "nin", 1) == 2 else {"u": first}
    assert output(blocks.Math(function=name), **inputs) == close(function(*inputs.values()))


def test_angles():
    angle = np.cumsum(2.9 * np.tanh(U + 1), axis=0)
    wrapped = output(blocks.WrapAngle(), u=angle)
    assert wrapped == close(np.angle(np.exp(1j * angle)))
    assert output(blocks.WrapAngle(start=0), u=angle) == close(angle % (2 * np.pi))
    assert output(blocks.UnwrapAngle(), u=wrapped) == close(np.unwrap(wrapped, axis=0))


@pytest.mark.parametrize(
    ("sign", "name"),
    [("<", "lt"), ("<=", "le"), (">", "gt"), (">=", "ge"), ("==", "eq"), ("!=", "ne")],
)
def test_compare(sign, name):
    a, b, compare = U.round(), V.round(), getattr(operator, name)
    assert (output(blocks.Compare(operator=sign), u1=a, u2=b) == compare(a, b)).all()
    assert (output(blocks.Compare(operator=sign, to=1), u=a) == compare(a, 1)).all()


@pytest.mark.parametrize("name", ["and", "or", "xor", "nand", "nor"])
def test_logic(name):
    rows = np.array(list(itertools.product([False, True], repeat=3)))
    expected = getattr(np, f"logical_{name.removeprefix('n')}").reduce(rows, 1) ^ (name[0] == "n")
    ports = {f"u{n + 1}": rows[:, n] for n in range(3)}
    assert (run_block(blocks.Logic(operator=name, inputs=3), **ports)["y"] == expected).all()
    assert (run_block(blocks.Logic(operator=name, inputs=1), u=rows)["y"] == expected).all()
    assert (run_block(blocks.Logic(operator="not"), u=rows)["y"] == ~rows).all()


def test_fir():
    taps = signal.firwin(9, 0.3)
    assert output(blocks.FIR(taps=taps), u=U) == close(signal.lfilter(taps, 1, U, axis=0))


@pytest.mark.parametrize(
    ("band", "cutoff"),
    [("lowpass", 5), ("highpass", 5), ("bandpass", [5, 9]), ("bandstop", [5, 9])],
)
def test_butterworth_has_the_gain_of_its_closed_form(band, cutoff):
    block = blocks.Butterworth(band=band, cutoff=cutoff, order=3)
    impulse = run_block(block, 100, u=signal.unit_impulse(4000))["y"]
    w, edges = np.tan(np.pi * np.arange(1, 2000) / 4000), np.tan(np.pi * np.ravel(cutoff) / 100)
    ratio = w / edges[0] if edges.size == 1 else (w**2 - edges.prod()) / (w * np.ptp(edges))
    passed = 1 / (1 + ratio**6)
    expected = passed if band in ("lowpass", "bandpass") else 1 - passed
    assert abs(np.fft.rfft(impulse)[1:-1]) ** 2 == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("length", [1, 2, 7, 63, 64])
def test_moving_mean_and_rms(length):
    spiked = U.copy()
    spiked[20] = 1e30
    windows = [spiked[max(0, k - length + 1) : k + 1] for k in range(300)]
    mean = output(blocks.Moving(samples=length), u=spiked)
    rms = output(blocks.Moving(statistic="rms", window=length / 100), u=spiked)
    assert mean == close([window.mean(0) for window in windows])
    assert rms == close([np.sqrt((window**2).mean(0)) for window in windows])


def test_derivative_and_pid_are_their_sampled_transfer_functions():
    num, den, _ = signal.cont2discrete(([1, 0], [0.05, 1]), 0.01, "backward_diff")
    slope = signal.lfilter(num[0], den, U, axis=0)
    assert output(blocks.Derivative(tau=0.05), u=U) == close(slope)
    integral = signal.lfilter([0, 0.01], [1, -1], U, axis=0)
    pid = blocks.PID(kp=2, ki=3, kd=0.4, tau=0.05)
    assert output(pid, u=U) == close(2 * U + 3 * integral + 0.4 * slope)


def test_kalman_filter_is_the_textbook_recursion_and_reaches_the_riccati_solution():
    a, b = np.array([[0.9, 0.2, 0], [0, 0.8, 0.1], [0.1, 0, 0.7]]), RNG.normal(size=(3, 2))
    c, d = RNG.normal(size=(2, 3)), RNG.normal(size=(2, 2))
    q, r = np.diag([0.1, 0.2, 0.3]), np.array([[0.5, 0.1], [0.1, 0.4]])
    block = blocks.KalmanFilter(A=a, B=b, C=c, D=d, Q=np.diag(q), R=r, P=4, domain="z")
    out = run_block(block, measured=V, u=U)
    x, p, estimates = np.zeros(3), 4 * np.eye(3), []
    for u, measured in zip(U, V, strict=True):
        gain = p @ c.T @ np.linalg.inv(c @ p @ c.T + r)
        estimates.append(x + gain @ (measured - c @ x - d @ u))
        x, p = a @ estimates[-1] + b @ u, a @ (p - gain @ c @ p) @ a.T + q
    assert out["y"] == close(estimates)
    assert a @ out["covariance"][-1] @ a.T + q == close(linalg.solve_discrete_are(a.T, c.T, q, r))


def test_a_continuous_kalman_model_gets_the_noise_of_a_period():
    dt = 0.01
    block = blocks.KalmanFilter(A=[[0, 1], [0, 0]], C=[1, 0], Q=[0, 50], R=1e-4, domain="s")
    after = run_block(block, 100, measured=U[:, 0])["covariance"][-1]
    a, q = np.array([[1, dt], [0, 1]]), 50 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    assert a @ after @ a.T + q == close(linalg.solve_discrete_are(a.T, [[1], [0]], q, [[1e-4]]))


def test_lookups():
    rows, columns, values = [-1, -0.2, 0.5, 1], [-1, 0, 2], RNG.normal(size=(4, 3))
    line = {"breakpoints": rows, "values": values[:, 0]}
    assert output(blocks.Lookup1D(**line), u=U) == close(np.interp(U, rows, values[:, 0]))
    held = interpolate.interp1d(rows, values[:, 0], "previous")(U.clip(-1, 1))
    assert output(blocks.Lookup1D(**line, interpolation="hold"), u=U) == close(held)
    surface = interpolate.RegularGridInterpolator((rows, columns), values, "linear", False, None)
    table = {"rows": rows, "columns": columns, "values": values}
    assert output(blocks.Lookup2D(**table, extrapolation="linear"), u1=U, u2=V) == close(
        surface((U, V))
    )
    assert output(blocks.Lookup2D(**table), u1=U, u2=V) == close(
        surface((U.clip(-1, 1), V.clip(-1, 2)))
    )


NUM, DEN = [2, 6], [1, 3, 2]


@pytest.mark.parametrize("kind", [blocks.TransferFunction, blocks.StateSpace])
@pytest.mark.parametrize(
    "system",
    [
        signal.lti(NUM, DEN),
        signal.lti([-3], [-1, -2], 2),
        signal.lti(NUM, DEN).to_ss(),
        signal.lti(NUM, DEN).to_ss().to_discrete(0.01),
        control.tf(NUM, DEN),
        control.ss(control.tf(NUM, DEN)),
        control.tf(NUM, DEN).sample(0.01),
    ],
    ids=lambda system: type(system).__name__,
)
def test_linear_blocks_take_systems(kind, system):
    expected = 3 - 4 * np.exp(-TIME) + np.exp(-2 * TIME)
    assert output(kind(system), u=1) == pytest.approx(expected, abs=1e-9)


def test_a_system_that_does_not_fit_is_refused():
    with pytest.raises(GraphError, match=r"made for a period of 0\.5 s, but runs at 100 Hz"):
        output(blocks.TransferFunction(control.tf([1], [1, 0], 0.5)), u=1)
    with pytest.raises(BadValue, match="use a StateSpace"):
        blocks.TransferFunction(control.ss(-1, [[1, 1]], 1, 0))
    with pytest.raises(BadValue, match="not a linear system"):
        blocks.StateSpace([1, 2])
