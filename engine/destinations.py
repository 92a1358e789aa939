"""Files that the product is asked to write."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .problems import Place, refusal


def check_new(path: Path, force: bool, suffixes: tuple[str, ...]) -> None:
    """Refuses a destination before the work is done, and one that exists unless `force` is set."""
    place = Place(str(path))
    if path.suffix.lower() not in suffixes:
        endings = " or ".join(filter(None, [", ".join(suffixes[:-1]), suffixes[-1]]))
        raise refusal(place, f"this file's name must end in {endings}")
    with writing(path):
        if path.is_dir():
            raise refusal(place, "this is a folder", "give the name of a file")
        if path.exists() and not force:
            remedy = "choose another name, or replace it with --force"
            raise refusal(place, "this file exists", remedy)
        if not path.parent.is_dir():
            raise refusal(place, f"there is no folder {path.parent}", "create it first")


def write_whole(path: Path, content: bytes | str) -> None:
    """If this fails, the file is as it was."""
    draft = path.with_name(f".{os.getpid()}.{path.name[-100:]}")
    with writing(path):
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "check its folder, the free space, and that no other program has it open"
        raise refusal(Place(str(path)), f"cannot write it: {reason(error)}", remedy) from None


def reason(error: Exception) -> str:
    return os.strerror(error.errno) if isinstance(error, OSError) and error.errno else str(error)
