"""The identification half of subspace predictive repetitive control."""

import math

from rategraph.engine import Input, Output, Parameter, State

from .turns import PerTurn

# A regressor that adds less than this share of its size to the others carries only rounding.
_INDEPENDENT = 1e-9


class MarkovIdentifier(PerTurn):
    """Identifies the predictor from pitch u to loads y, by QR recursive least squares.

    With δx[k] = x[k] - x[one turn earlier], which removes every periodic disturbance, the
    output `markov` (Ξ) minimises

        Σ_i λ^(k-i) |δy[i] - Ξ [δu[i-p] ... δu[i-1], δy[i-p] ... δy[i-1]]|²

    where p is `past_window` and λ is `forgetting`. The sample one turn earlier is interpolated
    on the azimuth. The fit takes in every tick, and Ξ is solved for as each turn begins, from
    the ticks before. A regressor that has not moved gets the coefficient 0.

    `regularization` (ε) adds a ridge: the fit behaves as if each regressor carried noise of ε
    times its own size. Without that, very clean data leave Ξ undetermined, and the predictor
    can be wild. Nothing here depends on the units of u and y.
    """

    past_window = Parameter(20, dtype=int, at_least=1, at_most=1000, doc="p, in ticks")
    forgetting = Parameter(0.99999, above=0, at_most=1, doc="λ; memory is 1/(1 - λ) ticks")
    regularization = Parameter(0.0, at_least=0, doc="ε; 0 gives plain least squares")
    pitch = Input(shape=(None,), feedthrough=False, doc="as really commanded")
    loads = Input(shape=(None,), feedthrough=False)

    def _signals(self) -> int:
        return int(self.pitch.size + self.loads.size)

    def _regressors(self) -> int:
        return int(self.past_window * self._signals())

    markov = Output(shape=lambda block: (block.loads.size, block._regressors()))
    #: A ring of [unwrapped angle, u, y], and how far back in it one turn lies.
    history = State(shape=lambda block: (block.longest_turn + 2, 1 + block._signals()))
    lag = State(dtype=int)
    delta = State(shape=lambda block: (block._signals(),))
    past = State(shape=lambda block: (block._regressors(),))
    energy = State(like=past)
    filled = State(dtype=int)
    #: [R | Qᵀ δy] of the weighted data, and the row being rotated into it.
    factor = State(
        shape=lambda block: (block._regressors(), block._regressors() + block.loads.size)
    )
    row = State(shape=lambda block: (block._regressors() + block.loads.size,))

    def output(self) -> None:
        if self.turn_begins():
            self.solve()

    def update(self) -> None:
        if not self.difference():
            self.filled = 0
            return
        inputs, outputs, count = self.pitch.size, self.loads.size, self.past.size
        if self.filled >= self.past_window:
            for j in range(count):
                self.row[j] = self.past[j]
                self.energy[j] += self.past[j] * self.past[j]
            for j in range(outputs):
                self.row[count + j] = self.delta[inputs + j]
            self.rotate_in(0, math.sqrt(self.forgetting))
            if self.regularization > 0.0:
                # One coefficient's penalty each tick, for all the data since its last.
                penalized = self.tick % count
                self.row[:] = 0.0
                self.row[penalized] = self.regularization * math.sqrt(self.energy[penalized])
                self.energy[penalized] = 0.0
                self.rotate_in(penalized, 1.0)
        self.filled += 1
        split = self.past_window * inputs
        for j in range(split):
            self.past[j] = (
                self.past[j + inputs] if j + inputs < split else self.delta[j + inputs - split]
            )
        for j in range(split, count):
            later = j + outputs
            self.past[j] = self.past[later] if later < count else self.delta[inputs + later - count]

    def difference(self) -> bool:
        """Stores this tick, and sets `delta` if the history reaches one turn back."""
        history, inputs = self.history, self.pitch.size
        now = self.tick % len(history)
        history[now, 0] = self.angle + math.tau * self.passes
        for j in range(self.delta.size):
            history[now, 1 + j] = self.pitch[j] if j < inputs else self.loads[j - inputs]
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
        """The angle turned over the last `lag` ticks."""
        size = len(self.history)
        return float(
            abs(self.history[self.tick % size, 0] - self.history[(self.tick - lag) % size, 0])
        )

    def rotate_in(self, first: int, aging: float) -> None:
        """Scales the factor by `aging`, and folds `row[first:]` into it with Givens rotations."""
        factor, row = self.factor, self.row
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

    def solve(self) -> None:
        factor, markov = self.factor, self.markov
        count = len(factor)
        for i in range(count - 1, -1, -1):
            size = 0.0
            for j in range(i + 1):
                size += factor[j, i] * factor[j, i]
            dependent = factor[i, i] <= _INDEPENDENT * math.sqrt(size)
            for output in range(len(markov)):
                rest = factor[i, count + output]
                for j in range(i + 1, count):
                    rest -= factor[i, j] * markov[output, j]
                markov[output, i] = 0.0 if dependent else rest / factor[i, i]
