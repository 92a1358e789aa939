"""`rategraph blocks`: the library, described from the blocks' own declarations."""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from rategraph.blocks.arithmetic import Operands
from rategraph.engine import Block, Input, Notice, Output, Parameter
from rategraph.engine.files import absolute
from rategraph.engine.model import (
    REQUIRED,
    Channels,
    Field,
    Registry,
    declared,
    find,
    installed,
    offered,
)
from rategraph.engine.problems import Place, Problems, located
from rategraph.engine.reading import UserCode

from ..display.terminal import print_table


def known_blocks(files: list[Path]) -> Registry:
    """The installed types, and those of the user's Python files."""
    kinds, code, problems = dict(installed()), UserCode(), Problems()
    for path in map(absolute, files):
        with problems.at(Place(str(path))):
            kinds |= offered(code.run(path, Place(str(path))))
    problems.raise_if_any()
    return kinds


def show_blocks(name: str | None, files: list[Path], markdown: bool) -> None:
    kinds = known_blocks(files)
    if name is not None:
        with located(Place("rategraph blocks")):
            kind = find(name, kinds)
        kinds = {kind.__name__: kind}
    if markdown:
        print("\n".join(_reference(kinds)))
    elif name is None:
        lines = [(name, doc_of(kind).partition("\n")[0]) for name, kind in sorted(kinds.items())]
        print_table(["", ""], lines)
        print("\n`rategraph blocks TYPE` shows one block's equations, ports and parameters.")
    else:
        print(f"{kind.__name__}\n\n{doc_of(kind)}")
        for titles, rows in _tables(kind).items():
            print()
            print_table(titles, rows)


def _tables(kind: type[Block]) -> dict[tuple[str, ...], list[Sequence[str]]]:
    tables: dict[tuple[str, ...], list[Sequence[str]]] = {
        ("input", "type", "unit", ""): [_input(field) for field in declared(kind, Input)],
        ("output", "type", "unit", ""): [
            [field.name, _type(field), _unit(field), field.doc] for field in declared(kind, Output)
        ],
        ("parameter", "default", "unit", ""): [_parameter(f) for f in declared(kind, Parameter)],
        ("warning", "code", "cause", "remedy"): [
            [notice.name, str(code), *texts]
            for notice in declared(kind, Notice)
            for code, texts in notice.messages.items()
        ],
    }
    return {titles: rows for titles, rows in tables.items() if rows}


def _reference(kinds: Registry) -> Iterator[str]:
    """A page of Markdown. Blocks are grouped by module, under its docstring's first sentence."""
    families: dict[str, list[str]] = {}
    for name, kind in sorted(kinds.items(), key=lambda entry: (entry[1].__module__, entry[0])):
        about = getattr(sys.modules.get(kind.__module__), "__doc__", None) or "Other blocks"
        families.setdefault(re.split(r"\.(?:\s|$)", about)[0], []).append(name)
    yield "# Block reference\n\n`rategraph blocks --markdown` writes this page.\n"
    yield "| Family | Blocks |\n|---|---|"
    for family, names in families.items():
        yield _row([_escaped(family), ", ".join(f"[{n}](#{n.lower()})" for n in names)])
    for name in sorted(kinds, key=str.lower):
        yield f"\n## {name}\n\n{textwrap.indent(doc_of(kinds[name]), '    ')}"
        for titles, rows in _tables(kinds[name]).items():
            yield f"\n{_row(title.capitalize() for title in titles)}\n|---|---|---|---|"
            yield from (_row([f"`{row[0]}`", *map(_escaped, row[1:])]) for row in rows)


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _escaped(text: str) -> str:
    return re.sub(r"[|*<&\\\]]", r"\\\g<0>", " ".join(text.split()))


def doc_of(kind: type[Block]) -> str:
    return inspect.cleandoc(kind.__doc__ or "")


def _input(field: Input) -> list[str]:
    notes = [field.doc]
    if field.feedthrough is not True:
        notes.append("feedthrough in some settings" if field.feedthrough else "no feedthrough")
    if field.optional:
        notes.append("optional" if field.optional is True else "needed in some settings")
    name = field.name
    if field.count:
        name = f"{name}1, {name}2" + ("" if field.count == 2 else ", ...")
        if isinstance(field, Operands):
            notes.append(f"plain {field.name} if there is only one")
    return [name, _type(field), _unit(field), "; ".join(filter(None, notes))]


def default_of(field: Parameter) -> str:
    default = field.default
    if default is REQUIRED or default is None:
        return "optional" if default is None else "required"
    if isinstance(default, bool):
        return str(default).lower()
    if isinstance(default, float):
        return f"{default:g}"
    return str(list(default) if isinstance(default, tuple) else default)


def _parameter(field: Parameter) -> list[str]:
    notes = [field.doc, ", ".join(field.choices)]
    return [field.name, default_of(field), _unit(field), ": ".join(filter(None, notes))]


def _type(field: Field) -> str:
    dtype = field.dtype_leader.dtype.__name__ if field.dtype_leader.dtype else "any"
    if field.like and not callable(field.shape):
        return f"{dtype}, shape of {_shown_name(field.like)}"
    if field.shape is ... or callable(field.shape):
        return dtype + (", any shape" if field.shape is ... else ", sized by the block")
    return f"{dtype}[{', '.join(str(n or 'n') for n in field.shape)}]" if field.shape else dtype


def _shown_name(field: Field) -> str:
    return field.names.name if isinstance(field, Channels) else field.name


def _unit(field: Field) -> str:
    if isinstance(field.unit, Field):
        return f"as {_shown_name(field.unit)}"
    return field.unit if isinstance(field.unit, str) else ""
