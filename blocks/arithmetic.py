"""Arithmetic, element by element."""

from functools import cache
from typing import Any

import numpy as np

from rategraph.engine import BadValue, Block, Derived, Input, Output, Parameter

from . import functions
from .exportable import Exportable
from .functions import larger, smaller
from .variants import MOST_PORTS, variant


class Operands(Input):
    """The ports u1, u2, ..., or plain u if there is only one."""

    def ports(self, block: Any) -> list[str]:
        ports = super().ports(block)
        return ports if len(ports) > 1 else [self.name]


def _signs(text: str, name: str, pair: str) -> Any:
    """1 for each of the pair's first sign in `text`, and -1 for each of its second."""
    signs = text.replace(" ", "").replace("|", "").replace("−", "-")
    if not signs or signs.strip(pair):
        cause = f"{name} may hold only {pair[0]} and {pair[1]}, not {text[:40]!r}"
        raise BadValue(cause, f'write one for each input, such as "{pair}"', field=name)
    if len(signs) > MOST_PORTS:
        raise BadValue(f"a block has at most {MOST_PORTS} inputs", field=name)
    return np.array([1.0 if sign == pair[0] else -1.0 for sign in signs])


class Gain(Exportable):
    """y = gain * u: element by element for a number or a vector, a matrix product for a matrix.

    The output has no unit unless the block's `unit` gives it one.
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
        if not expands and (self.u.size != shape[-1] or self.u.size not in (1, *given)):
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


class Sum(Exportable):
    """y = ± u1 ± u2 ..., with one input for each sign. A scalar is added to every element."""

    static = True

    signs = Parameter("++", doc='such as "+-"')
    u = Input(count=lambda block: len(block.weights))
    y = Output(like=u, unit=u)
    weights = Derived()

    def check(self) -> None:
        self.weights = _signs(self.signs, "signs", "+-")

    def output(self) -> None:
        for i in range(self.y.size):
            total = self.weights[0] * self.u[0, i]
            for port in range(1, self.weights.size):
                total += self.weights[port] * self.u[port, i]
            self.y[i] = total


class Product(Exportable):
    """y = 1 */ u1 */ u2 ..., with one input for each operation. A scalar scales every element."""

    static = True

    operations = Parameter("**", doc='such as "*/"')
    u = Operands(count=lambda block: len(block.powers), any_unit=True)
    y = Output(like=u)
    powers = Derived()

    def check(self) -> None:
        self.powers = _signs(self.operations, "operations", "*/")

    def output(self) -> None:
        for i in range(self.y.size):
            total = 1.0
            for port in range(self.powers.size):
                total = (
                    total * self.u[port, i] if self.powers[port] > 0 else total / self.u[port, i]
                )
            self.y[i] = total


class MinMax(Exportable):
    """y = the smallest or largest of u1, u2, ..., element by element.

    With `inputs: 1`, y is the smallest or largest element of u.
    """

    static = True

    function = Parameter(choices=("min", "max"))
    inputs = Parameter(2, dtype=int, at_least=1, at_most=MOST_PORTS)
    u = Operands(count=lambda block: block.inputs)
    y = Output(like=u, unit=u, shape=lambda block: block._shapes["u"] if block.inputs > 1 else ())
    largest = Derived()

    def prepare(self) -> None:
        self.largest = self.function == "max"

    def output(self) -> None:
        for i in range(self.y.size):
            best = self.u[0, i]
            for port in range(len(self.u)):
                for j in range(self.u.shape[1] // self.y.size):
                    value = self.u[port, i + j]
                    best = larger(best, value) if self.largest else smaller(best, value)
            self.y[i] = best


class Math(Exportable):
    """y = function(u), element by element; for atan2, hypot, power and mod, function(u1, u2).

    Angles are in radians. `round` takes halves away from zero, and `mod` has the sign of u2.
    Outside a function's domain, y is NaN.
    """

    static = True

    def _unit(self) -> str | None:
        if self.function in functions.GIVE_ANGLES:
            return "rad"
        return self._units["u"] if self.function in functions.KEEP_UNITS else None

    function = Parameter(choices=(*functions.UNARY, *functions.BINARY))
    u = Operands(
        count=lambda block: 2 if block.function in functions.BINARY else 1,
        unit=lambda block: "rad" if block.function in functions.TAKE_ANGLES else None,
    )
    y = Output(like=u, unit=_unit)

    def _variant(self) -> type[Block]:
        base: Any = type(self)
        return _applying(base, self.function)


@cache
def _applying(base: type[Block], name: str) -> type[Block]:
    function = (functions.UNARY | functions.BINARY)[name]

    def unary(self: Any) -> None:
        for i in range(self.y.size):
            self.y[i] = function(self.u[0, i])

    def binary(self: Any) -> None:
        for i in range(self.y.size):
            self.y[i] = function(self.u[0, i], self.u[1, i])

    return variant(base, output=unary if name in functions.UNARY else binary)
