"""The parameters that an export can set without Python: those that are copied, as they are or
negated, into the blocks' records. They are found by trying values on the engine's own tuner.
"""

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rategraph.engine import GraphError, Parameter
from rategraph.engine.arena import Arena, Change
from rategraph.engine.graph import Plan
from rategraph.engine.tuning import Tuner

from ..knobs import Knob, knobs
from ..metrics import Array

#: Each try costs a check of the whole graph. Past this many blocks times parameters, only the
#: graph file's own parameters are tried.
_AFFORDABLE = 4000


@dataclass(frozen=True)
class Link:
    element: int
    word: int
    sign: float
    #: False for the value that a state starts from.
    is_live: bool


@dataclass(frozen=True)
class Tunable:
    name: str
    unit: str | None
    doc: str
    values: list[float]
    links: list[Link]
    #: The range that is allowed, with both ends.
    low: float
    high: float


def tunables(plan: Plan, seed: int, fixed: list[str]) -> list[Tunable]:
    """Each word has one owner, the outermost. The graph's other parameters go to `fixed`."""
    tuner, taken, found = Tuner(plan, seed), set[int](), []
    tuner.prepare({})
    offered, fields = knobs(tuner.arena), _fields(tuner.arena)
    is_large = len(offered) * len(tuner.arena.records) > _AFFORDABLE
    for knob in sorted(offered, key=lambda knob: (knob.setting.field is not None, len(knob.owner))):
        if is_large and knob.owner:
            continue
        tunable = _tried(tuner, knob, fields, taken)
        if tunable is not None:
            taken.update(link.word for link in tunable.links)
            found.append(tunable)
    names = {tunable.name for tunable in found}
    fixed += [name for name in plan.schedule.netlist.groups[""].scope.names if name not in names]
    return found


def _fields(arena: Arena) -> dict[int, Parameter]:
    """For each word that holds a parameter, its declaration."""
    found: dict[int, Parameter] = {}
    for path, record in arena.records.items():
        for name, field in arena.schedule.steps[path].block._fields.items():
            if isinstance(field, Parameter) and name in record.dtype.names:
                first = (arena.address(path, name) - arena.memory.ctypes.data) // 8
                found |= dict.fromkeys(range(first, first + min(record[name].size, 64)), field)
    return found


def _tried(
    tuner: Tuner, knob: Knob, fields: dict[int, Parameter], taken: set[int]
) -> Tunable | None:
    try:
        start, _ = Parameter(math.inf, shape=..., unit=knob.implied_unit).accept(knob.value)
    except ValueError:  # It is true or false.
        return None
    values = np.ravel(start)

    def change(numbers: Array) -> Change | None:
        try:
            return copy.copy(tuner).prepare({knob.name: numbers.reshape(np.shape(start))})
        except GraphError:
            return None

    # No two elements alike, and none a round number that something might be derived to.
    size = np.where(np.isinf(values), np.sign(values) * 1e3, np.where(values == 0, 0.01, values))
    size = size * (1 + np.arange(len(values)) * 1.37e-3)
    for factor in (0.7391, 1.3797):
        if (first := change(factor * size)) is not None:
            break
    if first is None or not taken.isdisjoint(first.words.tolist()):
        return None
    links, before = _links(first, factor * size), tuner.arena.memory.view(float)

    def holds(numbers: Array) -> bool:
        """Whether copying these numbers does just what the engine would do with them."""
        if links is None or (found := change(numbers)) is None:
            return False
        theirs, ours = before.copy(), before.copy()
        theirs.view(np.int64)[found.words] = found.contents
        for link in links:
            ours[link.word] = link.sign * numbers[link.element]
        return bool(((theirs == ours) | (theirs.view(np.int64) == ours.view(np.int64))).all())

    if not links or len({link.element for link in links}) < len(values):
        return None
    if not holds(factor**2 * size) or any(
        before[k.word] != k.sign * values[k.element] for k in links
    ):
        return None
    low, high = _bounds(links, fields, values)
    if (size > 0).all() or (size < 0).all():  # A block's own check may forbid 0, or the other sign.
        side = float(np.sign(size[0]))
        if low < 0 < high and not holds(-size):
            low, high = (0.0, high) if side > 0 else (low, 0.0)
        if low <= 0 <= high and not holds(0 * size):
            low, high = (math.ulp(0), high) if side > 0 else (low, -math.ulp(0))
    return Tunable(knob.name, knob.si_unit, knob.doc, values.tolist(), links, low, high)


def _links(change: Change, numbers: Array) -> list[Link] | None:
    sources: dict[Any, tuple[int, float]] = {
        sign * number: (n, sign)
        for sign in (-1.0, 1.0)
        for n, number in enumerate(numbers.tolist())
    }
    contents = change.contents.view(float).tolist()
    if not all(content in sources for content in contents):
        return None
    rows = zip(change.words.tolist(), contents, change.is_live.tolist(), strict=True)
    return [
        Link(sources[content][0], word, sources[content][1], live) for word, content, live in rows
    ]


def _bounds(links: list[Link], fields: dict[int, Parameter], values: Array) -> tuple[float, float]:
    """Infinity is allowed only where every field that it reaches allows it."""
    largest = float(np.finfo(float).max)
    low, high = min(-largest, values.min()), max(largest, values.max())
    known = [(link.sign, fields[link.word]) for link in links if link.word in fields]
    if known and all(isinstance(f.default, float) and math.isinf(f.default) for _, f in known):
        low, high = -math.inf, math.inf
    for sign, field in known:
        least = field.at_least if field.above is None else math.nextafter(field.above, math.inf)
        ends = (
            -math.inf if least is None else least,
            math.inf if field.at_most is None else field.at_most,
        )
        low, high = (
            max(low, min(sign * end for end in ends)),
            min(high, max(sign * end for end in ends)),
        )
    return float(low), float(high)
