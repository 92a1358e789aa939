"""Finds test files, and reads each into its cases."""

import re
from dataclasses import dataclass
from pathlib import Path

from rategraph.engine.files import absolute, read_text
from rategraph.engine.problems import Place, Problems, hint, refusal
from rategraph.engine.reading import check_top_level
from rategraph.engine.values import Item, parse

from .names import is_named_like_a_test

_MERGED = ("parameters", "inputs", "expect")
_SUBJECTS, _LENGTHS = ("block", "graph"), ("samples", "duration")
_KEYS = (
    *("description", *_SUBJECTS, "python", "rate", *_LENGTHS, "seed", *_MERGED),
    *("tolerance", "error", "warnings", "conformance"),
)


@dataclass(frozen=True)
class Case:
    name: str
    place: Place
    #: The keys at the top of the file, overridden by the case's own.
    keys: dict[str, Item]

    def section(self, key: str) -> dict[str, Item]:
        return self.keys[key].mapping(f"`{key}`") if key in self.keys else {}


def holds_cases(path: Path) -> bool:
    """Whether a file looks like a rategraph test, as other tools use test_*.yaml too."""
    try:
        text = read_text(path)
    except ValueError:
        return False
    return bool(re.search(r"(?ms)^(?:cases:.*?\b)?(block|graph)\W?:", text))


def files_in(path: Path) -> list[Path]:
    """The test files in a folder, or else the path itself. Hidden folders are not searched."""
    if not path.is_dir():
        return [path]
    found = []
    for entry in sorted(path.iterdir()):
        if entry.is_dir() and not entry.name.startswith(".") and not entry.is_symlink():
            found += files_in(entry)
        elif is_named_like_a_test(entry):
            found.append(entry)
    return found


def read_cases(path: Path) -> list[Case]:
    path, problems, cases = absolute(path), Problems(), []
    with problems.at(Place(str(path))):
        root = parse(read_text(path), str(path), problems)
        top = root.mapping("a test file")
        if not top.get("cases", Item("", root.place)).value:
            raise refusal(root.place, "the file has no cases", "add a `cases:` section")
        check_top_level(top, (*_KEYS, "version", "cases"), "test file", problems)
        for name, item in top["cases"].mapping("`cases`").items():
            with problems.at(item.place):
                cases.append(_case(name, item, top))
    problems.raise_if_any()
    return cases


def _case(name: str, item: Item, top: dict[str, Item]) -> Case:
    own = item.mapping("a case")
    for key, entry in own.items():
        if key not in _KEYS:
            raise refusal(entry.place, f"a case has no key {key!r}{hint(key, _KEYS)}")
    keys = top | own
    if "error" in keys and not own.keys().isdisjoint(("expect", "warnings", "conformance")):
        cause = "a case that must end in an error has no outputs to check"
        remedy = "put `expect`, `warnings` and `conformance` in a case of their own"
        raise refusal(item.place, cause, remedy)
    for pair in (_SUBJECTS, _LENGTHS):
        for key in pair:
            if key not in own and not own.keys().isdisjoint(pair):
                keys.pop(key, None)
        if keys.keys() >= set(pair):
            raise refusal(item.place, f"a case has `{pair[0]}` or `{pair[1]}`, not both")
    for key in own.keys() & top.keys() & set(_MERGED):
        merged = top[key].mapping(f"`{key}`") | own[key].mapping(f"`{key}`")
        keys[key] = Item(merged, own[key].place)
    if keys.keys().isdisjoint(_SUBJECTS):
        remedy = "add `block: TYPE` or `graph: FILE`"
        raise refusal(item.place, f"case {name!r} does not say what it tests", remedy)
    return Case(name, item.place, keys)
