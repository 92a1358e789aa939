"""Transforms between the blades and their modes: a Fourier transform over the blades."""

import math
from typing import Any

import numpy as np

from rategraph.engine import BadValue, Derived, Input, Output, Parameter

from ..support.exportable import Exportable


class _Transform(Exportable):
    static = True

    collective = Parameter(False, dtype=bool, doc="whether mode 0, the blades' mean, is included")

    waves = Derived("for each mode, the real and the imaginary part of exp(-j 2π m b / B)")

    def _mode_numbers(self, blades: int) -> Any:
        return np.arange(0 if self.collective else 1, blades // 2 + 1)

    def _set_waves(self, blades: int) -> None:
        if blades == 1 and not self.collective:
            raise BadValue("one blade has no mode but the collective", "set `collective: true`")
        steps = np.outer(self._mode_numbers(blades), np.arange(blades)) % blades
        angles = math.tau * steps / blades
        # Exact zeros keep mode 0 and mode B/2 real.
        sines = np.where(2 * steps % blades == 0, 0.0, np.sin(angles))
        self.waves = np.stack([np.cos(angles), -sines], axis=1)


class BladeModes(_Transform):
    """Splits a value on each of B blades into the modes m = 1 ... B/2, which turn with the rotor.

    y_m = (1/B) Σ u_b exp(-j 2π m b / B),    b = 0 ... B - 1

    Each row of y is a mode's real and imaginary part. With `collective`, mode 0 is the first row.
    On a rotor of equal blades, the pitch in one mode changes only the load in that mode.
    """

    u = Input(shape=(None,), doc="one element for each blade")
    y = Output(shape=lambda block: (len(block._mode_numbers(block.u.size)), 2), unit=u)

    def prepare(self) -> None:
        self._set_waves(self.u.size)

    def output(self) -> None:
        for mode in range(len(self.y)):
            for part in range(2):
                total = 0.0
                for blade in range(self.u.size):
                    total += self.waves[mode, part, blade] * self.u[blade]
                self.y[mode, part] = total / self.u.size


class InverseBladeModes(_Transform):
    """Joins modes, as BladeModes gives them, into a value for each of B blades.

    y_b = Σ c_m Re(u_m exp(j 2π m b / B)),    where c_m is 1 for m = 0 and m = B/2, and else 2

    Without `collective`, the elements of y add up to 0.
    """

    blades = Parameter(dtype=int, at_least=1, doc="B, the number of blades")
    u = Input(shape=(None, 2), doc="a row for each mode")
    y = Output(shape=lambda block: (block.blades,), unit=u)

    def prepare(self) -> None:
        self._set_waves(self.blades)
        modes = self._mode_numbers(self.blades)
        if len(self.u) != len(modes):
            cause = f"u must have {len(modes)} rows for {self.blades} blades, but has {len(self.u)}"
            raise BadValue(cause, "give `blades` and `collective` as for BladeModes", field="u")
        is_real = 2 * modes % self.blades == 0
        self.waves = self.waves * np.where(is_real, 1.0, 2.0)[:, None, None]

    def output(self) -> None:
        for blade in range(self.y.size):
            total = 0.0
            for mode in range(len(self.u)):
                for part in range(2):
                    total += self.waves[mode, part, blade] * self.u[mode, part]
            self.y[blade] = total
