"""Keeps account of when a pitch law was off, and why, for the warning that ends a run."""

import math
from typing import Any

from rategraph.engine import State, Time

from .supervision import (
    BELOW_RATED,
    DIVERGED,
    IDENTIFYING,
    LONGEST_HOLD,
    NO_MODEL,
    OFF,
    OUTLIER,
    REVERSED,
    SETTLING,
    STOPPED,
    STUCK,
    Supervised,
)

#: A reason for being off is a status, or this one: DIVERGED, and control was the cause.
GAVE_UP = SETTLING + 1
#: A code is one of the first two, or one of the last three plus a reason.
NEVER_ENABLED, TOO_SHORT, NEVER_STARTED, ENDED_OFF, OFTEN_OFF = 1, 2, 20, 40, 60
_LARGE_SHARE = 0.25  # A law that is active at the end warns if it was off for more than this.

_REASONS = {
    OUTLIER: (
        "turn after turn had a load spike or an unusual length",
        "check the azimuth and the loads for glitches, and that each cycle has over two ticks",
    ),
    NO_MODEL: (
        "there was no model in which every load responds to pitch",
        "check the identifier, and raise `excitation` or lengthen `identification`",
    ),
    STOPPED: (
        "the rotor stood still, or a turn took over {longest_turn} ticks",
        "check the rotor and its azimuth signal; for a slow rotor raise `longest_turn`",
    ),
    REVERSED: (
        "the rotor turned backwards",
        "check the rotor and the sign of its azimuth signal",
    ),
    STUCK: ("a load sensor was stuck", "check the load sensors and their wiring"),
    BELOW_RATED: (
        "the wind was below rated, so the collective pitch left no room",
        "run in a higher wind, or check the lowest pitch that `room` is measured from",
    ),
    IDENTIFYING: (
        "the run ended during identification",
        "run for longer, or shorten `identification`",
    ),
    SETTLING: (
        "it was taking fresh samples, as it does after a pause or a jump in the loads",
        "run for longer; if this lasts, check the loads for glitches",
    ),
}
_AT_ANY_TIME = (OUTLIER, NO_MODEL, STOPPED, STUCK, SETTLING)
_AFTER_ACTING = (*_AT_ANY_TIME, REVERSED, DIVERGED, GAVE_UP)
_OPENINGS = {
    NEVER_STARTED: ("control never started", (*_AT_ANY_TIME, BELOW_RATED, IDENTIFYING)),
    ENDED_OFF: ("control was off for its last {off_for:.4g} s", _AFTER_ACTING),
    OFTEN_OFF: (
        "control was off for {off_share:.0%} of the time that it was enabled",
        _AFTER_ACTING,
    ),
}


def messages(calming: str) -> dict[int, tuple[str, str]]:
    """The texts for a law's Notice. `calming` says how to make that law gentler."""
    reasons = {
        **_REASONS,
        DIVERGED: (
            "the loads grew, and it faded out to see whether it was the cause",
            f"if the wind did not change, {calming}",
        ),
        GAVE_UP: (
            "it made the loads grow, and gave up",
            f"{calming}, or get a better model with more `excitation`",
        ),
    }
    texts = {
        NEVER_ENABLED: (
            "control never started: the run ended before it was enabled",
            "run for longer, or shorten `identification`, or whatever else holds `enable` false",
        ),
        TOO_SHORT: (
            "control never started: the run ended before a whole turn could be acted on",
            "run for longer, and check that the rotor turns",
        ),
    }
    for situation, (opening, possible) in _OPENINGS.items():
        for reason in possible:
            cause, remedy = reasons[reason]
            texts[situation + reason] = f"{opening}: {cause}", remedy
    return texts


#: The codes that an identifier without a model explains better.
FOR_LACK_OF_MODEL = (NEVER_STARTED + NO_MODEL, ENDED_OFF + NO_MODEL)


class Accountable(Supervised):
    """A subclass declares `trouble = Notice(messages(...))`."""

    trouble: Any

    enabled_ticks = State(dtype=int)
    off_ticks = State(dtype=int, doc="those of `enabled_ticks` without control")
    lost = State(shape=(GAVE_UP + 1,), dtype=int, doc="`off_ticks`, for each reason")
    reason = State(dtype=int, doc="why control is off; 0 if it is not")
    chief = State(dtype=int, doc="the reason that has cost the most ticks")
    off_for = State(doc="the seconds for which control has been off")
    off_share = State()
    t = Time()  # Not `dt`, which a block in a triggered subsystem lacks.
    counted_until = State()

    def keep_account(self, is_kept: bool) -> None:
        """Call it once per tick, after `share_kept`. `is_kept` says that nothing is fading."""
        has_acted = self.pace > 0
        step, self.counted_until = self.t - self.counted_until, self.t
        if self.status == OFF:  # Whatever stood when it was switched off still stands.
            if self.tick == 0:
                self.trouble = NEVER_ENABLED
            return
        is_first_turn = self.turns < 2 and self.samples <= self.longest_turn
        if is_first_turn or (self.status < OUTLIER and not has_acted):
            self.trouble = NEVER_STARTED + self.chief if self.chief else TOO_SHORT
            return
        self.enabled_ticks += 1
        if is_kept and has_acted:
            self.reason, self.off_for = 0, 0.0
        else:
            self.count_lost_tick(step)
        self.off_share = self.off_ticks / self.enabled_ticks
        if not has_acted:
            self.trouble = NEVER_STARTED + self.chief
        elif self.reason:
            self.trouble = ENDED_OFF + self.reason
        else:
            self.trouble = OFTEN_OFF + self.chief if self.off_share > _LARGE_SHARE else 0

    def clear_account(self) -> None:
        self.enabled_ticks = self.off_ticks = self.chief = 0
        self.lost[:] = 0

    def excuse(self, reason: int) -> None:
        """Takes the ticks that were lost for `reason` out of the account."""
        self.enabled_ticks -= self.lost[reason]
        self.off_ticks -= self.lost[reason]
        self.lost[reason] = self.chief = 0
        for other in range(self.lost.size):
            if self.lost[other] > self.lost[self.chief]:
                self.chief = other

    def count_lost_tick(self, step: float) -> None:
        if self.excess == math.inf:
            self.reason = GAVE_UP
        elif self.status != OUTLIER or self.reason == 0 or self.held_turns > LONGEST_HOLD:
            self.reason = self.status  # A few odd turns do not replace the reason before them.
        self.off_ticks += 1
        self.off_for += step
        self.lost[self.reason] += 1
        if self.lost[self.reason] > self.lost[self.chief]:
            self.chief = self.reason
