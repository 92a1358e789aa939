"""Values as graph files write them: numbers, quantities and arithmetic on `$parameters`.

The text is parsed into a syntax tree, which is walked here. It is never run.
"""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from types import MappingProxyType
from typing import Any

from .problems import BadValue
from .units import NONE, Number, Quantity, is_si, parse_unit

Value = Quantity | bool | list["Value"]

#: Numbers in one value, or one signal.
WIDEST = 250_000
_MOST_OPERATIONS, _DEEPEST, _LONGEST = 50_000, 8, 2000
_DECIMAL = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT_FACTOR = r"(?!pi\b)(?:[^\W\d_]+|[°%])(?:\^-?\d)?"
_UNIT = rf"{_UNIT_FACTOR}(?:[*·./ ]{_UNIT_FACTOR})*"
_TOKEN = re.compile(
    rf"\$(?P<parameter>\w+)|\.?(?i:inf)\s+(?P<unbounded>{_UNIT})"
    rf"|(?P<word>\.?[^\W\d]\w*)|(?P<number>{_DECIMAL})"
    rf"(?:(?:(?P<slash>\s*/\s*)(?P<divisor>{_DECIMAL}))?"
    rf"\s*(?![eE][-+]?\d)(?P<unit>{_UNIT}))?"
)
_SPACED_SIGN = re.compile(r"[\w.)%°]\s+[-+−][\w.($]")
_WORDS: dict[str, Value] = {
    "pi": Quantity(math.pi),
    **dict.fromkeys(("inf", ".inf"), Quantity(math.inf)),
    **dict.fromkeys(("true", "on", "yes"), True),
    **dict.fromkeys(("false", "off", "no"), False),
}
_SYNTAX = "write a number, a quantity such as 5 deg, or arithmetic (+ - * / **) on $parameters"


class Values(list[Value]):
    """A list that knows how many numbers it holds, since parameters can repeat each other."""

    def __init__(self, entries: Iterable[Value]) -> None:
        super().__init__(entries)
        inner = [entry for entry in self if isinstance(entry, Values)]
        self.size: int = len(self) + sum(max(entry.size - 1, 0) for entry in inner)
        self.depth: int = 1 + max((entry.depth for entry in inner), default=0)
        #: What a parameter has made of it, since many blocks may share a large one.
        self.converted: dict[object, Any] = {}
        check_size(self.size)
        if self.depth > _DEEPEST:
            raise BadValue(f"lists are nested more than {_DEEPEST} deep")


def check_size(size: int) -> None:
    if size > WIDEST:
        raise BadValue(f"this value has more than {WIDEST:,} numbers", "use a smaller one")


def quantities(array: Any, unit: Quantity) -> Value:
    def convert(entry: Any) -> Value:
        if isinstance(entry, list):
            return Values(map(convert, entry))
        return Quantity(entry, unit.dimension)

    check_size(array.size)
    return convert((array * float(unit.value)).tolist())


class Formula(str):
    """Text that a block compiles, with the value of each `$parameter` in it."""

    parameters: Mapping[str, Value] = MappingProxyType({})

    def bound(self, lookup: Callable[[str], Value]) -> "Formula":
        formula = Formula(self)
        formula.parameters = {name: lookup(name) for name in re.findall(r"\$(\w+)", self)}
        return formula


def check_list(entries: list[str]) -> None:
    """Refuses the lists that have a meaning, but hardly the one intended."""
    for entry in entries:
        if _SPACED_SIGN.search(entry):
            raise BadValue(
                f"{entry[:40]!r} may be several numbers, or a sum",
                "put commas between numbers, as in [1, -0.9], and spaces on both sides of a sign",
            )
    last = _TOKEN.fullmatch(entries[-1].strip().lstrip("+-")) if entries[1:] else None
    if last and last["unit"] and not is_si(last["unit"]):
        bare = [entry for entry in entries[:-1] if re.fullmatch(rf"[-+]?{_DECIMAL}", entry)]
        if len(bare) == len(entries) - 1 and any(map(float, bare)):
            cause = f"only the last number of this list is in {last['unit']}"
            raise BadValue(cause, "give each its unit")


def _no_parameters(name: str) -> Value:
    raise BadValue(f"${name} means nothing outside a graph file")


def evaluate(text: str, lookup: Callable[[str], Value] = _no_parameters) -> Value:
    """The value of `text`. `lookup` gives the value of a `$parameter`."""
    if len(text) > _LONGEST:
        raise BadValue(f"a value has at most {_LONGEST} characters", "for many numbers, use a list")
    return _evaluate(text, lookup) if "$" in text else _literal(text)


@lru_cache(maxsize=4096)
def _literal(text: str) -> Value:
    return _evaluate(text, _no_parameters)


def _evaluate(text: str, lookup: Callable[[str], Value]) -> Value:
    text = text.strip().replace("−", "-")
    operands: dict[str, Value] = {}

    def name_operand(match: re.Match[str]) -> str:
        name = f"_{len(operands)}"
        operands[name] = _operand(match, lookup)
        return f" {name} "

    try:
        source = _TOKEN.sub(name_operand, text).replace("^", "**").strip()
        if source in operands:
            return operands[source]
        if re.fullmatch(r"[-+*/()\s]*+(?:_\d+[-+*/()\s]*+)++", source):
            widest = max((v.size for v in operands.values() if isinstance(v, Values)), default=1)
            if widest * len(re.findall(r"[-+/]|\*+", source)) > _MOST_OPERATIONS:
                cause = f"{text[:80]!r} takes more than {_MOST_OPERATIONS:,} operations"
                raise BadValue(cause, "compute it beforehand, and read it from a file")
            with warnings.catch_warnings(action="error"):
                tree = ast.parse(source, mode="eval").body
            return _walk(tree, operands)
    except (SyntaxError, RecursionError, MemoryError):
        pass
    except ZeroDivisionError:
        raise BadValue(f"{text!r} divides by zero") from None
    except OverflowError:
        raise BadValue(f"{text!r} is too large for a number") from None
    remedy = "use a decimal point" if re.search(r"\d,\d", text) else _SYNTAX
    raise BadValue(f"cannot read {text[:80]!r} as a value", remedy)


def _operand(match: re.Match[str], lookup: Callable[[str], Value]) -> Value:
    if match["parameter"]:
        return lookup(match["parameter"])
    if match["unbounded"]:
        return Quantity(math.inf) * parse_unit(match["unbounded"])
    if word := match["word"]:
        if word.lower() not in _WORDS:
            raise BadValue(
                f"{word!r} is not a number",
                f"for a parameter write ${word}; else " * word.isidentifier() + _SYNTAX,
            )
        return _WORDS[word.lower()]
    number = _decimal(match["number"])
    # 1/60 s is a sixtieth of a second. But $a/2 s, or 1 / 60 s, may or may not be a time.
    divides = match.string[: match.start()].rstrip().endswith(("/", "**", "^"))
    if (match["unit"] and divides) or (match["divisor"] and match["slash"] != "/"):
        last, unit = match["divisor"] or match["number"], match["unit"]
        raise BadValue(
            f"{match.string!r} can be read in two ways",
            f"for the unit to belong to {last}, write ({last} {unit}); "
            f"for it to belong to the result, end with {last} * (1 {unit})",
        )
    if match["divisor"]:
        number /= _decimal(match["divisor"])
    if not match["unit"]:
        return Quantity(number)
    value = Quantity(number) * parse_unit(match["unit"])
    return replace(value, is_ratio=True) if value.dimension == NONE else value


def _decimal(text: str) -> Number:
    size = float(text)
    if math.isinf(size):
        raise OverflowError
    return Fraction(text) if size and len(text) < 100 else size


def _walk(node: ast.expr, operands: dict[str, Value]) -> Value:
    match node:
        case ast.Name(name) if name in operands:
            return operands[name]
        case ast.UnaryOp(ast.UAdd(), operand):
            return _walk(operand, operands)
        case ast.UnaryOp(ast.USub(), operand):
            value = _walk(operand, operands)
            if isinstance(value, Quantity):
                return replace(value, value=-value.value)
            return _apply(ast.Mult(), Quantity(Fraction(-1)), value)
        case ast.BinOp(left, sign, right):
            return _apply(sign, _walk(left, operands), _walk(right, operands))
    raise SyntaxError


def _apply(sign: ast.operator, left: Value, right: Value) -> Value:
    if isinstance(left, list) and isinstance(right, list):
        if len(left) != len(right):
            raise BadValue(f"lists of {len(left)} and {len(right)} values cannot be combined")
        return Values(_apply(sign, a, b) for a, b in zip(left, right, strict=True))
    if isinstance(left, list):
        return Values(_apply(sign, a, right) for a in left)
    if isinstance(right, list):
        return Values(_apply(sign, left, b) for b in right)
    if isinstance(left, bool) or isinstance(right, bool):
        raise BadValue("true and false take no part in arithmetic")
    result = _arithmetic(sign, left, right)
    value = result.value
    if isinstance(value, Fraction) and max(abs(value.numerator), value.denominator) >> 256:
        value = float(value)  # Exact fractions would grow without bound.
    return Quantity(value, result.dimension, True, left.is_ratio or right.is_ratio)


def _arithmetic(sign: ast.operator, left: Quantity, right: Quantity) -> Quantity:
    match sign:
        case ast.Add() | ast.Sub():
            if NONE != left.dimension != right.dimension != NONE:
                raise BadValue(f"{left.unit} and {right.unit} cannot be added")
            add = operator.add if isinstance(sign, ast.Add) else operator.sub
            dimension = right.dimension if left.dimension == NONE else left.dimension
            return Quantity(add(left.value, right.value), dimension)
        case ast.Mult():
            return left * right
        case ast.Div():
            return Quantity(left.value / right.value, (left * right**-1).dimension)
        case ast.Pow() if right.dimension == NONE:
            if -64 <= right.value <= 64 and right.value == int(right.value):
                return left ** int(right.value)
            if left.dimension != NONE or left.value < 0:
                raise BadValue("a negative number, or one with a unit, needs a small whole power")
            return Quantity(float(left.value) ** float(right.value))
    raise SyntaxError
