"""A field through which a block reports, at the end of a run, that it did not do its job."""

import re
from collections.abc import Iterator, Mapping
from string import Formatter
from typing import NamedTuple

from ..problems import hint
from .fields import Field, Input, State
from .parameter import Parameter

# The formats that an exported graph, which has only C's printf, can reproduce.
_FORMAT = re.compile(r"(\.\d{1,2})?[efg%]|d|")
_LARGEST_CODE = 2**31 - 1


class Piece(NamedTuple):
    """A stretch of plain text, and the field whose value follows it, if any does."""

    text: str
    name: str = ""
    format: str = ""


class Notice(State):
    """An int that a kernel sets to the code of what is wrong, or to 0 if nothing is.

    `messages` has a cause and a remedy for each code. The code that stands when a run ends is
    given as a warning. In both texts, `{name}` or `{name:.3g}` stands for another field of the
    block: one number, or a text parameter.

    `follows` names an input for each code that may only be the effect of trouble in the block that
    feeds it. If both blocks report, that block's warning is given for such a code, and this
    block's for any other.
    """

    def __init__(
        self, messages: Mapping[int, tuple[str, str]], *, follows: Mapping[int, str] | None = None
    ) -> None:
        super().__init__(dtype=int)
        if not isinstance(messages, Mapping) or not messages:
            raise TypeError('Notice takes a mapping such as {1: ("the cause", "the remedy")}')
        for code, texts in messages.items():
            if not isinstance(code, int) or not 0 < code <= _LARGEST_CODE:
                raise TypeError(f"a Notice's codes are whole numbers from 1 on, not {code!r}")
            is_pair = isinstance(texts, tuple | list) and len(texts) == 2
            if not (is_pair and all(isinstance(text, str) for text in texts) and texts[0]):
                raise TypeError(f'code {code} of a Notice needs ("the cause", "the remedy")')
        self.messages = {int(code): (cause, remedy) for code, (cause, remedy) in messages.items()}
        self.follows = dict(follows or {})
        if unlisted := self.follows.keys() - self.messages.keys():
            raise TypeError(f"a Notice's `follows` has the code {unlisted.pop()!r}, but no message")
        #: The names of the fields that the texts quote.
        self.quoted = {piece.name for piece in self._placeholders()}

    def _placeholders(self) -> Iterator[Piece]:
        for texts in self.messages.values():
            yield from (piece for text in texts for piece in pieces(text) if piece.name)

    def check_against(self, owner: str, fields: Mapping[str, Field]) -> None:
        """Raises `TypeError` if a name is not among `fields`, or is of the wrong kind."""
        inputs = [name for name, f in fields.items() if isinstance(f, Input) and f.count is None]
        for name in self.follows.values():
            if name not in inputs:
                raise TypeError(
                    f"{owner}.{self.name} follows no input {name!r}{hint(name, inputs)}"
                )
        for _, name, format_ in self._placeholders():
            subject = f"{owner}.{self.name}: {{{name}}}"
            if name not in fields:
                raise TypeError(f"{subject} is not a field{hint(name, fields)}")
            field = fields[name]
            is_several = isinstance(field, Input) and field.count is not None
            if (field.like or field).shape != () or is_several:
                raise TypeError(f"{subject} may hold several values; declare it with shape=()")
            if not isinstance(field, Parameter):
                continue
            if field.default is None:
                raise TypeError(f"{subject} may have no value; give it a default other than None")
            if not field.numeric and (field.dtype is not str or format_):
                raise TypeError(f"{subject} must be a number, or text without a format")


def pieces(text: str) -> list[Piece]:
    try:
        parsed = list(Formatter().parse(text))
    except ValueError:
        raise TypeError(f"a Notice has a stray brace in {text!r}; write {{{{ or }}}}") from None
    for _, name, format_, conversion in parsed:
        if name is not None and (conversion or not name.isidentifier()):
            raise TypeError(f"a Notice's placeholder must be a field's name alone, in {text!r}")
        if not _FORMAT.fullmatch(format_ or ""):
            remedy = "use d, or e, f, g or % with an optional precision, as in .3g"
            raise TypeError(f"a Notice cannot show {{{name}:{format_}}}; {remedy}")
    return [Piece(plain, name or "", format_ or "") for plain, name, format_, _ in parsed]
