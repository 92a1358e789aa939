"""Identification for the predictive pitch law."""

import math

import numpy as np

from rategraph.engine import BadValue, Derived, Input, Notice, Output, Parameter, State

from ..support.exportable import Exportable
from ..support.least_squares import IM, RE, add_row, back_substitute, complex_dot, push, real_dot

# A sample is a spike if its squared prediction error is _SPIKE times the mean over _RECENT ticks,
# and also above the disturbance's mean square over _LASTING ticks.
_SPIKE, _RECENT, _LASTING = 100.0, 100, 500
_LONGEST_SPIKE = 5  # After more ticks than this, the sensor's level has changed.
_TICKS_PER_COEFFICIENT = 3  # A fit to fewer ticks is not used.

_NO_DATA, _POOR_MODEL = 1, 2
_MESSAGES = {
    _NO_DATA: (
        "no model was identified: the pitch was excited for too few ticks",
        "give `excitation` above 0, lengthen `identification`, and check the loads for spikes",
    ),
    _POOR_MODEL: (
        "no model was accepted: its uncertainty is {worst:.0%}, and {tolerance:.0%} is allowed",
        "raise `excitation` or lengthen `identification`, and check that the blades do pitch",
    ),
}


class ModeIdentifier(Exportable):
    """Learns, for each mode, how the load y responds to the pitch u, and how to predict the rest.

        y[k] = Σ g[i] u[k-1-i] + d[k]     `response` g is real, and has `taps` elements
        d[k] = Σ a[i] d[k-1-i] + e[k]     `predictor` a is complex, and has `order` elements

    y and u are taken less their means over `washout`, so a steady load is left alone. The output
    `disturbance` is d[k], d[k-1], ... Complex outputs have a real row and an imaginary row.

    Both fits are recursive least squares (QR) that forget over `memory`. Each tick is weighted by
    the inverse of the recent variance of e. The predictor learns on every tick. Its ridge penalty
    acts as if d carried noise of `regularization` times its own size. The response learns only
    while `excitation` is above 0, from y and u whitened by the predictor. Each fit is solved every
    `refit` ticks, and no two on the same tick. The units of u and y do not matter.

    `uncertainty` estimates the relative error of each response, and is 1 if nothing is known.
    The block is `ready` if all are within `tolerance`. Data from a weaker excitation than before
    do not take that back: they change a response only if the new one is within `tolerance` too. A
    run that ends without a model gives a warning.

    A spike or a NaN is replaced by its prediction. If that goes on for over 5 ticks, or `enable`
    is false, the block keeps its model but forgets the signals. It is then not ready, and gives no
    disturbance, until it has taken `order` + `taps` new samples.
    """

    taps = Parameter(30, dtype=int, at_least=1, at_most=500, doc="ticks that the response lasts")
    order = Parameter(60, dtype=int, at_least=8, at_most=500, doc="past ticks in the predictor")
    memory = Parameter(math.inf, unit="s", above=0, doc="the time constant of forgetting")
    washout = Parameter(math.inf, unit="s", above=0, doc="the time constant of the means")
    regularization = Parameter(0.003, unit="1", above=0, doc="the size of the ridge penalty")
    tolerance = Parameter(0.5, unit="1", above=0, at_most=1, doc="the largest uncertainty to use")
    refit = Parameter(10, dtype=int, at_least=1, doc="in ticks; raised to twice the modes")
    initial = Parameter(0.0, shape=..., tunable=False, doc="a trusted response from another run")
    loads = Input(shape=(None, 2), doc="y, from BladeModes")
    pitch = Input(shape=(None, 2), feedthrough=False, doc="u, the command that is really sent")
    excitation = Input(
        shape=(), optional=True, default=1.0, feedthrough=False, doc="how hard u is being excited"
    )
    enable = Input(shape=(), dtype=bool, optional=True, default=True)

    def _per_mode(self, *shape: int) -> tuple[int, ...]:
        return (len(self.loads), *shape)

    response = Output(shape=lambda block: block._per_mode(block.taps))
    predictor = Output(shape=lambda block: block._per_mode(2, block.order))
    disturbance = Output(shape=lambda block: block._per_mode(2, block.order))
    ready = Output(dtype=bool, optional=True)
    uncertainty = Output(shape=lambda block: block._per_mode(), optional=True)
    trouble = Notice(_MESSAGES)

    has_initial = Derived()
    forgetting = Derived()
    tick = State(dtype=int)
    seen = State(dtype=int, doc="the samples taken since the signals were last forgotten")
    spikes = State(dtype=int, doc="the number of spikes in a row")
    is_accepted = State(dtype=bool)
    strongest = State(doc="the largest excitation so far")
    is_decisive = State(dtype=bool, doc="whether the newest data are from that excitation")
    worst = State(doc="the highest uncertainty")
    mean_load = State(shape=lambda block: block.loads.shape)
    mean_pitch = State(shape=lambda block: block.loads.shape)
    forced = State(
        shape=lambda block: block.loads.shape,
        doc="the part of this tick's load that pitch has caused",
    )
    expected = State(shape=lambda block: block.loads.shape, doc="the prediction of this tick's d")
    error = State(shape=lambda block: block.loads.shape, doc="this tick's e")
    noise = State(like=uncertainty, doc="the recent mean square of e")
    power = State(like=uncertainty, doc="the mean square of d")
    #: The newest sample comes first in each history.
    past_loads = State(shape=lambda block: block._per_mode(2, block.order + block.taps + 1))
    past_pitch = State(shape=lambda block: block._per_mode(2, block.order + block.taps))
    past_disturbance = State(shape=lambda block: block._per_mode(2, block.order + 1))
    predictor_ticks = State(dtype=int)
    predictor_factor = State(shape=lambda block: block._per_mode(block.order, 2, block.order + 1))
    predictor_row = State(shape=lambda block: (2, block.order + 1))
    response_ticks = State(doc="the weighted number of ticks that the response has learnt from")
    response_factor = State(shape=lambda block: block._per_mode(block.taps, 2, block.taps + 1))
    #: The response is real, so the two parts of a tick are two rows with no imaginary part.
    response_rows = State(shape=lambda block: (2, 2, block.taps + 1))
    residual = State(like=uncertainty, doc="the response's sum of squared residuals")
    equations = State(like=uncertainty, doc="the weighted number of rows in that sum")
    solution = State(shape=lambda block: (2, block.taps))

    def prepare(self) -> None:
        if self.pitch.shape != self.loads.shape:
            cause = f"pitch has {len(self.pitch)} modes, but loads has {len(self.loads)}"
            raise BadValue(cause, "give both BladeModes the same `collective`", field="pitch")
        self.has_initial = bool(self.initial.any())
        self.forgetting = math.exp(-self.dt / self.memory)
        allowed = [self.response.shape, self.response.shape[1:] if len(self.loads) == 1 else ()]
        if self.has_initial and self._shapes["initial"] not in allowed:
            given, needed = list(self._shapes["initial"]), list(self.response.shape)
            cause = f"the initial response has shape {given}, but this needs {needed}"
            raise BadValue(cause, "use the same modes and taps as then", field="initial")
        if self.memory < _TICKS_PER_COEFFICIENT * 2 * max(self.order, self.taps) * self.dt:
            cause = "`memory` is too short to fit so many coefficients"
            raise BadValue(cause, "make it at least six times `order` and `taps`", field="memory")
        self.response = np.resize(self.initial, self.response.shape)
        self.uncertainty = np.ones(len(self.loads))

    def output(self) -> None:
        if self.tick == 0:
            self.is_accepted = self.has_initial
            self.trouble = 0 if self.has_initial else _NO_DATA
            self.strongest = math.inf if self.has_initial else 0.0
        if self.enable:
            self.take_sample()
        elif self.seen > 0:
            self.forget_signals()
        mode, stage = divmod(self.tick % max(self.refit, 2 * len(self.loads)), 2)
        if mode < len(self.loads) and stage == 0:
            self.solve_response(mode)
        elif mode < len(self.loads) and self.can_predict():
            back_substitute(self.predictor_factor[mode], self.predictor[mode])
        self.ready = self.is_accepted and self.is_settled() and self.can_predict()
        for mode in range(len(self.loads)):
            for part in range(2):
                for i in range(self.order):
                    value = self.past_disturbance[mode, part, i]
                    self.disturbance[mode, part, i] = value if self.is_settled() else 0.0

    def update(self) -> None:
        self.tick += 1
        if self.seen == 0:
            return
        if self.is_settled() and self.spikes == 0:
            self.learn()
        for mode in range(len(self.loads)):
            real = self.pitch[mode, RE] - self.mean_pitch[mode, RE]
            imaginary = self.pitch[mode, IM] - self.mean_pitch[mode, IM]
            push(self.past_pitch[mode], real, imaginary)
            self.mean_pitch[mode, RE] += self.mean_share() * real
            self.mean_pitch[mode, IM] += self.mean_share() * imaginary

    def is_settled(self) -> bool:
        return bool(self.seen > self.order + self.taps)

    def can_predict(self) -> bool:
        return bool(self.predictor_ticks >= _TICKS_PER_COEFFICIENT * self.order)

    def mean_share(self) -> float:
        return float(min(1.0, max(self.dt / self.washout, 1.0 / self.seen)))

    def forget_signals(self) -> None:
        self.seen = self.spikes = 0
        self.past_loads[:] = 0.0
        self.past_pitch[:] = 0.0
        self.past_disturbance[:] = 0.0

    def take_sample(self) -> None:
        is_spike = False
        for mode in range(len(self.loads)):
            is_spike = self.predict(mode) or is_spike
        self.spikes = self.spikes + 1 if is_spike else 0
        if self.spikes > (_LONGEST_SPIKE if self.is_settled() else 0):
            self.forget_signals()
            return
        self.seen += 1
        if is_spike:
            self.error[:] = 0.0
        for mode in range(len(self.loads)):
            self.store(mode)
        if self.seen == self.order + self.taps + 1 and self.began_with_spike():
            self.forget_signals()

    def predict(self, mode: int) -> bool:
        """Sets `forced`, `expected` and `error`, and tells whether the sample is a spike."""
        forced = real_dot(self.response[mode], self.past_pitch[mode], 0)
        expected = complex_dot(self.predictor[mode], self.past_disturbance[mode], 0)
        square = 0.0
        for part in range(2):
            if self.seen == 0:
                self.mean_load[mode, part] = self.loads[mode, part]
                self.mean_pitch[mode, part] = 0.0
            load = self.loads[mode, part] - self.mean_load[mode, part]
            self.forced[mode, part], self.expected[mode, part] = forced[part], expected[part]
            self.error[mode, part] = load - forced[part] - expected[part]
            square += self.error[mode, part] * self.error[mode, part]
        if not math.isfinite(square):
            return True
        return bool(self.is_settled() and square > max(_SPIKE * self.noise[mode], self.power[mode]))

    def store(self, mode: int) -> None:
        error_re, error_im = self.error[mode, RE], self.error[mode, IM]
        real, imaginary = self.expected[mode, RE] + error_re, self.expected[mode, IM] + error_im
        push(self.past_disturbance[mode], real, imaginary)
        push(self.past_loads[mode], real + self.forced[mode, RE], imaginary + self.forced[mode, IM])
        for part in range(2):
            self.mean_load[mode, part] += self.mean_share() * self.past_loads[mode, part, 0]
        recent, lasting = 1.0 / min(self.seen, _RECENT), 1.0 / min(self.seen, _LASTING)
        noise = error_re * error_re + error_im * error_im
        power = real * real + imaginary * imaginary
        self.noise[mode] = (1.0 - recent) * self.noise[mode] + recent * noise
        self.power[mode] = (1.0 - lasting) * self.power[mode] + lasting * power

    def began_with_spike(self) -> bool:
        """Looks for a spike in the first samples, which come before the size of e is known."""
        for mode in range(len(self.loads)):
            past, largest, second, others = self.past_loads[mode], 0.0, 0.0, 0.0
            for i in range(self.seen - 1):
                real, imaginary = past[RE, i] - past[RE, i + 1], past[IM, i] - past[IM, i + 1]
                square = real * real + imaginary * imaginary
                others += min(square, second)  # A spike makes two large steps.
                second, largest = max(second, min(square, largest)), max(square, largest)
            if largest > _SPIKE * others / self.seen:
                return True
        return False

    def learn(self) -> None:
        learns_response = self.excitation > 0.0 and self.can_predict()
        self.predictor_ticks += 1
        if learns_response:
            self.response_ticks = self.forgetting * self.response_ticks + 1.0
            self.is_decisive = self.excitation >= self.strongest or not self.is_accepted
            self.strongest = max(self.strongest, self.excitation)
        for mode in range(len(self.loads)):
            floor = self.regularization * self.regularization * self.power[mode]
            if self.noise[mode] + floor > 0.0:
                weight = 1.0 / math.sqrt(self.noise[mode] + floor)
                self.learn_predictor(mode, weight, floor)
                if learns_response:
                    self.learn_response(mode, weight)

    def learn_predictor(self, mode: int, weight: float, floor: float) -> None:
        row, past = self.predictor_row, self.past_disturbance[mode]
        for part in range(2):
            for i in range(self.order):
                row[part, i] = weight * past[part, i + 1]
            row[part, self.order] = weight * past[part, 0]
        add_row(self.predictor_factor[mode], row, self.forgetting)
        # Each tick penalises one coefficient, for all the ticks until its turn comes again.
        row[:] = 0.0
        row[RE, self.predictor_ticks % self.order] = weight * math.sqrt(floor * self.order)
        add_row(self.predictor_factor[mode], row, 1.0)

    def learn_response(self, mode: int, weight: float) -> None:
        rows = self.response_rows
        for i in range(self.taps + 1):
            past, start = self.past_pitch[mode], i
            if i == self.taps:
                past, start = self.past_loads[mode], 0
            predicted = complex_dot(self.predictor[mode], past, start + 1)
            for part in range(2):
                rows[part, RE, i] = weight * (past[part, start] - predicted[part])
                rows[part, IM, i] = 0.0
        self.residual[mode] *= self.forgetting
        self.equations[mode] *= self.forgetting
        for part in range(2):
            if rows[part, RE, self.taps] != 0.0:  # A real mode has one equation on each tick.
                self.equations[mode] += 1.0
            forgetting = self.forgetting if part == RE else 1.0
            self.residual[mode] += add_row(self.response_factor[mode], rows[part], forgetting)

    def solve_response(self, mode: int) -> None:
        if self.response_ticks < _TICKS_PER_COEFFICIENT * self.taps:
            return
        factor, explained = self.response_factor[mode], 0.0
        for i in range(self.taps):
            explained += factor[i, RE, self.taps] * factor[i, RE, self.taps]
        # This much would be explained if pitch did nothing. It is also the fit's squared error.
        chance = self.residual[mode] * self.taps / max(self.equations[mode] - self.taps, 1.0)
        is_known = explained > 2.0 * chance
        self.uncertainty[mode] = math.sqrt(chance / (explained - chance)) if is_known else 1.0
        if self.is_decisive or self.uncertainty[mode] <= self.tolerance:
            back_substitute(factor, self.solution)
            self.use_solution(mode)
        if self.is_decisive:
            self.worst = 0.0
            for other in range(len(self.loads)):
                self.worst = max(self.worst, self.uncertainty[other])
            self.is_accepted = self.worst <= self.tolerance
            self.trouble = 0 if self.is_accepted else _POOR_MODEL

    def use_solution(self, mode: int) -> None:
        """Takes `solution` as the response, and works the past disturbance out anew with it."""
        for i in range(self.taps):
            self.response[mode, i] = self.solution[RE, i]
        for i in range(self.order + 1):
            forced = real_dot(self.response[mode], self.past_pitch[mode], i)
            for part in range(2):
                self.past_disturbance[mode, part, i] = self.past_loads[mode, part, i] - forced[part]
