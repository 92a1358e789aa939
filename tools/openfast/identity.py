"""What a run in OpenFAST depends on, besides the engine and the files of its graph."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path

from rategraph.engine import BadValue
from rategraph.engine.rigs import NamedFile

from . import programs
from .case import Case
from .deck import locate


def source_files() -> list[Path]:
    """Our own code that exports a graph, and runs OpenFAST with it."""
    here = Path(__file__).parent
    folders = (here, here.with_name("export"))
    return [path for f in folders for path in sorted(f.rglob("*")) if path.suffix in (".py", ".c")]


def package_versions(cases: Iterable[Case]) -> dict[str, str]:
    """Of the Python packages whose files the rigs name."""
    names = {named.package for case in cases for named in _named_files(case) if named.package}
    return {name: metadata.version(name) for name in sorted(names)}


def users_files(case: Case) -> list[Path]:
    """The files that a run reads, other than those that it finds in a Python package."""
    named = _named_files(case)
    packages = [locate(replace(file, path=Path())) for file in named if file.package]
    # A user's files may lie among the installed ones, if the working folder is on Python's path.
    own = [file.path.parent for file in named if not file.package]

    def is_installed(path: Path) -> bool:
        folders = [folder for folder in (*packages, *own) if path.is_relative_to(folder)]
        return bool(folders) and max(folders, key=lambda folder: len(folder.parts)) not in own

    return [path for path in case.files() if not is_installed(path)]


def _named_files(case: Case) -> list[NamedFile]:
    rig = case.rig
    return [file for file in (rig.deck, rig.wrap, *rig.files) if isinstance(file, NamedFile)]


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
