"""Limits on the pitch offsets of all blades together."""

import math

from rategraph.engine import Input, Output, Parameter, State

from ..support.exportable import Exportable


class PitchLimiter(Exportable):
    """Keeps pitch offsets within limits, by scaling them all alike.

    First u is scaled down until no element is beyond ±`limit` or below -`room`. Then the step
    from the last output is scaled down until no element moves faster than `rate_limit`. So offsets
    that add up to 0 still do, and the limits cause no collective pitch.

    `room` is how far the collective pitch is above its lowest value. It shrinks to 0 as the wind
    falls below rated, and offsets that add up to 0 shrink with it. If u is not finite, y goes to 0.
    """

    limit = Parameter(math.inf, unit="rad", above=0, doc="the largest offset")
    rate_limit = Parameter(math.inf, unit="rad/s", above=0, doc="the fastest change of an offset")
    u = Input(shape=(None,), unit="rad", doc="one offset for each blade")
    room = Input(shape=(), unit="rad", optional=True, default=math.inf)
    y = Output(like=u, unit="rad")
    target = State(like=u)

    def output(self) -> None:
        scale, room = 1.0, self.room if self.room > 0.0 else 0.0
        for blade in range(self.u.size):
            size = abs(self.u[blade])
            allowed = min(self.limit, room) if self.u[blade] < 0.0 else self.limit
            if not math.isfinite(size):
                scale = 0.0
            elif size * scale > allowed:
                scale = allowed / size
        largest_step = 0.0
        for blade in range(self.u.size):
            self.target[blade] = scale * self.u[blade] if scale > 0.0 else 0.0
            largest_step = max(largest_step, abs(self.target[blade] - self.y[blade]))
        allowed_step = self.rate_limit * self.dt
        for blade in range(self.u.size):
            if largest_step > allowed_step:
                self.y[blade] += (self.target[blade] - self.y[blade]) * allowed_step / largest_step
            else:
                self.y[blade] = self.target[blade]
