"""Decides when a pitch law that acts on every tick is identified, may act, or must fade out."""

import math
from typing import Any

from rategraph.engine import Input, Notice, Output, Parameter, State
from rategraph.engine.values import clip

from .supervision import (
    ACTIVE,
    BELOW_RATED,
    DIVERGED,
    IDENTIFYING,
    NO_MODEL,
    OFF,
    OUTLIER,
    REVERSED,
    SETTLING,
    STOPPED,
    STUCK,
    Supervised,
)
from .troubles import FOR_LACK_OF_MODEL, Accountable, messages

_SILENCE = 0.02  # A sensor is stuck if its variance in a turn is this share of another blade's,
_FLAT_SHARE, _FLAT_TICKS = 0.25, 10  # or it is constant for this share of a turn and so many ticks.
# The loads have grown at this many times the variance, for so many turns.
_WORSE, _PATIENCE = 2.0, 3
_LAG = 0.25  # The rotor is stopping if it is this share of a turn behind the last turn's pace.
_SPEED_TURNS, _LEAP = 2.0, 2.0  # `pressure` has this time constant, and aims within this factor.
_REFERENCE_TURNS = 9  # The variance without control is the median of this many turns.
_TRIAL_TURNS = 3  # It watches the loads without control for at least this many turns.
_STRIKES, _PARDON = 2, 50  # It gives up at the second strike within so many turns of control.


class PitchSupervisor(Accountable):
    """Leads a pitch law through identification to control, and fades it out when it is unsafe.

    Multiply the law's pitch by `share`, and an excitation of size 1 by `shake`. `sound` tells the
    identifier whether the loads can be learnt from. A blade's response to pitch grows in step with
    `pressure`, which keeps its value while the rotor's speed is in doubt. `status` gives the state:

    10  identifying: `shake` is `excitation`, until that has lasted for `identification`
    1   active: `share` rises to 1 over `fade` turns, and `shake` is `dither`
    3   active, after a turn with a spike or an unusual length; it fades out if 8 more follow
    In these states `shake` is 0, `share` falls to 0, and control resumes when the cause has gone:
    0   `enable` is false          4  there is no model         5  the rotor has stopped
    6   the rotor has reversed     7  a load sensor is stuck
    8   the loads have grown: for three turns, `modes` had twice its variance without control
    9   the wind is below rated: `room` is 0 or less, or below `excitation` while identifying
    11  settling: it has not yet seen three turns without control, or `ready` has turned false

    After the loads have grown, it watches them for three turns without control. If they halve,
    control was the likely cause. When that happens twice, it stays off until it is enabled again.

    A sensor is stuck if it is constant for a quarter of a turn, or if its variance within a turn
    falls to 1 % of its recent minimum (15 % while another blade's is normal) or to 2 % of another
    blade's. So the sensors must have about the same gain. The rotor counts as stopped once it is a
    quarter of a turn behind the pace of the last turn.

    A run ends with a warning if control never started, if it is off for a cause other than 0 or 9,
    or if it was off for such causes for over a quarter of the time.
    """

    identification = Parameter(0.0, unit="s", at_least=0, doc="how long the pitch is excited")
    excitation = Parameter(0.0, unit="rad", at_least=0, doc="the size of that excitation")
    dither = Parameter(0.0, unit="rad", at_least=0, doc="the excitation during control")
    modes = Input(feedthrough=False, doc="the part of the loads that is controlled")
    ready = Input(shape=(), dtype=bool, feedthrough=False, doc="whether there is a model")
    room = Input(
        shape=(), unit="rad", optional=True, default=math.pi, guarded=True, doc="see PitchLimiter"
    )
    share = Output(unit="1")
    shake = Output(unit="rad")
    pressure = Output(optional=True, doc="the rotor speed squared, in (rad/s)², over two turns")
    sound = Output(dtype=bool, optional=True)
    status = Output(dtype=int, optional=True)
    trouble = Notice(messages("raise `effort`"), follows=dict.fromkeys(FOR_LACK_OF_MODEL, "ready"))

    verdict = State(dtype=int, initial=STOPPED, doc="on the last turn")
    knows_speed = State(dtype=bool)
    has_model = State(dtype=bool)
    excited_ticks = State(dtype=int)
    last = State(like=vars(Supervised)["loads"], doc="the last sample")
    flat = State(like=last, dtype=int, doc="the number of ticks for which a load has not changed")
    is_flat = State(dtype=bool)
    #: What has happened during this turn.
    acted = State(dtype=bool)
    faded_in = State(dtype=bool)
    had_lull = State(dtype=bool)
    mode_mean = State(like=modes, doc="over this turn")
    mode_squares = State(doc="this turn's sum of squared deviations from that mean")
    reference = State(doc="the variance of the modes in a turn without control")
    rested = State(shape=(_REFERENCE_TURNS,), doc="the variances that it is the median of")
    rested_turns = State(dtype=int)
    grown = State(doc="the least variance of the turns in which the loads have grown")
    strikes = State(dtype=int)
    calm_turns = State(dtype=int, doc="the turns of control since the last strike")

    def output(self) -> None:
        if self.turn_begins():
            self.end_turn()
        was_off = self.status == OFF
        kept = self.share_kept(self.decide())
        if self.status == OFF and not was_off:
            self.strikes = 0
        if self.fading == 0 and self.pace == 0:
            self.excuse(BELOW_RATED)  # A lull matters only while control has never started.
        if self.fading == 0:
            self.share = min(1.0, self.share + 1.0 / max(1.0, self.fade * self.last_length))
            self.heading, self.pace = self.direction, self.last_length
        else:
            self.share *= kept
        self.follow_speed()
        self.sound = self.status != STOPPED and self.status != REVERSED and self.status != STUCK
        self.shake = self.dither if self.fading == 0 else 0.0
        if self.status != BELOW_RATED or self.pace == 0:  # A lull is no trouble.
            self.keep_account(self.fading == 0)
        if self.status == IDENTIFYING:
            self.shake = self.excitation
            self.excited_ticks += 1
            if self.is_identified():
                self.clear_account()

    def update(self) -> None:
        self.take_sample()
        for i in range(self.modes.size):  # Welford's method.
            deviation = self.modes[i] - self.mode_mean[i]
            self.mode_mean[i] += deviation / self.samples
            self.mode_squares += deviation * (self.modes[i] - self.mode_mean[i])
        self.has_model = self.ready
        self.acted = self.acted or self.share > 0.0
        self.faded_in = self.faded_in or (self.fading == 0 and self.share < 1.0)
        self.had_lull = self.had_lull or self.room <= 0.0
        longest, self.is_flat = max(_FLAT_TICKS, _FLAT_SHARE * self.last_length), False
        for blade in range(self.loads.size):
            is_same = self.loads[blade] == self.last[blade] or not math.isfinite(self.loads[blade])
            self.flat[blade] = self.flat[blade] + 1 if is_same else 0
            self.last[blade] = self.loads[blade]
            self.is_flat = self.is_flat or self.flat[blade] >= longest

    def follow_speed(self) -> None:
        if self.tick == 0:
            self.pressure = 1.0
        if self.verdict == ACTIVE:
            speed = math.tau / (self.last_length * self.dt)
            share = 1.0 / (_SPEED_TURNS * self.last_length) if self.knows_speed else 1.0
            target = speed * speed
            if self.knows_speed:
                target = clip(target, self.pressure / _LEAP, self.pressure * _LEAP)
            self.pressure += share * (target - self.pressure)
            self.knows_speed = True

    def is_identified(self) -> bool:
        return bool((self.excited_ticks + 0.5) * self.dt > self.identification)

    def is_falling_behind(self) -> bool:
        turned = self.angle / math.tau if self.direction > 0.0 else 1.0 - self.angle / math.tau
        return bool(self.last_length > 0 and self.samples / self.last_length - turned > _LAG)

    def decide(self) -> int:
        """Returns this tick's status, unless the rotor has just stopped or `enable` is false."""
        if self.is_falling_behind():
            self.verdict = STOPPED
        if self.is_flat and self.verdict != STOPPED:
            self.verdict = STUCK
        if self.verdict != ACTIVE and self.verdict != OUTLIER:
            return int(self.verdict)
        if self.excess > 0.0:
            return DIVERGED
        if not self.is_identified():
            return IDENTIFYING if self.room >= self.excitation else BELOW_RATED
        if self.room <= 0.0:
            return BELOW_RATED
        if not self.has_model:
            return SETTLING if self.pace > 0 else NO_MODEL
        return int(self.verdict) if self.rested_turns >= _TRIAL_TURNS else SETTLING

    def end_turn(self) -> None:
        before = self.last_length
        self.verdict = self.judge_turn(True)
        if before == 0 and self.verdict != STUCK:  # One turn may be noise on the azimuth.
            self.verdict = STOPPED
        if self.verdict == ACTIVE and self.has_silent_blade():
            self.verdict = STUCK
        self.held_turns = self.held_turns + 1 if self.verdict == OUTLIER else 0
        variance = self.mode_squares / max(self.samples, 1)
        if self.verdict in (ACTIVE, OUTLIER) and math.isfinite(variance):
            if self.acted:
                self.watch_growth(variance)
            elif not self.had_lull:
                self.take_reference(variance)
        if self.faded_in and self.verdict != STUCK:
            self.known_turns = 0  # Control lowers the variance, and that is no stuck sensor.
        self.samples, self.mode_squares = 0, 0.0
        self.acted = self.had_lull = self.faded_in = False
        self.mode_mean[:] = 0.0

    def has_silent_blade(self) -> bool:
        lowest, highest = math.inf, 0.0
        for blade in range(self.loads.size):
            lowest, highest = min(lowest, self.variance[blade]), max(highest, self.variance[blade])
        return lowest <= _SILENCE * highest

    def watch_growth(self, variance: float) -> None:
        if self.excess > 0.0:
            return
        if variance <= _WORSE * self.reference:
            self.worse_turns, self.calm_turns = 0, self.calm_turns + 1
            return
        self.grown = min(self.grown, variance) if self.worse_turns else variance
        self.worse_turns += 1
        if self.worse_turns >= _PATIENCE:
            self.excess, self.rested_turns = self.grown / self.reference, 0

    def take_reference(self, variance: float) -> None:
        self.rested[self.rested_turns % _REFERENCE_TURNS] = variance
        self.worse_turns, self.rested_turns = 0, self.rested_turns + 1
        self.reference = _median(self.rested[: min(self.rested_turns, _REFERENCE_TURNS)])
        if 0.0 < self.excess < math.inf and self.rested_turns >= _TRIAL_TURNS:
            if self.grown > _WORSE * self.reference:
                self.strikes = self.strikes + 1 if self.calm_turns < _PARDON else 1
                self.calm_turns = 0
            self.excess = math.inf if self.strikes >= _STRIKES else 0.0


def _median(values: Any) -> float:
    """Of an even number of values, it is the lower of the middle two."""
    median = math.inf
    for candidate in values:
        not_above = 0
        for value in values:
            if value <= candidate:
                not_above += 1
        if 2 * not_above >= values.size:
            median = min(median, candidate)
    return median
