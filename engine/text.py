"""Reads a text file in the encodings that editors and spreadsheets save."""

import codecs
import re
import unicodedata
from pathlib import Path

from .problems import BadValue, nearest, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and spaces and no byte-order mark."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise BadValue(f"there is no file {shown(path)}", _where_else(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise BadValue(f"cannot read {shown(path)}: {reason}") from None
    text = _decode(data)
    if text is None or "\0" in text:
        raise BadValue(f"{shown(path)} is not a text file", "save it as UTF-8 text")
    text = re.sub(r"\r+\n?(?<=\n)|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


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


def _where_else(path: Path) -> str:
    try:
        close = nearest(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        close = None
    if close is not None:
        return f"did you mean {close!r}?"
    return "check the path; in a graph file it is relative to that file"
