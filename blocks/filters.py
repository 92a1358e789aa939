"""Filters."""

import math

from rategraph.engine import BadValue, Block, Derived, Input, Output, Parameter, State


class Notch(Block):
    """Removes one frequency ω: a fixed `frequency`, or `harmonic` times the input `speed`.

    y = (s² + 2 depth ζ ω s + ω²) / (s² + 2 ζ ω s + ω²) u

    It is sampled by Tustin's method, prewarped to be exact at ω, and built as a state-variable
    filter, which stays calm while ω moves. While a following ω is zero, or at or above the
    Nyquist frequency, y = u.
    """

    frequency = Parameter(None, unit="Hz", above=0, doc="for a fixed notch")
    harmonic = Parameter(None, above=0, doc="for a notch that follows the speed")
    damping = Parameter(0.5, above=0, doc="ζ: the band below -3 dB is 2ζω wide")
    depth = Parameter(0.0, at_least=0, at_most=1, doc="the gain at ω")
    u = Input()
    speed = Input(shape=(), unit="rad/s", optional=lambda block: block.harmonic is None)
    y = Output(like=u, unit=u)
    fixed = Derived("ω, or 0")
    multiple = Derived("harmonic, or 0")
    band = State(like=u)
    low = State(like=u)

    def check(self) -> None:
        if (self.frequency is None) == (self.harmonic is None):
            raise BadValue("Notch needs either `frequency` or `harmonic`", "give exactly one")
        self.fixed, self.multiple = math.tau * (self.frequency or 0.0), self.harmonic or 0.0

    def prepare(self) -> None:
        nyquist = float(1 / (2 * self._rate.period))
        if self.frequency is not None and self.frequency >= nyquist:
            raise BadValue(
                f"a notch at {self.frequency:g} Hz is not below the Nyquist frequency, "
                f"{nyquist:g} Hz",
                f"lower the frequency, or run the block faster than {2 * self.frequency:g} Hz",
                field="frequency",
            )

    def output(self) -> None:
        omega = self.multiple * abs(self.speed) if self.multiple else self.fixed
        if omega == 0.0 or omega * self.dt >= math.pi:
            for i in range(self.y.size):
                self.y[i], self.band[i], self.low[i] = self.u[i], 0.0, self.u[i]
            return
        g = math.tan(omega * self.dt / 2.0)
        scale = 1.0 / (1.0 + g * (g + 2.0 * self.damping))
        for i in range(self.y.size):
            band = scale * (self.band[i] + g * (self.u[i] - self.low[i]))
            self.y[i] = self.u[i] - 2.0 * self.damping * (1.0 - self.depth) * band
            self.band[i] = 2.0 * band - self.band[i]
            self.low[i] += 2.0 * g * band
