"""Figures of merit for a rotor's loads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rategraph.engine import Signal

Array = NDArray[Any]


def since(signal: Signal, start: float) -> Array:
    return signal.values[signal.time >= start]


def variance(values: Array) -> float:
    """Each column's variance over time, averaged over the columns."""
    return float(np.var(values, axis=0).mean())


def periodic_share(loads: Array, azimuth: Array, harmonics: Sequence[int]) -> float:
    """The share of the variance that ideal cancellation of these harmonics would remove.

    That is what a least-squares fit of constant sinusoids of the measured azimuth explains.
    """
    waves = [wave(n * azimuth) for n in harmonics for wave in (np.sin, np.cos)]
    basis = np.column_stack([*waves, np.ones_like(azimuth)])
    rest = loads - basis @ np.linalg.lstsq(basis, loads, rcond=None)[0]
    return 1 - variance(rest) / variance(loads)
