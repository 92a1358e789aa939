"""Reads the values of `--set NAME=VALUE`."""

from collections.abc import Iterable
from typing import Any

from rategraph.engine import BadValue, GraphError
from rategraph.engine.document import parse
from rategraph.engine.problems import Place, Problems


def read_settings(settings: Iterable[str], problems: Problems) -> dict[str, Any]:
    """Overrides by name. A value is written as it would be in a graph file."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        with problems.at(Place(f"--set {setting}")):
            if not (name and equals):
                raise BadValue("a setting is NAME=VALUE", "for example --set ki=3")
            if name in overrides:
                raise BadValue(f"{name} is set twice", "keep one")
            overrides[name] = _structured(text) if text.startswith(tuple("[{'\"")) else text
    return overrides


def _structured(text: str) -> Any:
    problems = Problems()
    try:
        value = parse(text, "", problems).plain()
        problems.raise_if_any()
    except GraphError as error:
        raise BadValue(error.problems[0].cause, "write a list like [1, 2]") from None
    return value
