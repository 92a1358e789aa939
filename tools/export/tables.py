"""A model as the C tables that `c/runtime.c` works from. A user's text only enters as a string."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from rategraph.engine.codegen import NEVER, Arena
from rategraph.engine.model import Piece
from rategraph.engine.reading import as_typed
from rategraph.engine.running import messages
from rategraph.engine.values import Ticks

from ..metrics import Array
from .model import Kind, Model, Variable

_TYPES = {float: "REAL", int: "WHOLE", bool: "FLAG"}
# In `Instance`: for each clock, for each input, the arrays' spare entries, and the single fields.
_CLOCK_WORDS, _INPUT_WORDS, _SPARE_WORDS, _SCALAR_WORDS = 2, 3, 7, 5
_DTYPE_KINDS = {"f": float, "i": int, "b": bool}
_LONGEST_NUMBER = 420  # bytes: the largest float, with the 99 decimals that a Notice may ask for
_PUNCTUATION = 16  # bytes between the parts of a warning, and the final 0


def string(text: str | None) -> str:
    """A C string literal, which is also safe inside a // comment."""
    plain = set(range(32, 127)) - set(b'"\\?')
    encoded = (text or "").encode(errors="replace").replace(b"\0", b" ")
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in encoded) + '"'


def number(value: float) -> str:
    return float(value).hex() if math.isfinite(value) else "INFINITY" if value > 0 else "-INFINITY"


def defines(**values: object) -> str:
    return "".join(f"#define {name} {value}\n" for name, value in values.items())


def array(kind: str, name: str, rows: Iterable[object]) -> str:
    """A C array. It ends with an extra entry of zeros, since C has no empty array."""
    cells = (
        f"{{{', '.join(map(str, row))}}}" if isinstance(row, tuple) else str(row) for row in rows
    )
    zeros = "0" if kind in ("int", "int64_t", "uint64_t") else "{0}"
    body = "".join(f"{cell},\n" for cell in cells)
    return f"static const {kind} {name}[] = {{\n{body}{zeros}}};\n"


def state_words(model: Model) -> int:
    """The size of `Instance` in c/runtime.c, in words. The C compiler checks it."""
    program, inputs = model.executor.program, model.of(Kind.INPUT)
    memory = sum(region.size for region in program.regions) + _CLOCK_WORDS * len(program.clocks)
    frames = sum(variable.size + _INPUT_WORDS for variable in inputs)
    return memory + frames + len(model.of(Kind.OUTPUT)) + _SPARE_WORDS + _SCALAR_WORDS


@lru_cache(maxsize=1)  # Both the library and its identity need the tables.
def model_tables(model: Model) -> str:
    schedule, program = model.schedule, model.executor.program
    base, (memory, _, *scratch) = schedule.base_period, program.regions
    step, pace = schedule.host_step.ticks(base), schedule.pace.ticks(base)
    clocks = [rate.ticks(base) if rate else Ticks(0, 0) for rate in program.clocks]
    data_end, runs = schedule.data_end, _nonzero_ranges(memory)
    image = (word for start, end in runs for word in memory[start:end].view(np.uint64).tolist())
    return "".join(
        [
            defines(
                MEMORY=len(memory),
                SCRATCHES=len(scratch),
                SCRATCH=sum(map(len, scratch)),
                CLOCKS=len(clocks),
                ONCE=program.clocks.get(None, -1),
                VARIABLES=len(model.variables),
                INPUTS=len(model.of(Kind.INPUT)),
                OUTPUTS=len(model.of(Kind.OUTPUT)),
                FRAMES=sum(variable.size for variable in model.of(Kind.INPUT)),
                ELEMENTS=sum(map(elements, model.variables)),
                IS_LIMITED=int(model.hardware is not None),
                NUMERATOR=number(base.numerator),
                DENOMINATOR=number(base.denominator),
                FIRST_STEP=f"INT64_C({step.offset})",
                STEP=f"INT64_C({step.period})",
                FIRST_CYCLE=f"INT64_C({pace.offset})",
                CYCLE=f"INT64_C({pace.period})",
                DATA_END=f"INT64_C({schedule.ticks_before(data_end[0]) if data_end else NEVER})",
                DATA_MESSAGE=string(f"block {data_end[1]} has no more data" if data_end else ""),
            ),
            array("int64_t", "first_ticks", (clock.offset for clock in clocks)),
            array("Stretch", "stretches", ((start, end - start) for start, end in runs)),
            array("uint64_t", "image", map(hex, image)),
            array("Scratch", "scratches", ((len(part), number(part[0])) for part in scratch)),
            array("Fault", "faults", ((row, string(text)) for row, text in model.faults().items())),
            *_variables(model.variables, float(schedule.pace.period)),
            *_notices(model.executor.arena),
        ]
    )


def identity(model: Model) -> str:
    """A hash that differs between two models unless each could load the other's saved state."""
    return hashlib.sha256((model_tables(model) + model.linked.text).encode()).hexdigest()[:32]


def elements(variable: Variable) -> int:
    """The variable's size in a format that gives an input one sample at a time."""
    return 1 if variable.kind is Kind.INPUT else variable.size


def _nonzero_ranges(memory: Array) -> list[tuple[int, int]]:
    """Only these are stored in the library, since most of a graph's memory starts as zero."""
    filled = np.flatnonzero(memory)
    parts = np.split(filled, np.flatnonzero(np.diff(filled) > 3) + 1)
    return [(int(part[0]), int(part[-1]) + 1) for part in parts if len(part)]


def _variables(variables: Sequence[Variable], cycle: float) -> list[str]:
    rows, links, first, frame = list[object](), list[object](), 0, 0
    for variable in variables:
        own = [(0, word, "1.0", 1) for word in variable.words]
        low, high, max_change, safe = -math.inf, math.inf, math.inf, 0.0
        if tunable := variable.tunable:
            own = [(k.element, k.word, str(k.sign), int(k.is_live)) for k in tunable.links]
            low, high = tunable.low, tunable.high
        if limits := variable.limits:
            low, high, max_change, safe = (
                limits.min,
                limits.max,
                limits.max_rate * cycle,
                limits.safe,
            )
        ticks = variable.ticks or Ticks(0, 0)
        about = string(variable.name), string(variable.unit), int(variable.kind), variable.size
        places = first, len(links), len(own), frame, ticks.offset, ticks.period
        bounds = map(number, (low, high, max_change, safe))
        complaint = f"input {variable.name} is not set, or not finite" if variable.ticks else ""
        rows.append((*about, _TYPES[variable.dtype], *places, *bounds, string(complaint)))
        links += own
        first += elements(variable)
        if variable.kind is Kind.INPUT:
            frame += variable.size
    return [array("Variable", "variables", rows), array("Link", "links", links)]


def _notices(arena: Arena) -> list[str]:
    """The tables of c/warnings.c. A place has no folder, as the library goes to other machines."""
    rows, pieces, precedents, longest = list[object](), list[object](), list[object](), 0
    for message in messages(arena):
        path, field = message.field
        place = arena.schedule.netlist.nodes[path].place
        names = as_typed(path), field, f"{Path(place.origin).name}:{place.line}".removesuffix(":0")
        starts = []
        for text in (message.cause, message.remedy):
            starts.append(len(pieces))
            pieces += [_piece(arena, path, piece) for piece in text if piece.text or piece.name]
            pieces.append((0,))
        word = arena.words(path, field).start
        rows.append((*map(string, names), word, message.code or 0, *starts, len(precedents)))
        precedents += [(arena.words(*other).start, code) for other, code in message.yields_to]
        precedents.append((0,))
        both = [*message.cause, *message.remedy]
        plain = "".join([*names, *(piece.text for piece in both)]).encode(errors="replace")
        numbers = sum(_LONGEST_NUMBER for piece in both if piece.name)
        longest = max(longest, len(plain) + numbers)
    return [
        defines(LONGEST_NUMBER=_LONGEST_NUMBER, LONGEST_WARNING=longest + _PUNCTUATION),
        array("Message", "messages", rows),
        array("Piece", "pieces", pieces),
        array("Code", "precedents", precedents),
    ]


def _piece(arena: Arena, path: str, piece: Piece) -> tuple[object, ...]:
    if not piece.name:
        return string(piece.text), 0, 0, 0, 0
    kind = _TYPES[_DTYPE_KINDS[arena.records[path].dtype[piece.name].kind]]
    precision, style = int(piece.format[1:-1] or 6), piece.format[-1]
    return string(piece.text), arena.words(path, piece.name).start, kind, precision, f"'{style}'"
