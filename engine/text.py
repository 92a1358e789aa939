"""Reads a text file in the encodings that editors and spreadsheets save."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .problems import BadValue, nearest, shown

_LARGEST_FILE = 16 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit: int) -> os.stat_result:
    """Refuses a file that is absent, or has more than `limit` bytes."""
    with _reading(path):
        status = path.stat()
    if status.st_size > limit:
        raise _too_large(path, limit)
    return status


def read_text(path: Path, limit: int = _LARGEST_FILE) -> str:
    """The file's text, with plain line ends and spaces and no byte-order mark."""
    check_file(path, limit)
    with _reading(path), path.open("rb") as file:
        data = file.read() if path.is_file() else file.read(limit + 1)
    if len(data) > limit:
        raise _too_large(path, limit)
    text = _decode(data)
    if text is None or "\0" in text:
        raise BadValue(f"{shown(path)} is not a text file", "save it as UTF-8 text")
    text = re.sub(r"\r++\n?", _line_ends, text.lstrip("\ufeff").rstrip("\x1a"))
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise BadValue(f"there is no file {shown(path)}", _where_else(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise BadValue(f"cannot read {shown(path)}: {reason}") from None


def _too_large(path: Path, limit: int) -> BadValue:
    is_graph = limit == _LARGEST_FILE
    remedy = "move large tables to a data file" if is_graph else "keep only the part that you need"
    return BadValue(f"{shown(path)} is larger than the limit of {limit >> 20} MB", remedy)


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def _line_ends(match: re.Match[str]) -> str:
    return "\n" if match[0].endswith("\n") else "\n" * len(match[0])


def _where_else(path: Path) -> str:
    try:
        close = nearest(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        close = None
    if close is not None:
        return f"did you mean {close!r}?"
    return "check the path; in a graph file it is relative to that file"
