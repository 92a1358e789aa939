"""Turns the codes in blocks' `Notice` fields into the warnings that end a run."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..checking.schedule import Schedule
from ..codegen.arena import Arena
from ..logs import RunWarning, warnings_in
from ..model.block import declared
from ..model.notice import Notice, Piece, pieces
from ..reading.netlist import Port
from ..reading.signals import as_typed

#: A notice's field, and one of its codes.
Code = tuple[Port, int]


@dataclass(frozen=True)
class Message:
    """What a block says for one code. Its pieces quote only numbers, each with its format."""

    field: Port
    #: None stands for every code that the notice does not list.
    code: int | None
    cause: list[Piece]
    remedy: list[Piece]
    #: It is left unsaid while one of these stands, as that one explains more.
    yields_to: list[Code]


def messages(arena: Arena) -> Iterator[Message]:
    """Everything that the blocks of a graph can say. An export holds the same list."""
    precedence = _without_circles(list(_precedence(arena)))
    for field, notice in _notices(arena):
        for code, texts in notice.messages.items():
            cause, remedy = (_resolved(arena, field.node, text) for text in texts)
            others = [first for first, second in precedence if second == (field, code)]
            yield Message(field, code, cause, remedy, others)
        unlisted = f"its `{field.name}` is {{{field.name}}}, a code that has no message"
        remedy = [Piece("add the code to the block's Notice")]
        yield Message(field, None, _resolved(arena, field.node, unlisted), remedy, [])


def standing_warnings(arena: Arena) -> tuple[RunWarning, ...]:
    """The warnings that a run would give if it ended now."""
    codes = {field: int(arena.view(field)) for field, _ in _notices(arena)}
    unsaid = {field for field, code in codes.items() if code}
    found = []
    for message in messages(arena) if unsaid else ():
        field, path = message.field, message.field.node
        if field not in unsaid or message.code not in (codes[field], None):
            continue
        unsaid.remove(field)
        if not any(codes[other] == code for other, code in message.yields_to):
            cause, remedy = (_filled(arena, path, text) for text in (message.cause, message.remedy))
            place = str(arena.schedule.netlist.nodes[path].place)
            found.append(RunWarning(as_typed(path), field.name, codes[field], cause, remedy, place))
    return tuple(found)


def read_warnings(file: Path, schedule: Schedule) -> tuple[RunWarning, ...]:
    """The warnings in an exported controller's `warnings.file`, if that is there and whole."""
    try:
        found = warnings_in({"warnings": json.loads(file.read_bytes().decode(errors="replace"))})
    except (OSError, ValueError):
        return ()
    places = {as_typed(path): str(node.place) for path, node in schedule.netlist.nodes.items()}
    return tuple(replace(one, place=places.get(one.block, one.place)) for one in found)


def _notices(arena: Arena) -> Iterator[tuple[Port, Notice]]:
    for path in arena.records:
        for notice in declared(type(arena.schedule.steps[path].block), Notice):
            yield Port(path, notice.name), notice


def _precedence(arena: Arena) -> Iterator[tuple[Code, Code]]:
    """Pairs of codes of which only the first is said, from each notice's `follows`."""
    schedule, notices = arena.schedule, dict(_notices(arena))
    for field, notice in notices.items():
        feeders = {
            code: schedule.origin(wire.source).node
            for code, port in notice.follows.items()
            if (wire := schedule.netlist.wires.get(Port(field.node, port))) is not None
        }
        for feeder in dict.fromkeys(feeders.values()):
            if feeder == field.node:
                continue
            theirs = [(f, c) for f, n in notices.items() if f.node == feeder for c in n.messages]
            for code in notice.messages:
                for other in theirs:
                    is_effect = feeders.get(code) == feeder
                    yield (other, (field, code)) if is_effect else ((field, code), other)


def _without_circles(pairs: list[tuple[Code, Code]]) -> list[tuple[Code, Code]]:
    """In a feedback loop each code may yield to the next. All are then said, and not none."""

    def outranked_by(code: Code) -> set[Code]:
        found, latest = set[Code](), {code}
        while latest := {second for first, second in pairs if first in latest} - found:
            found |= latest
        return found

    outranked = {code: outranked_by(code) for code in {second for _, second in pairs}}
    return [(first, second) for first, second in pairs if first not in outranked[second]]


def _resolved(arena: Arena, path: str, text: str) -> list[Piece]:
    """Fills in what cannot change during a run, and gives every other number its format."""
    block, record, found = arena.schedule.steps[path].block, arena.records[path], []
    for plain, name, format_ in pieces(text):
        if name not in record.dtype.names:
            fixed = format(getattr(block, name), format_).strip() if name else ""
            found.append(Piece(_printable(plain + fixed)))
            continue
        if format_ == "d" or (not format_ and record.dtype[name].kind != "f"):
            format_ = ".0f"
        found.append(Piece(_printable(plain), name, format_ or "g"))
    return found


def _printable(text: str) -> str:
    """A line break or a terminal's control code becomes a space."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _filled(arena: Arena, path: str, text: list[Piece]) -> str:
    record = arena.records[path]
    return "".join(
        plain + (format(float(record[name]), format_) if name else "")
        for plain, name, format_ in text
    )
