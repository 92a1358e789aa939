"""Linear systems, the notch and the PI controller, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import signal

from rategraph.blocks import PI, Notch, StateSpace, TransferFunction
from rategraph.engine import BadValue, GraphError
from rategraph.engine.testing import run_block

U = np.random.default_rng(1).normal(size=(400, 2))


def y(block, rate=200, **given):
    return run_block(block, rate, **given)["y"]


@pytest.mark.parametrize("seed", range(12))
def test_a_random_discrete_transfer_function_is_lfilter(seed):
    rng = np.random.default_rng(seed)
    order = seed % 4
    den = 3 * np.atleast_1d(np.poly(rng.uniform(-0.9, 0.9, order)))
    num = rng.normal(size=rng.integers(1, order + 2))
    expected = signal.lfilter(np.pad(num, (len(den) - len(num), 0)), den, U, axis=0)
    actual = y(TransferFunction(num=[0, *num], den=den, domain="z"), u=U)
    np.testing.assert_allclose(actual, expected, atol=1e-11)


@pytest.mark.parametrize(("method", "scipy_method"), [("zoh", "zoh"), ("tustin", "bilinear")])
@pytest.mark.parametrize(
    ("num", "den"), [([1], [1, 0]), ([2, 1], [1, 30]), ([5, 900], [2, 40, 900]), ([1], [1, 0, 0])]
)
def test_a_continuous_transfer_function_is_sampled_as_scipy_does(num, den, method, scipy_method):
    (b,), a, _ = signal.cont2discrete((num, den), 0.005, scipy_method)
    actual = y(TransferFunction(num=num, den=den, domain="s", method=method), u=U)
    np.testing.assert_allclose(actual, signal.lfilter(b, a, U, axis=0), atol=1e-10)


def test_a_slow_filter_of_high_order_stays_exact_when_sampled_fast():
    num, den = signal.butter(8, 2 * np.pi, analog=True)
    t = np.arange(20_000) / 2000
    residues, poles, _ = signal.residue(num, np.r_[den, 0])
    expected = (np.exp(np.outer(t, poles)) @ residues).real
    actual = y(TransferFunction(num=num, den=den, domain="s"), 2000, u=1, samples=len(t))
    np.testing.assert_allclose(actual, expected, atol=1e-9)


@pytest.mark.parametrize(("domain", "method"), [("z", "zoh"), ("s", "zoh"), ("s", "tustin")])
def test_state_space_is_dlsim(domain, method):
    rng = np.random.default_rng(2)
    a, b, c, d = (rng.normal(size=shape) / 4 for shape in ((3, 3), (3, 2), (4, 3), (4, 2)))
    start = [0, 0, 0] if method == "tustin" else [1, 2, 3]
    system = (a, b, c, d, 0.005)
    if domain == "s":
        system = signal.cont2discrete(system[:4], 0.005, method.replace("tustin", "bilinear"))
    actual = y(StateSpace(A=a, B=b, C=c, D=d, domain=domain, method=method, initial=start), u=U)
    np.testing.assert_allclose(actual, signal.dlsim(system, U, x0=start)[1], atol=1e-11)


def test_tustin_starts_from_the_initial_state():
    block = StateSpace(A=-50, B=1, C=1, domain="s", method="tustin", initial=2)
    np.testing.assert_allclose(y(block, 100, u=[0, 0, 0]), [2, 1.2, 0.72])


@pytest.mark.parametrize(
    "plant",
    [
        "{type: TransferFunction, num: [1], den: [1, 0], domain: s}",
        "{type: StateSpace, A: 0, B: 1, C: 1, domain: s}",
        "{type: StateSpace, A: [[1, 0], [0, 0]], B: [0.5, 0], C: [1, 0], D: 0, domain: z}",
    ],
)
def test_a_strictly_proper_system_closes_a_loop(simulate, plant):
    text = f"""
        rates: {{main: 2 Hz}}
        blocks:
          one: {{type: Constant, value: 1}}
          error: {{type: Sum, signs: +-}}
          plant: {plant}
        wires: [one -> error.u1 -> plant -> error.u2]
        log: {{y: plant}}
    """
    np.testing.assert_allclose(simulate(text, 2)["y"].values, [0, 0.5, 0.75, 0.875])


def test_impossible_systems_are_refused():
    with pytest.raises(BadValue, match="higher degree"):
        TransferFunction(num=[1, 0], den=[0, 1], domain="s")
    with pytest.raises(BadValue, match="needs the parameter 'domain'"):
        TransferFunction(num=[1], den=[1, 1])
    with pytest.raises(BadValue, match=r"C must have shape \[1, 2\], but has \[1, 3\]"):
        StateSpace(A=np.eye(2), B=[1, 0], C=[1, 0, 0], domain="z")
    with pytest.raises(BadValue, match="D must have shape"):
        StateSpace(A=np.eye(2), B=np.eye(2), C=np.eye(2), D=1, domain="z")


@pytest.mark.parametrize(("frequency", "damping", "depth"), [(8, 0.5, 0), (99, 0.1, 0.2)])
def test_notch_is_the_prewarped_tustin_filter(frequency, damping, depth):
    w = 400 * np.tan(np.pi * frequency / 200)
    b, a = signal.bilinear([1, 2 * depth * damping * w, w * w], [1, 2 * damping * w, w * w], 200)
    expected = signal.lfilter(b, a, U, axis=0)
    fixed = Notch(frequency=frequency, damping=damping, depth=depth)
    np.testing.assert_allclose(y(fixed, u=U), expected, atol=1e-10)
    following = Notch(harmonic=2, damping=damping, depth=depth)
    np.testing.assert_allclose(y(following, u=U, speed=-np.pi * frequency), expected, atol=1e-10)


def test_notch_follows_a_changing_speed_and_passes_everything_when_it_cannot():
    speed = np.linspace(15, 35, 4000)
    ripple = np.sin(2 * np.cumsum(speed) / 200)
    assert abs(y(Notch(harmonic=2), u=3 + ripple, speed=speed)[200:] - 3).max() < 0.01
    for unusable in (0, 400):
        np.testing.assert_array_equal(y(Notch(harmonic=2), u=U, speed=unusable), U)
    with pytest.raises(GraphError, match="input 'speed' is missing"):
        y(Notch(harmonic=2), u=U)


def test_pi_is_kp_plus_a_forward_euler_integral():
    assert y(PI(kp=1, ki=2), u=[1, 1, 1]) == pytest.approx([1, 1.01, 1.02])
    expected = [1, 2] * U + 3 * (np.cumsum(U, axis=0) - U) / 200
    np.testing.assert_allclose(y(PI(kp=[1, 2], ki=3), u=U), expected, atol=1e-13)


@pytest.mark.parametrize("kp", [0, 0.5, 5])
def test_pi_leaves_its_limit_as_soon_as_the_error_turns(kp):
    out = y(PI(kp=kp, ki=10, limit=1), u=[1] * 2000 + [-0.1] * 3)
    assert out[1999] == 1
    assert out[2001] < 1


def test_pi_limits_the_vectors_length_and_still_turns_towards_the_error():
    out = y(PI(kp=0.1, ki=5, limit=1), u=[[3, 4]] * 400 + [[-4, 3]] * 400)
    assert np.linalg.norm(out, axis=1).max() <= 1 + 1e-15
    np.testing.assert_allclose(out[[399, 799]], [[0.6, 0.8], [-0.8, 0.6]], atol=1e-9)


def test_pi_switches_on_and_off_without_a_jump_and_starts_afresh():
    enable = np.repeat([0, 1, 0, 1], 400)
    out = y(PI(kp=2, ki=1), u=1, enable=enable)
    assert not out[:401].any()
    assert abs(np.diff(out)).max() < 0.03
    assert out[799] == pytest.approx(2 + 399 / 200)
    assert not out[1002:1201].any()
    np.testing.assert_allclose(out[1200:], out[400:800])
