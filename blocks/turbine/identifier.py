"""Identification for subspace predictive repetitive control (SPRC)."""

import math

import numpy as np

from rategraph.engine import BadValue, Derived, Input, Notice, Output, Parameter, State

from .turns import PerTurn

# A regressor that adds less than this share of its size to the others carries only rounding.
_INDEPENDENT = 1e-9
# A step in δy is a spike if its square is _SPIKE times the mean square over _MEMORY ticks.
_SPIKE, _MEMORY = 100.0, 200
# A fit must exceed chance by this many standard deviations. It is large as turbulence is not white.
_DEVIATIONS = 10.0
_STUCK_AFTER = 10  # A load sensor is stuck after this many ticks without any change.
_TICKS_PER_COEFFICIENT = 4  # With fewer, the fit counts as 0.

_NO_DATA, _FEW_DATA, _POOR_FIT = 1, 2, 3
_MESSAGES = {
    _NO_DATA: (
        "no model was identified: no turn ended with anything to learn from",
        "give `excitation` above 0 for several turns, and check the azimuth and the loads",
    ),
    _FEW_DATA: (
        "no model was accepted: it learnt from {weight:.0f} ticks, and needs over {least_ticks}",
        "lengthen `identification`, lower `past_window`, or bring `forgetting` nearer to 1",
    ),
    _POOR_FIT: (
        "no model was accepted: the fit reached {lowest_fit:.2%}, and {needed_fit:.2%} is needed",
        "raise `excitation` or lengthen `identification`, and check that the blades do pitch",
    ),
}


class MarkovIdentifier(PerTurn):
    """Learns a linear predictor of the loads y from the pitch u, by recursive least squares (QR).

    It works on differences over one turn, δx[k] = x[k] - x[one turn earlier], which contain no
    periodic disturbance. The output `markov` is the matrix of Markov parameters Ξ that minimises

        Σ_i λ^(k-i) |δy[i] - Ξ [δu[i-p] ... δu[i-1], δy[i-p] ... δy[i-1]]|²

    where p is `past_window` and λ is `forgetting`. The sample one turn earlier is interpolated
    on the azimuth. Data are added on every tick, and Ξ is solved for at the start of each turn,
    from the earlier ticks. A regressor that has never varied gets the coefficient 0.

    `regularization` (ε) adds a ridge penalty, as if each regressor carried noise of ε times its
    own size. Without it, very clean data leave Ξ undetermined, and the predictor can be far off.
    The method does not depend on the units of u and y.

    The block neither learns nor forgets on a tick without excitation, or near a spike or a stuck
    load sensor. Wire `excitation` to tell it when the plant is excited. Otherwise any δu counts
    as excitation, and closed-loop data bias the model.

    A start-up transient can look like a spike in hindsight, and then all that was learnt is
    dropped. To prevent that, set `settling` to 3 turns or more.

    `fit` shows how much pitch matters to each load. Of the variance that past loads cannot predict,
    it is the fraction that pitch explains, corrected for the number of coefficients. If `least_fit`
    is set, Ξ is updated only while every fit reaches it and is too high to be due to chance.
    Until the first update, Ξ is `initial`. If that is 0, a run that ends then gives a warning.
    """

    past_window = Parameter(20, dtype=int, at_least=1, at_most=1000, doc="p, in ticks")
    forgetting = Parameter(0.99999, unit="1", above=0, at_most=1, doc="λ; memory 1/(1 - λ) ticks")
    regularization = Parameter(0.0, unit="1", at_least=0, doc="ε; 0 gives plain least squares")
    least_fit = Parameter(0.0, unit="1", at_least=0, at_most=1, doc="the fit needed to update Ξ")
    initial = Parameter(0.0, shape=..., doc="the first Ξ, such as one from an earlier run")
    settling = Parameter(0, dtype=int, at_least=0, doc="how many turns to ignore at the start")
    pitch = Input(shape=(None,), feedthrough=False, doc="the command that is really sent")
    loads = Input(shape=(None,), feedthrough=False)
    excitation = Input(optional=True, feedthrough=False, doc="the excitation within `pitch`")

    def _signals(self) -> int:
        return int(self.pitch.size + self.loads.size)

    def _regressors(self) -> int:
        return int(self.past_window * self._signals())

    markov = Output(shape=lambda block: (block.loads.size, block._regressors()))
    fit = Output(like=loads, optional=True)
    trouble = Notice(_MESSAGES)
    has_excitation = Derived()
    has_initial = Derived()
    least_ticks = Derived()
    lowest_fit = State()
    needed_fit = State(doc="`least_fit`, or the fit that chance could give if that is higher")
    #: A ring buffer of [unwrapped angle, u, y].
    history = State(shape=lambda block: (block.longest_turn + 2, 1 + block._signals()))
    lag = State(dtype=int, doc="how many ticks back one turn lies")
    delta = State(shape=lambda block: (block._signals(),))
    past = State(shape=lambda block: (block._regressors(),))
    energy = State(like=past)
    filled = State(dtype=int)
    before = State(like=loads, doc="the last δy")
    usual = State(like=loads, doc="the mean square step in δy")
    largest = State(like=loads, doc="the largest squared step accepted early in the run")
    last = State(like=loads, doc="the last y")
    flat = State(like=loads, dtype=int, doc="the number of ticks for which y has not changed")
    seen = State(dtype=int)
    weight = State(doc="the weighted number of ticks learnt from")
    residual = State(like=loads, doc="the weighted sum of squared residuals")
    is_stale = State(dtype=bool)
    #: [R | Qᵀ δy] of the weighted data, and the row being rotated into it. The δy regressors come
    #: first in both, so that the rows for δu show how much pitch adds to the fit.
    factor = State(
        shape=lambda block: (block._regressors(), block._regressors() + block.loads.size)
    )
    row = State(shape=lambda block: (block._regressors() + block.loads.size,))

    def prepare(self) -> None:
        self.has_excitation = "excitation" in self._wired
        self.has_initial = bool(self.initial.any())
        self.least_ticks = _TICKS_PER_COEFFICIENT * self._regressors()
        allowed = [self.markov.shape, self.markov.shape[1:] if self.loads.size == 1 else ()]
        if self.has_initial and self._shapes["initial"] not in allowed:
            given, needed = list(self._shapes["initial"]), list(self.markov.shape)
            cause = f"the initial model has shape {given}, but this needs {needed}"
            raise BadValue(cause, "use the same blades and past_window as then", field="initial")
        self.markov = np.resize(self.initial, self.markov.shape)

    def output(self) -> None:
        if self.tick < 0 and not self.has_initial:
            self.trouble = _NO_DATA
        if self.turn_begins() and self.is_stale:
            self.is_stale = False
            fit, spare = self.measure_fit(), max(self.weight - self.past.size, 1.0)
            chance = _DEVIATIONS * math.sqrt(2.0 * self.past_window * self.pitch.size) / spare
            self.lowest_fit, self.needed_fit = fit, max(self.least_fit, chance)
            if self.least_fit == 0.0 or fit >= self.needed_fit:
                self.solve()
                self.trouble = 0
            elif self.trouble:
                self.trouble = _POOR_FIT if self.weight > self.least_ticks else _FEW_DATA

    def update(self) -> None:
        if not (self.difference() and self.is_sound()):
            self.filled = 0
            return
        inputs, outputs, count = self.pitch.size, self.loads.size, self.past.size
        if self.filled >= self.past_window and self.is_excited():
            self.learn()
        self.filled += 1
        split = self.past_window * inputs
        for j in range(split):
            later = j + inputs
            self.past[j] = self.past[later] if later < split else self.delta[later - split]
        for j in range(split, count):
            later = j + outputs
            self.past[j] = self.past[later] if later < count else self.delta[inputs + later - count]

    def is_sound(self) -> bool:
        sound, inputs = True, self.pitch.size
        for j in range(self.delta.size):
            if not math.isfinite(self.delta[j]):
                return False
        if self.turns < self.settling:
            for j in range(self.loads.size):
                self.before[j] = self.delta[inputs + j]
            return False
        self.seen += 1
        for j in range(self.loads.size):
            jump, self.before[j] = self.delta[inputs + j] - self.before[j], self.delta[inputs + j]
            square, bound = jump * jump, _SPIKE * self.usual[j]
            if self.seen > _STUCK_AFTER and square > bound > 0.0:
                sound, square = False, bound
                self.history[self.tick % len(self.history), 1 + inputs + j] = math.nan
            elif self.seen < 2 * _MEMORY:
                self.largest[j] = max(self.largest[j], square)
            self.usual[j] += (square - self.usual[j]) / min(self.seen, _MEMORY)
            if self.seen < 10 * _MEMORY and self.largest[j] > _SPIKE * self.usual[j]:
                self.start_over()  # An early spike was learnt before the usual step size was known.
                sound = False
        return sound

    def start_over(self) -> None:
        self.factor[:] = 0.0
        self.energy[:] = 0.0
        self.residual[:] = 0.0
        self.largest[:] = 0.0
        self.weight = 0.0

    def is_excited(self) -> bool:
        moved = False
        count = self.excitation.size if self.has_excitation else self.past_window * self.pitch.size
        for j in range(count):
            moved = moved or (self.excitation[j] if self.has_excitation else self.past[j]) != 0.0
        return moved

    def learn(self) -> None:
        count, split = self.past.size, self.past_window * self.pitch.size
        for j in range(count):
            self.row[j] = self.past[j + split if j + split < count else j + split - count]
            self.energy[j] += self.row[j] * self.row[j]
        for j in range(self.loads.size):
            self.row[count + j] = self.delta[self.pitch.size + j]
        self.rotate_in(0, self.forgetting)
        self.weight, self.is_stale = self.forgetting * self.weight + 1.0, True
        if self.regularization > 0.0:
            # Each tick penalises one coefficient, for all the data since its last penalty.
            penalized = self.tick % count
            self.row[:] = 0.0
            self.row[penalized] = self.regularization * math.sqrt(self.energy[penalized])
            self.energy[penalized] = 0.0
            self.rotate_in(penalized, 1.0)

    def measure_fit(self) -> float:
        """Sets `fit` and returns its minimum. It is 0 until there are 4 ticks per coefficient."""
        count, own, lowest = self.past.size, self.past_window * self.loads.size, 1.0
        for j in range(self.loads.size):
            without = self.residual[j]
            for i in range(own, count):
                without += self.factor[i, count + j] * self.factor[i, count + j]
            self.fit[j] = 0.0
            if self.weight > self.least_ticks and without > 0.0:
                share = self.residual[j] / without * (self.weight - own) / (self.weight - count)
                self.fit[j] = max(0.0, 1.0 - share)
            lowest = min(lowest, self.fit[j])
        return lowest

    def difference(self) -> bool:
        """Stores this tick, and sets `delta` if the history reaches one turn back."""
        history, inputs = self.history, self.pitch.size
        now = self.tick % len(history)
        history[now, 0] = self.angle + math.tau * self.passes
        for j in range(self.delta.size):
            history[now, 1 + j] = self.pitch[j] if j < inputs else self.loads[j - inputs]
        for j in range(self.loads.size):
            self.flat[j] = self.flat[j] + 1 if self.loads[j] == self.last[j] else 0
            self.last[j] = self.loads[j]
            if self.flat[j] >= _STUCK_AFTER:  # So that it is not used a turn later either.
                history[now, 1 + inputs + j] = math.nan
        oldest = min(self.tick, len(history) - 1)
        if self.period > 0:
            self.lag, share = self.period, 0.0
            if self.lag > oldest:
                return False
        else:
            while self.lag < oldest and self.travel(self.lag) < math.tau:
                self.lag += 1
            while self.lag > 1 and self.travel(self.lag - 1) >= math.tau:
                self.lag -= 1
            beyond = self.travel(self.lag)
            if not beyond >= math.tau:
                return False
            share = (beyond - math.tau) / (beyond - self.travel(self.lag - 1))
        before, after = (now - self.lag) % len(history), (now - self.lag + 1) % len(history)
        for j in range(1, history.shape[1]):
            earlier = history[before, j] + share * (history[after, j] - history[before, j])
            self.delta[j - 1] = history[now, j] - earlier
        return True

    def travel(self, lag: int) -> float:
        """Returns the angle turned over the last `lag` ticks."""
        size = len(self.history)
        now, then = self.history[self.tick % size, 0], self.history[(self.tick - lag) % size, 0]
        return float(abs(now - then))

    def rotate_in(self, first: int, forgetting: float) -> None:
        """Applies forgetting to the QR factor, and adds `row[first:]` by Givens rotations."""
        factor, row, aging = self.factor, self.row, math.sqrt(forgetting)
        for i in range(first, len(factor)):
            diagonal = aging * factor[i, i]
            length = math.sqrt(diagonal * diagonal + row[i] * row[i])
            cos, sin = (1.0, 0.0) if length == 0.0 else (diagonal / length, row[i] / length)
            factor[i, i] = length
            aged_cos, aged_sin = aging * cos, aging * sin
            kept, rest = factor[i, i + 1 :], row[i + 1 :]
            for j in range(rest.size):
                old, new = kept[j], rest[j]
                kept[j] = aged_cos * old + sin * new
                rest[j] = cos * new - aged_sin * old
        for j in range(self.residual.size):
            left = row[len(factor) + j]
            self.residual[j] = forgetting * self.residual[j] + left * left

    def solve(self) -> None:
        factor, markov = self.factor, self.markov
        count, split = len(factor), self.past_window * self.pitch.size
        for i in range(count - 1, -1, -1):
            size = 0.0
            for j in range(i + 1):
                size += factor[j, i] * factor[j, i]
            dependent = factor[i, i] <= _INDEPENDENT * math.sqrt(size)
            for output in range(len(markov)):
                rest = factor[i, count + output]
                for j in range(i + 1, count):
                    column = j + split if j + split < count else j + split - count
                    rest -= factor[i, j] * markov[output, column]
                markov[output, (i + split) % count] = 0.0 if dependent else rest / factor[i, i]
