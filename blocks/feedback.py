"""Feedback controllers."""

import math
from typing import Any

from rategraph.engine import Block, Input, Output, Parameter, State


class PI(Block):
    """Proportional-integral control of each element, with a limit on the length of the vector.

    v = kp u + x,    y = level * v, with v scaled down to `limit` if it is longer
    x[k+1] = x[k] + dt ki u[k]

    Scaling keeps the direction, so a limited [tilt, yaw] command stays a sinusoid on the blades.
    While v is at the limit, x does not grow along v, though it may still turn; and x itself is
    never longer than `limit`. The level moves to 1 over `fade` seconds while `enable` is true,
    and to 0 while it is false, so switching causes no jump. Switched off, x holds, and it is
    cleared once the level is 0. A block that is enabled on the first tick starts at level 1.
    """

    u = Input()
    enable = Input(shape=(), dtype=bool, optional=True, default=True)
    y = Output(like=u, unit=lambda block: block._units["limit"])
    kp = Parameter(0.0, like=u)
    ki = Parameter(0.0, like=u, doc="per second")
    limit = Parameter(math.inf, above=0)
    fade = Parameter(1.0, unit="s", at_least=0, doc="how long switching on or off takes")
    x = State(like=u)
    v = State(like=u)
    level = State()
    started = State(dtype=bool)

    def output(self) -> None:
        if not self.started or self.fade == 0.0:
            self.level = 1.0 if self.enable else 0.0
        for i in range(self.v.size):
            self.v[i] = self.kp[i] * self.u[i] + self.x[i]
        length = _length(self.v)
        for i in range(self.y.size):
            limited = self.limit * (self.v[i] / length) if length > self.limit else self.v[i]
            self.y[i] = self.level * limited if self.level else 0.0

    def update(self) -> None:
        self.started = True
        if self.enable:
            self.integrate()
        if self.fade > 0.0:
            change = self.dt / self.fade
            self.level = (
                min(1.0, self.level + change) if self.enable else max(0.0, self.level - change)
            )
        if not self.enable and self.level == 0.0:
            self.x[:] = 0.0

    def integrate(self) -> None:
        length, outward = _length(self.v), 0.0
        if length >= self.limit:
            for i in range(self.x.size):
                outward += self.dt * self.ki[i] * self.u[i] * (self.v[i] / length)
        for i in range(self.x.size):
            step = self.dt * self.ki[i] * self.u[i]
            self.x[i] += step - outward * (self.v[i] / length) if outward > 0.0 else step
        length = _length(self.x)
        if length > self.limit:
            for i in range(self.x.size):
                self.x[i] = self.limit * (self.x[i] / length)


def _length(vector: Any) -> float:
    if vector.size == 1:
        return float(abs(vector[0]))
    total = 0.0
    for value in vector:
        total += value * value
    return math.sqrt(total)
