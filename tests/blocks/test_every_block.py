"""What holds for the whole library."""

import numpy as np
import pytest

from rategraph import blocks
from rategraph.engine.testing import run_block

from support import GRAPHS

RNG = np.random.default_rng(5)
PAIR, OTHER = RNG.normal(size=(2, 120, 2))
ANGLE = np.cumsum(RNG.uniform(0.3, 0.4, 120))
ENABLE = np.arange(120) % 90 > 5
CASES = {
    "Aerodynamics": (
        {"radius": 1, "arm": 0.7, "area": 0.2, "lift_slope": 5, "drag": 0.01, "inflow_lag": 0.1},
        {"wind": 5 + PAIR, "pitch": OTHER / 9, "speed": ANGLE},
    ),
    "BladeWind": (
        {"blades": 2, "shadow": 0.2},
        {"ring": RNG.normal(size=(120, 13)), "azimuth": ANGLE},
    ),
    "Clock": ({}, {}),
    "Coleman": ({"harmonic": 2}, {"loads": PAIR, "azimuth": ANGLE}),
    "Constant": ({"value": [1, 2]}, {}),
    "Delay": ({"samples": 3}, {"u": PAIR}),
    "Drivetrain": ({"inertia": 0.01, "load": 0.01}, {"torque": ANGLE}),
    "Excitation": ({"width": 2, "amplitude": 1, "stop": 0.4}, {}),
    "FromFile": (
        {
            "path": GRAPHS / "examples" / "three_blades.csv",
            "columns": "Azimuth",
            "interpolation": "linear",
        },
        {},
    ),
    "Gain": ({"gain": PAIR[:2]}, {"u": PAIR}),
    "Inflow": ({"grid": "lidar"}, {"speed": 5}),
    "Integrator": ({}, {"u": PAIR}),
    "InverseColeman": ({"blades": 3}, {"u": PAIR, "azimuth": ANGLE}),
    "MarkovIdentifier": (
        {"past_window": 3, "regularization": 0.01},
        {"pitch": PAIR, "loads": OTHER, "azimuth": ANGLE},
    ),
    "Noise": ({}, {}),
    "Notch": ({"harmonic": 2}, {"u": PAIR, "speed": ANGLE}),
    "PI": ({"kp": 1, "ki": 50, "limit": 1, "fade": 0.02}, {"u": PAIR, "enable": ENABLE}),
    "Quantizer": ({"step": 0.1}, {"u": PAIR}),
    "RateLimiter": ({"limit": 99}, {"u": PAIR}),
    "RateTransition": ({"mode": "mean"}, {"u": PAIR}),
    "RepetitiveControl": (
        {"limit": 0.5},
        {
            "loads": PAIR,
            "azimuth": ANGLE,
            "enable": ENABLE,
            "markov": RNG.normal(size=(120, 2, 16)) / 9,
        },
    ),
    "Saturation": ({"upper": 0.5}, {"u": PAIR}),
    "Sine": ({"frequency": 3.3}, {}),
    "StateSpace": (
        {"A": PAIR[:2], "B": PAIR[2:4], "C": OTHER[:3], "D": PAIR[:3], "domain": "s"},
        {"u": PAIR},
    ),
    "Step": ({"time": 0.1}, {}),
    "Sum": ({"signs": "+-"}, {"u1": PAIR, "u2": OTHER}),
    "TransferFunction": ({"num": [1, 2, 3], "den": [1, 9, 99], "domain": "s"}, {"u": PAIR}),
    "UnitDelay": ({}, {"u": PAIR}),
}
# These need a graph around them, and are compared in the tests of the shipped graphs.
IN_GRAPHS = {
    "DaqIn",
    "DaqOut",
    "Encoder",
    "ServoIn",
    "ServoOut",
    "Trip",
    "Inport",
    "Outport",
    "Subsystem",
}


@pytest.mark.parametrize("name", sorted(set(blocks.__all__) - IN_GRAPHS))
def test_compiled_equals_interpreted_bit_for_bit(name):
    parameters, inputs = CASES[name]
    block = getattr(blocks, name)(**parameters)
    compiled, interpreted = (
        run_block(block, 200, samples=120, interpret=interpret, **inputs)
        for interpret in (False, True)
    )
    for port, values in compiled.items():
        assert values.any()
        assert values.tobytes() == interpreted[port].tobytes()
