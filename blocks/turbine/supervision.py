"""Decides, turn by turn, whether a pitch law may act, must hold, or must fade out."""

import math
from typing import Any

from rategraph.engine import Input, Parameter, State

from .turns import PerTurn

OFF, ACTIVE, LIMITED, OUTLIER, NO_MODEL, STOPPED, REVERSED, STUCK, DIVERGED = range(9)
BELOW_RATED, IDENTIFYING, SETTLING = 9, 10, 11

_STOPPED_AFTER = 3  # The rotor has stopped if a turn lasts this many times as long as the last.
LONGEST_HOLD = 8  # The command is held through at most this many more outlying turns.
_SPIKE = 10.0  # A turn is an outlier if its load variance is this many times the usual.
# A sensor is stuck if its variance falls to this fraction of its recent minimum. The second value
# applies while another blade's variance is normal, because a dead sensor may still give noise.
_SILENCE, _HISS = 0.01, 0.15


class Supervised(PerTurn):
    fade = Parameter(4.0, unit="1", above=0, doc="how many turns it takes to fade out")
    loads = Input(shape=(None,), feedthrough=False, doc="one load for each blade")
    enable = Input(shape=(), dtype=bool, optional=True, default=True)
    status: Any

    samples = State(dtype=int, doc="the number of ticks in this turn")
    first = State(like=loads, doc="this turn's first sample, subtracted to keep the sums precise")
    total = State(like=loads)
    squares = State(like=loads)
    variance = State(like=loads, doc="the last turn's variance")
    usual = State(like=loads, doc="a running average of the variance")
    quiet = State(like=loads, doc="the recent minimum of the variance")
    known_turns = State(dtype=int)
    last_length = State(dtype=int)
    last_direction = State()
    heading = State(doc="the direction of rotation when the controller last acted")
    pace = State(dtype=int, doc="the ticks per turn when the controller last acted")
    held_turns = State(dtype=int)
    worse_turns = State(dtype=int)
    excess = State(doc="the load growth that stopped control; infinite if control caused it")
    fading = State(dtype=int, doc="the ticks left until the command has faded out")

    def take_sample(self) -> None:
        for blade in range(self.loads.size):
            if self.samples == 0:
                self.first[blade], self.total[blade], self.squares[blade] = self.loads[blade], 0, 0
            change = self.loads[blade] - self.first[blade]
            self.total[blade] += change
            self.squares[blade] += change * change
        self.samples += 1

    def judge_turn(self, fitted: bool) -> int:
        """Classifies the turn that has just ended. ACTIVE means that its harmonics are valid."""
        length, before, was_heading = self.samples, self.last_length, self.last_direction
        if self.turns == 1 or length > self.longest_turn:
            self.known_turns = self.last_length = 0
            return STOPPED
        self.last_length, self.last_direction = length, self.direction
        if self.direction == -self.heading:
            return REVERSED
        is_like_last = was_heading == self.direction and before <= 2 * length <= 4 * before
        if before > 0 and not is_like_last:
            return OUTLIER
        return self.judge_loads() if fitted else OUTLIER

    def judge_loads(self) -> int:
        verdict, least = ACTIVE, _SILENCE
        for blade in range(self.loads.size):
            mean = self.total[blade] / self.samples
            self.variance[blade] = self.squares[blade] / self.samples - mean * mean
            least = _HISS if self.variance[blade] >= self.quiet[blade] else least
        for blade in range(self.loads.size):
            variance = self.variance[blade]
            if variance <= (least * self.quiet[blade] if self.known_turns >= 3 else 0.0):
                return STUCK
            if not math.isfinite(variance):
                return OUTLIER
            if self.known_turns > 0 and variance > _SPIKE * self.usual[blade]:
                verdict = OUTLIER
        for blade in range(self.loads.size):
            variance, usual = self.variance[blade], self.usual[blade]
            if self.known_turns == 0:
                self.usual[blade] = self.quiet[blade] = variance
            else:  # A lasting rise becomes the usual variance within a few turns.
                self.usual[blade] += 0.2 * (min(variance, _SPIKE * usual) - usual)
                self.quiet[blade] = min(variance, 1.02 * self.quiet[blade])
        self.known_turns += 1
        return verdict

    def share_kept(self, status: int) -> float:
        """Sets this tick's status, and returns the factor that fades the command on this tick."""
        stall = _STOPPED_AFTER * self.last_length if self.last_length else self.longest_turn
        if self.samples > min(stall, self.longest_turn):
            status, self.known_turns = STOPPED, 0
        if not self.enable:
            status, self.excess, self.heading = OFF, 0.0, 0.0
        self.status = status
        holds = status == OUTLIER and self.held_turns <= LONGEST_HOLD and self.fading == 0
        if status in (ACTIVE, LIMITED) or holds:
            self.fading = 0
            return 1.0
        self.fading = max(1, self.fading - 1 if self.fading else round(self.fade * self.pace))
        return float(1.0 - 1.0 / self.fading)
