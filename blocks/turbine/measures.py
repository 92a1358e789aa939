"""Measures of the loads and of a response that several blocks of the predictive law take."""

from typing import Any


def blade_mean(loads: Any) -> float:
    mean = 0.0
    for blade in range(loads.size):
        mean += loads[blade] / loads.size
    return mean


def step_response(taps: Any) -> tuple[float, float]:
    """Returns the peak, with its sign, and the final value of an FIR's step response."""
    step = peak = 0.0
    for tap in taps:
        step += tap
        if abs(step) > abs(peak):
            peak = step
    return peak, step
