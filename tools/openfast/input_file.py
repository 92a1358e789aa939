"""An input file of OpenFAST, TurbSim or ROSCO. An entry is a line with a value, then a name."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from rategraph.engine import BadValue
from rategraph.engine.problems import hint, shown
from rategraph.engine.rigs import DeckValue

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
_FLAG = r"\.?(?:true|false|t|f)\.?"
_QUOTED = r"""(?:"[^"\n]*"|'[^'\n]*')"""
_PLAIN = rf"(?:{_NUMBER}|{_FLAG}|{_QUOTED})(?=[\s,!])"
_NAME = r"[a-z]\w*+(?:\(\d+\))?"
# A value that is a bare word counts only if a dash follows the name, since a title looks the same.
_ENTRY = re.compile(
    rf"""^[ \t]*+(?P<value>
            @?{_PLAIN}(?:[ \t,]++{_PLAIN})*+
            | (?![!#=]|--)[^\s!]++(?=[ \t]++(?:![ \t]*+)?{_NAME}[ \t]*+(?:[-!]|\r?$))
        )[ \t,]*+(?:![ \t]*+)?(?P<name>{_NAME})(?=\s|$|-\s|!)""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE | re.ASCII,
)
#: A list of outputs follows an entry called OutList or a heading, and ends before the word END.
_LIST_START = re.compile(r"\s*(?:\w*OutList\b|---|===)", re.IGNORECASE)
_OUT_LIST = re.compile(r"^[ \t]*OutList\b", re.IGNORECASE | re.MULTILINE)
_LIST_END = re.compile(r'^[ \t]*"?END\b', re.IGNORECASE | re.MULTILINE)
#: Text in quotes, a bare word that ends like a file's name, or one before a name such as EDFile.
_POSSIBLE_PATH = re.compile(
    r"""(?<=")[^"\n]+(?="(?:[\s,]|$))|(?<=')[^'\n]+(?='(?:[\s,]|$))"""
    r"""|(?<![^\s@,])[^\s"'@,]+\.[A-Za-z]\w*(?![^\s,])"""
    r"""|(?<![^\s@,])[^\s"'@,!]++(?=[ \t!]++\w+File)""",
    re.ASCII,
)


class InputFile:
    """The file's text, which is changed in memory only. Bytes that are not changed are kept."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path, self.text = path, content.decode("utf-8", "surrogateescape")

    @property
    def content(self) -> bytes:
        return self.text.encode("utf-8", "surrogateescape")

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def value(self, name: str) -> str:
        """The first entry of that name, without its quotes."""
        return self.values(name)[0]

    def values(self, name: str) -> list[str]:
        return [entry["value"].strip("\"'") for entry in self._entries(name)]

    def number(self, name: str) -> Fraction:
        if not re.fullmatch(_NUMBER, text := self.value(name), re.IGNORECASE):
            raise BadValue(f"{name} in {self.path.name} is {text!r}, which is not a number")
        return Fraction(text.lower().replace("d", "e"))

    def set(self, name: str, value: DeckValue) -> None:
        """Changes every entry of that name. `BlPitch` stands for `BlPitch(1)` and its fellows.

        Those take one element each of a list, since Fortran would read only the first for all.
        """
        entries = self._entries(name)
        values: list[DeckValue] = [value] * len(entries)
        if isinstance(value, tuple) and all(_is_one_of_a_family(entry) for entry in entries):
            if len(value) != len(entries):
                names = ", ".join(entry["name"] for entry in entries)
                cause = f"a list of {len(value)} does not fit {names}"
                raise BadValue(cause, "give one value for all, or a list with one for each")
            values = list(value)
        for entry, new in reversed(list(zip(entries, values, strict=True))):
            start, end = entry.span("value")
            self.text = self.text[:start] + written(new) + self.text[end:]

    def check_kind(self, name: str, value: DeckValue) -> None:
        """Refuses a value of the wrong kind. Fortran would read `fast` as false, for example."""
        old, values = self._entries(name)[0]["value"], value if type(value) is tuple else (value,)
        if re.fullmatch(_FLAG, old, re.IGNORECASE):
            if not all(isinstance(new, bool) for new in values):
                raise BadValue(f"{name} is true or false, not {written(value)}")
        elif re.fullmatch(rf"(?:{_NUMBER}[\s,]*)+", old, re.IGNORECASE):
            if (count := len(re.findall(_NUMBER, old, re.I))) > 1 and type(value) is not tuple:
                raise BadValue(f"{name} holds {count} numbers", "write a list, such as [1, 0]")
            for new in values:
                if isinstance(new, bool) or (isinstance(new, str) and not _is_keyword(new)):
                    raise BadValue(f"{name} is a number, not {written(new)}")

    def outputs(self) -> list[str]:
        """The names in the file's first list of outputs."""
        end, names = self._end_of_outputs(), list[str]()
        for line in reversed(self.text[: end.start()].splitlines()) if end else ():
            if _LIST_START.match(line):
                break
            if listed := re.match(rf"\s*(?:{_QUOTED}|[-\w]+)", line):
                names[:0] = re.findall(r"[-\w]+", listed[0])
        return names

    def add_output(self, name: str) -> None:
        if not (end := self._end_of_outputs()):
            raise BadValue(f"{self.path.name} has no list of outputs that ends with END")
        self.text = f'{self.text[: end.start()]}"{name}"\n{self.text[end.start() :]}'

    def possible_paths(self) -> Iterator[str]:
        """Each piece of text that could name another file, once."""
        lines = (line for line in self.text.splitlines() if line.lstrip()[:1] not in "!#")
        yield from dict.fromkeys(path for line in lines for path in _POSSIBLE_PATH.findall(line))

    def replace_path(self, old: str, new: str) -> None:
        self.text = _POSSIBLE_PATH.sub(lambda path: new if path[0] == old else path[0], self.text)

    def _end_of_outputs(self) -> re.Match[str] | None:
        """The search starts at the entry OutList, if any, since a title may start with End."""
        start = _OUT_LIST.search(self.text)
        return _LIST_END.search(self.text, start.end() if start else 0)

    def _matches(self, name: str) -> list[re.Match[str]]:
        entries, wanted = list(_ENTRY.finditer(self.text)), name.lower()
        exact = [entry for entry in entries if entry["name"].lower() == wanted]
        return exact or [entry for entry in entries if family(entry["name"]) == wanted]

    def _entries(self, name: str) -> list[re.Match[str]]:
        if found := self._matches(name):
            return found
        names = {entry["name"] for entry in _ENTRY.finditer(self.text)}
        names |= {known.partition("(")[0] for known in names}
        cause = f"{self.path.name} has no entry {name!r}{hint(name, names)}"
        raise BadValue(cause, f"the file is {shown(self.path)}")


def family(name: str) -> str:
    """An entry's name in lower case, and without an index such as (1)."""
    return name.partition("(")[0].lower()


def written(value: DeckValue) -> str:
    """A value as Fortran reads it. A whole number has no point, since it may be an integer."""
    if isinstance(value, tuple):
        return "  ".join(map(written, value))
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, bool):
        return str(value)
    is_whole = value == math.floor(value) and abs(value) < 2**31
    return str(int(value)) if is_whole else repr(float(value))


def _is_one_of_a_family(entry: re.Match[str]) -> bool:
    """Whether it has an index and a single value."""
    is_single = re.fullmatch(rf"{_QUOTED}|[^\s,]+", entry["value"])
    return "(" in entry["name"] and bool(is_single)


def _is_keyword(text: str) -> bool:
    """Whether this is one of the words that some entries take in place of a number."""
    return text.lower() in ("default", "all", "none", "ranlux", "rnsnlw", "a", "b", "c", "khtest")
