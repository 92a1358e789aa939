"""Blocks that make a signal out of nothing."""

import math

from rategraph.engine import (
    Block,
    Derived,
    Output,
    Parameter,
    Random,
    State,
    Time,
    normal,
    uniform,
)


class Constant(Block):
    """y = value. It suits any rate."""

    static = True

    value = Parameter(shape=..., dtype=None, doc="numbers give floats; true and false give bools")
    y = Output(like=value, unit=value)

    def output(self) -> None:
        for i in range(self.y.size):
            self.y[i] = self.value[i]


class Clock(Block):
    """y = t, the time of the tick."""

    y = Output(unit="s")
    t = Time()

    def output(self) -> None:
        self.y = self.t


class Step(Block):
    """y = before while t < time, and after from then on."""

    time = Parameter(unit="s")
    before = Parameter(0.0, shape=..., dtype=None)
    after = Parameter(1.0, like=before, unit=before)
    y = Output(like=before, unit=before)
    t = Time()

    def output(self) -> None:
        for i in range(self.y.size):
            self.y[i] = self.after[i] if self.t >= self.time else self.before[i]


class Sine(Block):
    """y = amplitude * sin(2π * frequency * t + phase)."""

    frequency = Parameter(shape=..., unit="Hz")
    amplitude = Parameter(1.0, like=frequency)
    phase = Parameter(0.0, like=frequency, unit="rad")
    y = Output(like=frequency, unit=amplitude)
    t = Time()

    def output(self) -> None:
        for i in range(self.y.size):
            angle = 2.0 * math.pi * self.frequency[i] * self.t + self.phase[i]
            self.y[i] = self.amplitude[i] * math.sin(angle)


class Noise(Block):
    """White Gaussian noise: every sample of every element is an independent draw."""

    deviation = Parameter(
        1.0, shape=..., at_least=0, doc="standard deviation; a list gives a vector"
    )
    y = Output(like=deviation, unit=deviation)
    stream = Random()

    def output(self) -> None:
        for i in range(self.y.size):
            self.y[i] = self.deviation[i] * normal(self.stream)


class Excitation(Block):
    """A random binary signal for identification.

    While start <= t < stop, each element is +amplitude or -amplitude, drawn anew every `hold`
    seconds and independently of the others. At other times it is 0.
    """

    width = Parameter(1, dtype=int, at_least=1, doc="number of elements")
    y = Output(shape=lambda block: (block.width,) if block.width > 1 else ())
    amplitude = Parameter(like=y, unit=y, at_least=0)
    hold = Parameter(0.0, unit="s", at_least=0, doc="rounded to whole ticks, and at least one")
    start = Parameter(0.0, unit="s")
    stop = Parameter(math.inf, unit="s")
    ticks_per_draw = Derived()
    countdown = State(dtype=int)
    stream = Random()
    t = Time()

    def prepare(self) -> None:
        self.ticks_per_draw = max(1, round(self.hold / self.dt))

    def output(self) -> None:
        if not self.start <= self.t < self.stop:
            self.y[:] = 0.0
            return
        if self.countdown == 0:
            self.countdown = self.ticks_per_draw
            for i in range(self.y.size):
                self.y[i] = self.amplitude[i] if uniform(self.stream) < 0.5 else -self.amplitude[i]
        self.countdown -= 1
