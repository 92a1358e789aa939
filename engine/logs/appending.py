"""Appends to a file in such a way that a full disk leaves no half of anything."""

import os
from io import FileIO


def append_whole(file: FileIO, data: bytes) -> None:
    """If this raises, the file is as it was."""
    rest, size = memoryview(data), file.seek(0, os.SEEK_END)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        file.truncate(size)
        raise
