"""A deck: an input file, and every file that it leads to. Only copies of them are changed."""

import codecs
import glob
import os
import shutil
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from rategraph.engine import BadValue
from rategraph.engine.files import absolute, relative
from rategraph.engine.problems import hint, refusal, shown
from rategraph.engine.rigs import NamedFile

from .input_file import InputFile

#: The entry of the main file that names each module's input file.
MODULES = {
    "ElastoDyn": "EDFile",
    "InflowWind": "InflowFile",
    "AeroDyn": "AeroFile",
    "ServoDyn": "ServoFile",
    "BeamDyn": "BDBldFile",
    "SeaState": "SeaStFile",
    "HydroDyn": "HydroFile",
    "SubDyn": "SubFile",
    "MoorDyn": "MooringFile",
}
#: For a module that can be off: its switch in the main file, and the values that turn it on.
MODULE_SWITCHES = {
    "InflowWind": ("CompInflow", (1,)),
    "AeroDyn": ("CompAero", (2, 1, 3)),
    "BeamDyn": ("CompElast", (2,)),
    "SeaState": ("CompSeaSt", (1,)),
    "HydroDyn": ("CompHydro", (1,)),
    "SubDyn": ("CompSub", (1, 2)),
    "MoorDyn": ("CompMooring", (3, 1, 2, 4)),
}
#: These entries give a name without its suffix, and mean every file that starts with it.
_ROOT_NAMES = ("PotFile", "FileNameRoot", "WvKinFile")
#: A larger file is data, and is not searched for the names of further files.
_LARGEST_INPUT_FILE = 1 << 20


def locate(named: NamedFile) -> Path:
    """Where the file should be on this machine."""
    if named.package is None:
        return named.path
    try:
        return Path(str(metadata.distribution(named.package).locate_file(named.path))).absolute()
    except (metadata.PackageNotFoundError, ValueError):
        cause = f"the Python package {named.package!r}, which has this file, is not installed"
        raise refusal(named.place, cause, f"install it:  pip install {named.package}") from None


def missing(path: Path) -> BadValue:
    """The error for a file that is not there, with the nearest name in its folder."""
    names: list[str] = []
    with suppress(OSError, ValueError):
        names = [other.name for other in path.parent.iterdir() if other.suffix == path.suffix]
    suggestion = hint(path.name, names) if names else ""
    return BadValue(f"there is no file {shown(key(path))}{suggestion}")


class Deck:
    """A path keeps its `..`, since after a symbolic link that is not the same as the short form."""

    def __init__(self, main: Path, content: bytes | None = None) -> None:
        """A `content` stands in for the main file."""
        self._opened = {key(main): InputFile(main, content)} if content else {}
        self.main = self.open(main)
        #: Files to copy although no entry names them.
        self.extra: list[Path] = []

    def open(self, path: Path) -> InputFile:
        if key(path) not in self._opened:
            if not _is_file(path):
                raise missing(path)
            try:
                content = path.read_bytes()
            except OSError as error:
                raise BadValue(f"cannot read {shown(key(path))}: {error.strerror}") from None
            if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                cause = f"{shown(key(path))} is saved as UTF-16, which OpenFAST cannot read"
                raise BadValue(cause, "save it as UTF-8")
            self._opened[key(path)] = InputFile(path, content)
        return self._opened[key(path)]

    def follow(self, file: InputFile, entry: str) -> InputFile:
        """The file that an entry of `file` names."""
        if not _is_file(path := beside(file, file.value(entry))):
            raise BadValue(missing(path).cause, f"{entry} in {file.path.name} names it")
        return self.open(path)

    def module(self, name: str) -> InputFile:
        return self.follow(self.main, MODULES[name])

    def module_files(self, name: str) -> list[InputFile]:
        """BeamDyn has a file for each blade. That of a third blade need not exist."""
        others = [beside(self.main, text) for text in self.main.values(MODULES[name])[1:]]
        return list(dict.fromkeys([self.module(name), *map(self.open, filter(_is_file, others))]))

    def files(self) -> list[Path]:
        """The main file and all that it leads to, as the entries are at present."""
        found = {key(path): path for path in (self.main.path, *self.extra)}
        todo = list(found.values())
        for path in todo:
            for named in self._named_by(path).values():
                for other in named:
                    if found.setdefault(key(other), other) is other:
                        todo.append(other)
        return todo

    def content(self, path: Path) -> bytes:
        file = self._opened.get(key(path))
        return file.content if file else path.read_bytes()

    def copy_to(self, folder: Path) -> dict[str, Path]:
        """Writes the files with their folders as they are. Returns each copy, by `key`."""
        files = self.files()
        top = os.path.commonpath([os.path.dirname(key(path)) for path in files])
        copies = {}
        for path in files:
            copy = copies[key(path)] = folder / os.path.relpath(path, top)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if (file := self._opened.get(key(path))) is None:
                shutil.copyfile(path, copy)
                continue
            changed = InputFile(path, file.content)
            # An absolute path would lead out of the copy.
            for text in filter(os.path.isabs, self._named_by(path)):
                changed.replace_path(text, relative(beside(file, text), path.parent))
            copy.write_bytes(changed.content)
        return copies

    def _named_by(self, path: Path) -> dict[str, list[Path]]:
        """The existing files that this one names, by the text that names them."""
        if key(path) not in self._opened and not _is_text(path):
            return {}
        file = self.open(path)
        named = {text: beside(file, text) for text in file.possible_paths()}
        found = {text: [other] for text, other in named.items() if _is_file(other)}
        if any(entry.lower() in file.text.lower() for entry in _ROOT_NAMES):
            for text, root in named.items():
                if text not in found and (fellows := _starting_with(root)):
                    found[text] = fellows
        return found


def key(path: Path) -> str:
    """The same for all the ways in which a deck may write one path."""
    return os.path.normpath(path)


def beside(file: InputFile, text: str) -> Path:
    """The path that `text` means in that file."""
    path = Path(text.strip().replace("\\", "/"))
    return absolute(path) if path.is_absolute() else file.path.parent / path


def _starting_with(root: Path) -> list[Path]:
    with suppress(OSError, ValueError):
        return sorted(filter(_is_file, root.parent.glob(f"{glob.escape(root.name)}.*")))
    return []


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # Unlike Path.is_file, this is false for a name that is too long.


def _is_text(path: Path) -> bool:
    with suppress(OSError):
        return path.stat().st_size <= _LARGEST_INPUT_FILE and b"\0" not in path.read_bytes()
    return False
