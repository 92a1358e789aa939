"""Limits and steps. NaN passes through all of them, so that it is noticed."""

import math

import numpy as np

from rategraph.engine import BadValue, Block, Input, Output, Parameter, State


def clip(value: float, lower: float, upper: float) -> float:
    return lower if value < lower else upper if value > upper else value


class Saturation(Block):
    """y = u, kept within [lower, upper] element by element."""

    static = True

    u = Input()
    y = Output(like=u, unit=u)
    lower = Parameter(-math.inf, like=u, unit=u)
    upper = Parameter(math.inf, like=u, unit=u)

    def prepare(self) -> None:
        if (self.lower > self.upper).any():
            raise BadValue("lower is above upper", "swap them", field="lower")

    def output(self) -> None:
        for i in range(self.y.size):
            self.y[i] = clip(self.u[i], self.lower[i], self.upper[i])


class RateLimiter(Block):
    """y[k] = u[k], kept within limit * dt of y[k-1]. Before the first tick, y is `initial`."""

    u = Input()
    y = Output(like=u, unit=u)
    limit = Parameter(like=u, above=0, doc="the largest change per second")
    initial = Parameter(0.0, like=u, unit=u)
    last = State(like=u, initial=initial)

    def output(self) -> None:
        for i in range(self.y.size):
            reach = self.limit[i] * self.dt
            self.y[i] = clip(self.u[i], self.last[i] - reach, self.last[i] + reach)

    def update(self) -> None:
        for i in range(self.y.size):
            self.last[i] = self.y[i]


class Quantizer(Block):
    """y = the multiple of `step` nearest to u. A tie goes to the even multiple."""

    static = True

    u = Input()
    y = Output(like=u, unit=u)
    step = Parameter(like=u, unit=u, above=0, doc="the resolution")

    def output(self) -> None:
        for i in range(self.y.size):
            self.y[i] = self.step[i] * np.rint(self.u[i] / self.step[i])
