"""`rategraph blocks`: the library, described from the blocks' own declarations."""

import inspect

from rategraph.engine import Block, Input, Output, Parameter
from rategraph.engine.block import declared
from rategraph.engine.fields import Field
from rategraph.engine.parameter import REQUIRED
from rategraph.engine.problems import Place, hint, refusal
from rategraph.engine.registry import installed

from .terminal import print_table


def list_blocks() -> None:
    rows = [(name, _doc(kind).partition("\n")[0]) for name, kind in sorted(installed().items())]
    print_table(["", ""], rows)
    print("\n`rategraph blocks TYPE` shows one block's equations, ports and parameters.")


def describe_block(name: str) -> None:
    kinds = installed()
    if name not in kinds:
        raise refusal(Place("rategraph blocks"), f"unknown block type {name!r}{hint(name, kinds)}")
    kind = kinds[name]
    print(f"{name}\n\n{_doc(kind)}")
    sections = {
        ("input", "type", "unit", ""): [_input(field) for field in declared(kind, Input)],
        ("output", "type", "unit", ""): [
            [field.name, _type(field), _unit(field), field.doc] for field in declared(kind, Output)
        ],
        ("parameter", "default", "unit", ""): [_parameter(f) for f in declared(kind, Parameter)],
    }
    for titles, rows in sections.items():
        if rows:
            print()
            print_table(titles, rows)


def _doc(kind: type[Block]) -> str:
    return inspect.cleandoc(kind.__doc__ or "")


def _input(field: Input) -> list[str]:
    notes = [field.doc]
    if field.feedthrough is not True:
        notes.append("feedthrough in some settings" if field.feedthrough else "no feedthrough")
    if field.optional:
        notes.append("optional" if field.optional is True else "needed in some settings")
    name = f"{field.name}1, {field.name}2, ..." if field.count else field.name
    return [name, _type(field), _unit(field), "; ".join(filter(None, notes))]


def _parameter(field: Parameter) -> list[str]:
    default = field.default
    if default is REQUIRED or default is None:
        text = "optional" if default is None else "required"
    elif isinstance(default, bool):
        text = str(default).lower()
    else:
        text = (
            f"{default:g}"
            if isinstance(default, float)
            else str(list(default) if isinstance(default, tuple) else default)
        )
    notes = [field.doc, ", ".join(field.choices)]
    return [field.name, text, _unit(field), ": ".join(filter(None, notes))]


def _type(field: Field) -> str:
    if field.like and not callable(field.shape):
        return f"like {field.like.name}"
    dtype = field.dtype.__name__ if field.dtype else "any"
    if field.shape is ... or callable(field.shape):
        return dtype + (", any shape" if field.shape is ... else ", sized by the block")
    return f"{dtype}[{', '.join(str(n or 'n') for n in field.shape)}]" if field.shape else dtype


def _unit(field: Field) -> str:
    if isinstance(field.unit, Field):
        return f"as {field.unit.name}"
    return field.unit if isinstance(field.unit, str) else ""
