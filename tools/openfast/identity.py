"""What a run in OpenFAST depends on, besides the engine and the files of its graph."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rategraph.engine import BadValue

from . import programs
from .case import Case


def source_files() -> list[Path]:
    """Our own code that exports a graph, and runs OpenFAST with it."""
    here = Path(__file__).parent
    folders = (here, here.with_name("export"))
    return [path for f in folders for path in sorted(f.rglob("*")) if path.suffix in (".py", ".c")]


def outside_digest(cases: Iterable[Case]) -> str:
    """A hash of the decks, the wrapped controllers, and the programs that this machine has."""
    parts = set()
    for case in cases:
        parts |= {_file_digest(path) for path in case.files()}
        for name in case.programs:
            with suppress(BadValue):  # Only the workers of a cluster need them.
                parts.add(_file_digest(programs.find(name)))
    return hashlib.sha256("".join(sorted(parts)).encode()).hexdigest()


def _file_digest(path: Path) -> str:
    return f"{path.name}:{programs.digest(path)}"
