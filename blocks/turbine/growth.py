"""Finds out whether a repetitive law makes the loads worse."""

import math

from rategraph.engine import Parameter, State

from .supervision import Supervised
from .troubles import Accountable

# Control diverges if the harmonics are this many times the uncontrolled variance for so many turns.
_WORSE, _PATIENCE = 2.0, 3


class GrowthWatched(Accountable):
    reference_turns = Parameter(
        2, dtype=int, at_least=1, doc="turns without control that load growth is judged against"
    )

    free = State(like=vars(Supervised)["loads"], doc="the variance without control")
    free_turns = State(dtype=int, doc="the number of turns that `free` is averaged over")
    power = State(
        like=vars(Supervised)["loads"], doc="the last turn's power in the controlled harmonics"
    )

    def diverges(self, rested: bool) -> bool:
        """Tells whether the loads are worse than without control. `rested` marks a turn with none.

        After fading out, it checks again. If the loads are still high, the wind was the cause.
        """
        growth = 0.0
        for blade in range(self.loads.size):
            if self.free[blade] > 0.0:
                growth += self.power[blade] / self.free[blade] / self.loads.size
        if not rested:
            self.worse_turns = self.worse_turns + 1 if growth > _WORSE else 0
            if self.worse_turns >= _PATIENCE and self.excess == 0.0:
                self.excess = growth
            return bool(self.excess > 0.0)
        if self.excess > 0.0:
            self.excess = 0.0 if growth > 0.5 * self.excess else math.inf
            self.free[:] = 0.0
            self.free_turns = 0
        self.worse_turns = 0
        turns = self.free_turns = min(self.free_turns + 1, self.reference_turns)
        for blade in range(self.loads.size):
            variance, free = self.variance[blade], self.free[blade]
            self.free[blade] = (variance + (turns - 1) * free) / turns if free > 0.0 else variance
        return bool(self.excess > 0.0)
