"""The control law of subspace predictive repetitive control (SPRC)."""

import math
from typing import Any

from rategraph.engine import BadValue, Input, Notice, Output, Parameter, State

from ..support.matrices import multiply, solve_positive
from .growth import GrowthWatched
from .supervision import ACTIVE, DIVERGED, LIMITED, NO_MODEL, OUTLIER, STOPPED, Supervised
from .troubles import FOR_LACK_OF_MODEL, messages


class RepetitiveControl(GrowthWatched):
    """Cancels chosen harmonics of the blade loads, using the model from a MarkovIdentifier.

    The pitch is a sum of sinusoids of the azimuth ψ, with amplitudes θ: pitch = (φ ⊗ I) θ, where
    φ = [sin nψ, cos nψ] for each harmonic n. θ is updated at the start of each turn:

    1. The load amplitudes Ȳ are the least-squares fit of the last turn's loads to φ and a constant.
    2. The predictor Ξ is run over one turn for each sinusoid in φ, applied as past δu, past δy
       and future δu (δ is the change over a turn). Projected on φ, the responses are Mu, My and Mh.
    3. On the state X = [Ȳ; δθ; δȲ]:  A = [[I, Mu, My], [0, 0, 0], [0, Mu, My]],  B = [Mh; I; Mh].
    4. One Riccati step gives the LQR gain:  K = (R + BᵀPB)⁻¹ BᵀPA,  P <- Q + AᵀP(A - BK).
    5. θ <- α θ - β K X. A blade's amplitudes add up to at most `limit`, their changes to `step`.

    R = effort * I. Q weighs each load's part of Ȳ by 1/g², where g is the RMS length of that
    load's rows of Mh, so the sensors' units do not matter. `status` gives the controller's state:

    1  active      2  active, at the limit
    3  holding θ after a turn with a spike or an unusual length; it fades out if 8 more follow
    In these states the pitch fades out, and control resumes when the cause has gone:
    0  `enable` is false         4  there is no model        5  the rotor has stopped
    6  the rotor has reversed    7  a load sensor is stuck
    8  the loads have grown. If control was the cause, it stays off until it is enabled again.

    A run ends with a warning if control never started, if it is off for one of the causes 3 to 8,
    or if it was off for over a quarter of the time that it was enabled.
    """

    harmonics = Parameter((1, 2), shape=(None,), dtype=int, at_least=1, doc="n, cycles per turn")
    alpha = Parameter(1.0, unit="1", at_least=0, at_most=1, doc="α; below 1, less pitch is used")
    beta = Parameter(0.3, unit="1", at_least=0, at_most=1, doc="β, the fraction of the LQR step")
    effort = Parameter(1.0, unit="1", above=0, doc="the cost of changing θ")
    limit = Parameter(math.inf, unit="rad", above=0, doc="the largest pitch")
    step = Parameter(math.inf, unit="rad", above=0, doc="the largest change of pitch in a turn")
    markov = Input(shape=(None, None), doc="Ξ, from a MarkovIdentifier")

    def _terms(self) -> int:
        return int(2 * self.harmonics.size)

    def _size(self) -> int:
        return int(self._terms() * self.loads.size)

    pitch = Output(like=vars(Supervised)["loads"], unit="rad")
    theta = Output(shape=lambda block: (block._size(),), unit="rad", optional=True)
    status = Output(dtype=int, optional=True)
    trouble = Notice(
        messages("lower `beta` or raise `effort`"),
        follows=dict.fromkeys(FOR_LACK_OF_MODEL, "markov"),
    )

    #: `basis` is [φ, 1]. `gram` and `moments` are the normal equations of this turn's fit.
    basis = State(shape=lambda block: (block._terms() + 1,))
    gram = State(shape=lambda block: (block._terms() + 1, block._terms() + 1))
    moments = State(shape=lambda block: (block._terms() + 1, block.loads.size))
    fitted = State(dtype=bool)
    verdict = State(dtype=int, initial=STOPPED)
    began = State(like=theta, doc="θ at the start of this turn")
    change = State(like=theta, doc="the change in θ that the law asks for")
    #: The predictor's rings of δu and δy, with a column for each response, and [Mu, My, Mh].
    past = State(shape=lambda block: (block.markov.shape[1], 3 * block._size()))
    predicted = State(shape=lambda block: (block.loads.size, 3 * block._size()))
    responses = State(shape=lambda block: (block._size(), 3 * block._size()))
    x = State(shape=lambda block: (3 * block._size(),))
    #: The next three hold [A B], P [A B] and [A B]ᵀ P [A B].
    system = State(shape=lambda block: (3 * block._size(), 4 * block._size()))
    weighted = State(shape=lambda block: (3 * block._size(), 4 * block._size()))
    quadratic = State(shape=lambda block: (4 * block._size(), 4 * block._size()))
    weights = State(like=vars(Supervised)["loads"])
    cost = State(shape=lambda block: (3 * block._size(), 3 * block._size()))
    gain = State(shape=lambda block: (block._size(), 3 * block._size()))

    def check(self) -> None:
        super().check()
        if len(set(self.harmonics.flat)) < self.harmonics.size:
            raise BadValue("a harmonic is listed twice", field="harmonics")

    def prepare(self) -> None:
        blades, (rows, columns) = self.loads.size, self.markov.shape
        if rows != blades or columns % (2 * blades):
            raise BadValue(
                f"for {blades} loads, markov must have shape [{blades}, {2 * blades} * p], "
                f"but has [{rows}, {columns}]",
                "give the identifier as many pitches as loads, and the same loads",
                field="markov",
            )
        if 0 < self.period <= 2 * self.harmonics.max():
            cause = f"a period of {self.period} ticks cannot carry harmonic {self.harmonics.max()}"
            raise BadValue(cause, "a turn needs more than two ticks per cycle", field="period")

    def output(self) -> None:
        if self.turn_begins():
            self.end_turn()
        kept = self.share_kept(self.verdict)
        self.keep_account(kept == 1.0)
        for i in range(self.theta.size if kept < 1.0 else 0):
            self.theta[i] = self.theta[i] * kept if kept else 0.0
        _fill_basis(self.harmonics, self.angle, self.basis)
        blades = self.pitch.size
        for blade in range(blades):
            total = 0.0
            for term in range(self.basis.size - 1):
                total += self.basis[term] * self.theta[term * blades + blade]
            self.pitch[blade] = total

    def update(self) -> None:
        self.take_sample()
        for i in range(self.basis.size):
            for j in range(i + 1):
                self.gram[i, j] += self.basis[i] * self.basis[j]
            for blade in range(self.loads.size):
                self.moments[i, blade] += self.basis[i] * self.loads[blade]

    def end_turn(self) -> None:
        size = self.theta.size
        verdict = self.judge_turn(self.fit_loads())
        is_valid = verdict == ACTIVE
        self.held_turns = self.held_turns + 1 if verdict == OUTLIER else 0
        if is_valid:
            if self.diverges(self.take_amplitudes()):
                verdict = DIVERGED
            elif self.enable:
                verdict = self.act() if self.project() and self.riccati_step() else NO_MODEL
        if self.excess > 0.0 and verdict == OUTLIER:
            verdict = DIVERGED
        for i in range(size):
            self.x[size + i], self.began[i] = self.theta[i] - self.began[i], self.theta[i]
        self.verdict, self.fitted, self.samples = verdict, is_valid, 0
        self.gram[:] = 0.0
        self.moments[:] = 0.0

    def fit_loads(self) -> bool:
        """Puts Ȳ in `moments`."""
        for harmonic in self.harmonics:
            if self.samples <= 2 * harmonic:
                return False
        return solve_positive(self.gram, self.moments)

    def take_amplitudes(self) -> bool:
        """Puts Ȳ and δȲ in the state X, and tells whether the turn was without control."""
        size, blades, rested = self.theta.size, self.loads.size, True
        self.power[:] = 0.0
        for i in range(size):
            amplitude = self.moments[i // blades, i % blades]
            self.x[2 * size + i] = amplitude - self.x[i] if self.fitted else 0.0
            self.x[i] = amplitude
            self.power[i % blades] += amplitude * amplitude / 2.0
            rested = rested and self.began[i] == 0.0
        return rested

    def act(self) -> int:
        theta, change, blades = self.theta, self.change, self.loads.size
        for i in range(theta.size):
            feedback = 0.0
            for j in range(self.x.size):
                feedback += self.gain[i, j] * self.x[j]
            change[i] = (self.alpha - 1.0) * theta[i] - self.beta * feedback
            if not math.isfinite(change[i]):
                self.cost[:] = 0.0
                return NO_MODEL
        _limit(change, blades, self.step)
        for i in range(theta.size):
            theta[i] += change[i]
        self.heading, self.pace = self.direction, self.samples
        return LIMITED if _limit(theta, blades, self.limit) else ACTIVE

    def project(self) -> bool:
        """Fills `responses` and `weights`. Returns False if a load does not respond to pitch."""
        size, blades, terms = self.theta.size, self.loads.size, self.basis.size - 1
        past, predicted, responses, basis = self.past, self.predicted, self.responses, self.basis
        half = len(past) // 2
        window = half // blades
        responses[:] = 0.0
        predicted[:] = 0.0
        for k in range(-window, self.samples):
            _fill_basis(self.harmonics, self.direction * math.tau * k / self.samples, basis)
            oldest = (k % window) * blades
            if k >= 0:
                _predict(self.markov, past, oldest, predicted)
                for i in range(size):
                    weight = 2.0 / self.samples * basis[i // blades]
                    for column in range(3 * size):
                        responses[i, column] += weight * predicted[i % blades, column]
            for blade in range(blades):
                for column in range(3 * size):
                    past[oldest + blade, column] = 0.0
                    past[half + oldest + blade, column] = predicted[blade, column]
                for term in range(terms):
                    column = term * blades + blade
                    past[oldest + blade, column if k < 0 else 2 * size + column] = basis[term]
                    if k < 0:
                        past[half + oldest + blade, size + column] = basis[term]
        for blade in range(blades):
            total = 0.0
            for i in range(blade, size, blades):
                for column in range(2 * size, 3 * size):
                    total += responses[i, column] * responses[i, column]
            if not 0.0 < total < math.inf:
                return False
            self.weights[blade] = terms / total
        return True

    def riccati_step(self) -> bool:
        """Computes `gain` and advances `cost`, which holds P - Q."""
        size, order = self.theta.size, self.x.size
        system, quadratic, cost, gain = self.system, self.quadratic, self.cost, self.gain
        for i in range(size):
            system[i, i] = system[size + i, order + i] = 1.0
            for j in range(order):
                system[i, size + j] = system[2 * size + i, size + j] = self.responses[i, j]
            cost[i, i] += self.weights[i % self.weights.size]
        multiply(cost, system, self.weighted)
        multiply(system.T, self.weighted, quadratic)
        for i in range(size):
            quadratic[order + i, order + i] += self.effort
            for j in range(order):
                gain[i, j] = quadratic[order + i, j]
        if not solve_positive(quadratic[order:, order:], gain):
            cost[:] = 0.0
            return False
        multiply(quadratic[:order, order:], gain, cost)
        for i in range(order):
            for j in range(i + 1):
                cost[i, j] = cost[j, i] = quadratic[i, j] - cost[i, j]
        return True


def _limit(theta: Any, blades: int, limit: float) -> bool:
    """Scales down each blade whose amplitudes add up to over `limit`. Returns True if any did."""
    limited = False
    for blade in range(blades):
        peak = 0.0
        for i in range(blade, theta.size, 2 * blades):
            peak += math.sqrt(theta[i] * theta[i] + theta[i + blades] * theta[i + blades])
        if peak > limit:
            limited = True
            for i in range(blade, theta.size, blades):
                theta[i] *= limit / peak
    return limited


def _fill_basis(harmonics: Any, angle: float, basis: Any) -> None:
    for n in range(harmonics.size):
        basis[2 * n] = math.sin(harmonics[n] * angle)
        basis[2 * n + 1] = math.cos(harmonics[n] * angle)
    basis[basis.size - 1] = 1.0


def _predict(markov: Any, past: Any, oldest: int, predicted: Any) -> None:
    """Sets predicted = markov @ past. Each half of `past` is a ring that starts at `oldest`."""
    half = len(past) // 2
    predicted[:] = 0.0
    for j in range(half):
        row = j + oldest if j + oldest < half else j + oldest - half
        inputs, outputs = past[row], past[half + row]
        for load in range(len(markov)):
            of_input, of_output = markov[load, j], markov[load, half + j]
            for column in range(past.shape[1]):
                predicted[load, column] += of_input * inputs[column] + of_output * outputs[column]
