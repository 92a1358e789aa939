"""Feedback from the collective load to the collective pitch, beside a speed controller."""

import math

from rategraph.engine import Input, Output, Parameter, State
from rategraph.engine.values import clip

from ..support.exportable import Exportable
from .measures import blade_mean, step_response


class CollectiveDamper(Exportable):
    """Pitches all blades against quick swings of their mean load c.

    y = -gain (c - mean c) / (pressure G),    kept within ±limit

    The mean is taken over `washout`, so the speed controller keeps the slow collective pitch. G is
    the peak of the step response in the last row of `response`. So `gain` is the loop's gain, and
    the sensors' units do not matter. Well below 1, it cannot make that loop unstable.

    It answers a gust before the rotor speed does, and it damps a speed controller that overshoots.
    y is 0 while `enable` is false, and if there is no response.
    """

    gain = Parameter(0.3, unit="1", at_least=0, at_most=1, doc="0 gives y = 0")
    washout = Parameter(unit="s", above=0, doc="the time constant of the mean; about two turns")
    limit = Parameter(unit="rad", above=0, doc="the largest offset")
    loads = Input(shape=(None,), doc="one load for each blade")
    response = Input(shape=(None, None), doc="from a ModeIdentifier")
    pressure = Input(shape=(), optional=True, default=1.0, doc="from a PitchSupervisor")
    enable = Input(shape=(), dtype=bool, optional=True, default=True)
    y = Output(unit="rad")

    mean = State()
    is_running = State(dtype=bool)

    def output(self) -> None:
        collective = blade_mean(self.loads)
        peak, _ = step_response(self.response[len(self.response) - 1])
        slope = self.pressure * peak
        if not (self.enable and self.gain > 0.0 and 0.0 < abs(slope) < math.inf):
            self.y, self.is_running = 0.0, False
        elif math.isfinite(collective):
            if not self.is_running:
                self.mean, self.is_running = collective, True
            # The mean follows the limited deviation, so that a spike cannot drag it away.
            self.y = clip(-self.gain * (collective - self.mean) / slope, -self.limit, self.limit)
            self.mean -= min(1.0, self.dt / self.washout) * self.y * slope / self.gain
