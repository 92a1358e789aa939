"""The parameters that the page offers, each with its value as a person would write it."""

import re
from typing import Any

from rategraph.engine import Derived, GraphError
from rategraph.engine.arena import Arena
from rategraph.engine.block import declared
from rategraph.engine.expressions import Formula, Value, Values
from rategraph.engine.scope import Scope
from rategraph.engine.signals import as_typed
from rategraph.engine.tuning import Setting, settings
from rategraph.engine.units import Quantity, is_known

from ..settings import written

_WIDEST = 64
_QUANTITY = re.compile(
    r"([-+]?(?:inf|[\d.]+(?:[eE][-+]?\d+)?))\s*((?![eE][-+]?\d)[^\W\d][^\s()+]*|[°%]\S*)?"
)


def knobs(arena: Arena) -> list[dict[str, Any]]:
    """A file's parameter is offered if it reaches some tunable field, and no other."""
    schedule, known = arena.schedule, settings(arena.schedule.netlist)
    live, fixed, found = set[tuple[Scope, str]](), set[tuple[Scope, str]](), []
    units: dict[tuple[Scope, str], str] = {}
    for path, record in arena.records.items():
        kind = type(block := schedule.steps[path].block)
        for name in kind._fields:
            if (setting := known.get(f"{as_typed(path)}.{name}")) and (field := setting.field):
                is_tunable = kind.compiled and (field.is_tunable(block) or field.dtype is Formula)
                acts = name in record.dtype.names or bool(declared(kind, Derived))
                if acts or not is_tunable:
                    (live if is_tunable else fixed).update(setting.scope.uses(setting.written))
                if is_tunable and acts and field.numeric:
                    signal = schedule.steps[path].types.get(name)
                    unit = (signal and signal.unit) or ""
                    found.append((as_typed(path), name, setting, unit))
                    if unit and "$" not in written(setting.scope.follow(setting.written)[0]):
                        units |= dict.fromkeys(setting.scope.uses(setting.written), unit)
    files = [
        (
            as_typed(prefix)[:-1],
            name,
            known[as_typed(prefix) + name],
            units.get((group.scope, name), ""),
        )
        for prefix, group in sorted(schedule.netlist.groups.items())
        for name in group.scope.names
        if (group.scope, name) in live - fixed
    ]
    return [
        {"owner": owner, "name": name, "ofFile": setting.field is None, **shown}
        for owner, name, setting, unit in (*files, *found)
        if (shown := _shown(setting, unit))
    ]


def _shown(setting: Setting, implied: str) -> dict[str, Any] | None:
    """A bare number that is typed for it is in its `unit`."""
    try:
        value = setting.scope.number(setting.written)
    except GraphError:  # It is left out, or is no number.
        return None
    if isinstance(value, Values) and value.size > _WIDEST:
        return None
    item = setting.scope.follow(setting.written)[0]
    text = written(item)
    text = _text(value) if "$" in text or isinstance(item.value, dict) else text
    field, unit, whole = setting.field, "", text
    if match := _QUANTITY.fullmatch(text):
        text, unit = match[1], match[2] or ""
        own = value.unit if isinstance(value, Quantity) else None
        unit = unit or own or (implied if is_known(implied) and implied != "1" else "")
    return {
        "value": whole,
        "text": text,
        "unit": unit,
        "isFlag": isinstance(value, bool),
        "doc": field.doc if field else "",
    }


def _text(value: Value) -> str:
    if isinstance(value, Quantity):
        return f"{float(value.value):.12g} {value.unit or ''}".strip()
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, list) else str(value).lower()
