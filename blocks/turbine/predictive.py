"""The predictive pitch law, which acts on every tick."""

import math

import numpy as np

from rategraph.engine import BadValue, Derived, Input, Output, Parameter, State

from ..support.exportable import Exportable
from ..support.least_squares import IM, RE, complex_dot, push, real_dot
from ..support.matrices import solve_positive
from .measures import step_response


class PredictiveControl(Exportable):
    """Chooses each mode's pitch u on every tick, using the model from a ModeIdentifier.

    It predicts the load y over the next `horizon` ticks, finds the pitches that minimise

        Σ weight |y[k+1+j]|² / G² + effort |u[k+j] - u[k+j-1]|²,    j = 0 ... horizon - 1

    and gives the first of them. G is the peak of the mode's step response, so the sensors' units
    do not matter. A mode without a response gets no pitch, nor does any if `weight` is 0.

    The answer is linear in the past disturbance and the past pitch, so a tick takes two dot
    products for each mode. Their gains are worked out anew every `refit` ticks, in two steps for
    each mode, and no two steps on the same tick.

    The law knows no limits. Wire the limited command to `sent`, and it cannot wind up.
    """

    horizon = Parameter(40, dtype=int, at_least=1, at_most=500, doc="in ticks")
    effort = Parameter(1.0, shape=..., unit="1", above=0, doc="one value, or one for each mode")
    refit = Parameter(10, dtype=int, at_least=1, doc="in ticks; raised to twice the modes")
    response = Input(shape=(None, None), doc="g, a row for each mode")
    predictor = Input(shape=(None, 2, None), doc="a")
    disturbance = Input(shape=(None, 2, None), doc="d[k], d[k-1], ...")
    weight = Input(shape=(), unit="1", optional=True, default=1.0, doc="such as a FatigueWeight")
    pitch = Output(shape=lambda block: (len(block.response), 2))
    sent = Input(shape=(None, 2), feedthrough=False, doc="the command that is really sent")

    efforts = Derived("`effort` for each mode")
    tick = State(dtype=int)
    past_pitch = State(shape=lambda block: (len(block.response), 2, block.response.shape[1]))
    cost = State(doc="effort / weight, for the mode whose gains are being worked out")
    pitch_gain = State(shape=lambda block: block.response.shape)
    disturbance_gain = State(shape=lambda block: block.predictor.shape)
    #: How much each load of the horizon, if the pitch were 0 from now on, lowers the first pitch.
    load_gain = State(shape=lambda block: (len(block.response), block.horizon))
    hessian = State(shape=lambda block: (block.horizon, block.horizon))
    first = State(shape=lambda block: (block.horizon, 1), doc="column 0 of the Hessian's inverse")
    ahead = State(shape=lambda block: (2, block.predictor.shape[2]))

    def prepare(self) -> None:
        modes = len(self.response)
        if len(self.predictor) != modes or self.disturbance.shape != self.predictor.shape:
            cause = "the shapes of response, predictor and disturbance do not belong together"
            raise BadValue(cause, "wire all three from one ModeIdentifier", field="predictor")
        if len(self.sent) != modes:
            cause = f"sent has {len(self.sent)} modes, but the model has {modes}"
            raise BadValue(cause, "give all BladeModes the same `collective`", field="sent")
        if self.effort.size not in (1, modes):
            cause = f"effort has {self.effort.size} values, for {modes} modes"
            raise BadValue(cause, "give one value, or one for each mode", field="effort")
        self.efforts = np.resize(self.effort, modes)

    def output(self) -> None:
        mode, stage = divmod(self.tick % max(self.refit, 2 * len(self.pitch)), 2)
        if mode < len(self.pitch) and stage == 0:
            self.weigh_horizon(mode)
        elif mode < len(self.pitch):
            self.weigh_past_pitch(mode)
            self.weigh_past_disturbance(mode)
        for mode in range(len(self.pitch)):
            of_disturbance = complex_dot(self.disturbance_gain[mode], self.disturbance[mode], 0)
            of_pitch = real_dot(self.pitch_gain[mode], self.past_pitch[mode], 0)
            for part in range(2):
                self.pitch[mode, part] = of_disturbance[part] + of_pitch[part]

    def update(self) -> None:
        self.tick += 1
        for mode in range(len(self.pitch)):
            push(self.past_pitch[mode], self.sent[mode, RE], self.sent[mode, IM])

    def weigh_horizon(self, mode: int) -> None:
        """Sets `first` and `load_gain`. Both are 0 if the mode is to get no pitch."""
        response, hessian, last = self.response[mode], self.hessian, self.horizon - 1
        self.first[:] = 0.0
        self.load_gain[mode, :] = 0.0
        signed_peak, final = step_response(response)
        peak = abs(signed_peak)
        if not (peak > 0.0 and math.isfinite(final) and self.weight > 0.0):
            return
        self.cost = self.efforts[mode] / self.weight
        # Entry (i, j) is the sum over the horizon of the responses to pitches i and j.
        for lag in range(self.horizon):
            total = 0.0
            for age in range(self.horizon - lag):
                if age + lag < response.size:
                    total += response[age] / peak * response[age + lag] / peak
                hessian[last - age, last - age - lag] = total
        for i in range(self.horizon):
            hessian[i, i] += self.cost * (1.0 if i == last else 2.0)
            if i > 0:
                hessian[i, i - 1] -= self.cost
        self.first[0, 0] = 1.0
        if not solve_positive(hessian, self.first):
            self.first[:] = 0.0
        for j in range(self.horizon):
            for age in range(min(j + 1, response.size)):
                self.load_gain[mode, j] += response[age] / peak * self.first[j - age, 0] / peak

    def weigh_past_pitch(self, mode: int) -> None:
        response = self.response[mode]
        for i in range(response.size):
            gain = self.cost * self.first[0, 0] if i == 0 else 0.0
            for j in range(min(self.horizon, response.size - 1 - i)):
                gain -= self.load_gain[mode, j] * response[j + 1 + i]
            self.pitch_gain[mode, i] = gain

    def weigh_past_disturbance(self, mode: int) -> None:
        """`ahead` holds the weights with which the known disturbances predict d[k+1+j]."""
        predictor, ahead, gain = self.predictor[mode], self.ahead, self.disturbance_gain[mode]
        order = ahead.shape[1]
        ahead[:] = 0.0
        ahead[RE, 0] = 1.0
        gain[:] = 0.0
        for j in range(self.horizon):
            newest_re, newest_im = ahead[RE, 0], ahead[IM, 0]
            for i in range(order):
                real = newest_re * predictor[RE, i] - newest_im * predictor[IM, i]
                imaginary = newest_re * predictor[IM, i] + newest_im * predictor[RE, i]
                if i + 1 < order:
                    real, imaginary = real + ahead[RE, i + 1], imaginary + ahead[IM, i + 1]
                ahead[RE, i], ahead[IM, i] = real, imaginary
                gain[RE, i] -= self.load_gain[mode, j] * real
                gain[IM, i] -= self.load_gain[mode, j] * imaginary
