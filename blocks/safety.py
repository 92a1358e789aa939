"""Blocks that stop a run."""

import math

from rategraph.engine import BadValue, Block, Derived, Input, Parameter, State, Time
from rategraph.engine.fields import Halt


class Trip(Block):
    """Stops the run, as a fault, when any element of u is above `above` or below `below`.

    NaN trips it too, and so does a bool input that is true. The condition must have lasted for
    `delay`, and counts only from `start` on. On hardware, that tick's commands are never sent,
    and the safe values are written.
    """

    u = Input(dtype=None)
    above = Parameter(math.inf, unit=u)
    below = Parameter(-math.inf, unit=u)
    delay = Parameter(0.0, unit="s", at_least=0)
    start = Parameter(0.0, unit="s", doc="for a condition that is normal at first")
    message = Parameter(None, dtype=str, doc="shown when it trips")
    highest = Derived()
    patience = Derived("in ticks")
    lasted = State(dtype=int)
    tripped = Halt("reason")
    t = Time()

    def prepare(self) -> None:
        if self.below > self.above:
            raise BadValue("below is greater than above, so it would always trip", field="below")
        self.highest = 0.5 if self.u.dtype == bool else self.above
        self.patience = math.ceil(self.delay / self.dt - 1e-9)

    def output(self) -> None:
        outside = False
        for value in self.u:
            outside = outside or not self.below <= value <= self.highest
        self.lasted = self.lasted + 1 if outside and self.t >= self.start else 0
        self.tripped = self.lasted > self.patience

    def reason(self) -> str:
        value = next(v for v in self.u if not self.below <= v <= self.highest)
        state = (
            "true"
            if self.u.dtype == bool
            else f"{value:.6g}, outside [{self.below:.6g}, {self.above:.6g}]"
        )
        return f"tripped, as its input is {state}" + (f"\n  {self.message}" if self.message else "")
