"""Tells the predictive pitch law when the loads matter most."""

import math

from rategraph.engine import Input, Output, Parameter, State
from rategraph.engine.values import clip

from ..support.exportable import Exportable
from .measures import blade_mean

_LOWEST, _HIGHEST = 0.3, 4.0  # The bounds on recent / usual.
_TURBULENT_SHARE = 0.2  # In turbulence, the collective has at least this share of the usual load.
_STEADY = 3.0  # The largest factor for a steady wind.
_SPIKE = 5.0  # The collective's deviation counts as at most this many times the usual RMS.


class FatigueWeight(Exportable):
    """Gives more weight to load while the blades' loads swing widely, and less while they are calm.

    y = (clip(recent / usual, 0.3, 4) clip(√(usual / (5 common)), 1, 3)) ^ emphasis

    Fatigue grows with a high power of a load cycle's size, so a few large cycles do most of the
    damage. With y as its `weight`, PredictiveControl spends its pitch travel on those. The second
    factor is 1 in turbulence, where the collective load leaves much fatigue whatever the offsets
    do. It rises in a steady wind, where a little more travel removes nearly all of it.

    `recent` and `usual` are averages, over `recent` and over `memory` seconds, of a blade's squared
    load without control: (c - mean c)² + 2 Σ |d_m|². c is the mean of the `loads`, and d_m is the
    newest disturbance in mode m. `common` is the part of `usual` that comes from c. While `enable`
    is false, y is 1 and the averages start anew.
    """

    emphasis = Parameter(2.0, unit="1", at_least=0, at_most=8, doc="0 gives y = 1")
    recent = Parameter(unit="s", above=0, doc="the short time constant; about half a turn")
    memory = Parameter(unit="s", above=0, doc="the long time constant")
    loads = Input(shape=(None,), doc="one load for each blade")
    disturbance = Input(shape=(None, 2, None), doc="from a ModeIdentifier")
    enable = Input(shape=(), dtype=bool, optional=True, default=True)
    y = Output(unit="1")

    seen = State(dtype=int)
    mean = State()
    recent_square = State()
    usual_square = State()
    common_square = State()

    def output(self) -> None:
        collective = blade_mean(self.loads)
        if not self.enable:
            self.seen, self.usual_square = 0, 0.0
        elif math.isfinite(collective):
            self.take_sample(collective)
        self.y = 1.0
        if self.usual_square > 0.0:
            ratio = clip(self.recent_square / self.usual_square, _LOWEST, _HIGHEST)
            share = max(self.common_square / self.usual_square, _TURBULENT_SHARE / _STEADY**2)
            steadiness = math.sqrt(max(1.0, _TURBULENT_SHARE / share))
            self.y = math.pow(ratio * steadiness, self.emphasis)

    def take_sample(self, collective: float) -> None:
        if self.seen == 0:
            self.mean = collective
        self.seen += 1
        bound = _SPIKE * math.sqrt(self.usual_square)
        deviation = clip(collective - self.mean, -bound, bound)
        square = deviation * deviation
        for mode in range(len(self.disturbance)):
            for part in range(2):
                square += 2.0 * self.disturbance[mode, part, 0] * self.disturbance[mode, part, 0]
        quick = min(1.0, max(self.dt / self.recent, 1.0 / self.seen))
        slow = min(1.0, max(self.dt / self.memory, 1.0 / self.seen))
        self.mean += slow * deviation
        self.common_square += slow * (deviation * deviation - self.common_square)
        self.recent_square += quick * (square - self.recent_square)
        self.usual_square += slow * (square - self.usual_square)
