"""Sums and gains."""

import numpy as np

from rategraph.engine import BadValue, Block, Derived, Input, Output, Parameter


class Gain(Block):
    """y = gain * u: element by element for a number or a vector, a matrix product for a matrix.

    The output has no unit unless the block's `unit` gives it one, so a Gain is how to convert.
    """

    static = True

    def _output_shape(self) -> tuple[int, ...]:
        if self.gain.size == 1:
            return self._shapes["u"]
        rows = self._shapes["gain"][0]
        return (rows,) if rows > 1 else ()

    u = Input()
    y = Output(like=u, shape=_output_shape)
    gain = Parameter(shape=..., doc="a number, a vector or a matrix")
    weights = Derived("a row for each element of y")

    def check(self) -> None:
        if self.gain.ndim > 2:
            raise BadValue("gain must be a number, a vector or a matrix", field="gain")

    def prepare(self) -> None:
        shape, given = self._shapes["gain"], self._shapes["u"]
        expands = self.gain.size == 1 or (len(shape) == 1 and self.u.size == 1)
        if not expands and (self.u.size != shape[-1] or len(given) > 1):
            cause = f"a gain of shape {list(shape)} needs an input of shape [{shape[-1]}]"
            raise BadValue(
                f"{cause}, but gets {list(given) or 'a scalar'}", "make the sizes agree", field="u"
            )
        columns = shape[1] if len(shape) == 2 else 1
        self.weights = np.broadcast_to(self.gain.reshape(-1, columns), (self.y.size, columns))

    def output(self) -> None:
        for i in range(self.y.size):
            if self.weights.shape[1] < self.u.size:
                self.y[i] = self.weights[i, 0] * self.u[i]
            else:
                total = self.weights[i, 0] * self.u[0]
                for j in range(1, self.weights.shape[1]):
                    total += self.weights[i, j] * self.u[j]
                self.y[i] = total


class Sum(Block):
    """y = ± u1 ± u2 ..., with one input for each sign. A scalar is added to every element."""

    static = True

    signs = Parameter("++", doc='such as "+-"')
    u = Input(count=lambda block: len(block.weights))
    y = Output(like=u, unit=u)
    weights = Derived()

    def check(self) -> None:
        signs = self.signs.replace(" ", "").replace("−", "-")
        if not signs or signs.strip("+-"):
            remedy = 'write one for each input, such as "+-"'
            raise BadValue(
                f"signs may hold only + and -, not {self.signs!r}", remedy, field="signs"
            )
        self.weights = np.array([1.0 if sign == "+" else -1.0 for sign in signs])

    def output(self) -> None:
        for i in range(self.y.size):
            total = self.weights[0] * self.u[0, i]
            for port in range(1, self.weights.size):
                total += self.weights[port] * self.u[port, i]
            self.y[i] = total
