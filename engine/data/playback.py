"""Places the rows of a recording on the ticks of a rate."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..timing import Rate
from ..units import Quantity, parse_unit

_SLACK = 1e-6  # Of a tick: a row this close to a tick is on it.


@dataclass(frozen=True)
class Stamps:
    """Each row's time in seconds, and by how much rounding may have moved it."""

    times: NDArray[Any]
    doubt: NDArray[Any] | float = 0.0
    #: If the times are multiples of a stated step: by how much that step may have been rounded.
    step_doubt: float = 0.0

    def on_ticks(self, rate: Rate) -> tuple[NDArray[Any], int]:
        """Each row's time in ticks, and for how many ticks there is data.

        The last row lasts as long as the one before it.
        """
        dt = float(rate.period)
        ticks = (self._unrounded(dt) - float(rate.offset)) / dt
        ticks = np.where(_are_whole(ticks), np.rint(ticks), ticks)
        end = 2 * ticks[-1] - ticks[-2] if len(ticks) > 1 else ticks[-1] + 1
        return ticks, max(0, math.ceil(end - _SLACK))

    def _unrounded(self, dt: float) -> NDArray[Any]:
        """The times that the written ones were rounded from, if they all fit a grid of the ticks.

        A 160 Hz file with four decimals says 0.0063 for 0.00625. Taken at its word, that row would
        come just after its tick, and the tick would repeat the row before.
        """
        times, gaps = self.times, np.diff(self.times)
        if len(times) < 3 or _are_whole(times / dt).all():
            return times
        usual = gaps[gaps <= 2.01 * np.median(gaps)].mean()  # Rows may be missing.
        whole = dt * round(usual / dt) if usual > dt else dt / round(dt / usual)
        if self.step_doubt and abs(usual - whole) <= min(self.step_doubt, 0.01 * whole):
            return np.asarray(np.arange(len(times)) * whole)
        if np.ptp(gaps) < _SLACK * gaps[0]:
            return times
        for step in (whole, dt):
            places = np.rint(times / step)
            fits = abs(times - places * step) <= np.minimum(self.doubt, 0.45 * step)
            # A few coarse times, such as 0, 1, 3, are more likely meant as written.
            telling = len(times) >= 16 or np.max(self.doubt) < step / 10
            if telling and fits.all() and np.diff(places).all():
                return np.asarray(places * step)
        return times


def stamps(times: NDArray[Any], unit: str) -> Stamps:
    """Rising times as a file gives them, counted from the first."""
    scale = float((Quantity(1.0) * parse_unit(unit.removesuffix("onds"))).to("s"))
    decimals = next((n for n in range(12) if np.array_equal(np.round(times, n), times)), 12)
    # Six significant digits, as %g and float32 keep; but a date in seconds needs all of its own.
    relative = 5e-6 if abs(times[0]) < 1e5 else 1e-15
    doubt = 1.01 * 10.0**-decimals + relative * (abs(times) + abs(times[0]))
    return Stamps((times - times[0]) * scale, doubt * scale)


def _are_whole(numbers: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(abs(numbers - np.rint(numbers)) < _SLACK)
