"""Finds and runs the user's `openfast` and `turbsim`."""

import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rategraph.engine import BadValue

OPENFAST, TURBSIM = "openfast", "turbsim"
_KEEPER = Path(__file__).with_name("keeper.py")
_POLL = 0.2  # s
_LAST_LINES = 12
#: OpenFAST breaks a word that fills its line of 98 characters.
_LONG_WORD = 90
#: An exit code above this means a signal, as in a shell.
_SIGNALLED = 128


@dataclass(frozen=True)
class Ending:
    """How a program ended, and all that it printed."""

    code: int
    printed: str

    @property
    def how(self) -> str:
        with suppress(ValueError):
            return signal.Signals(self.code - _SIGNALLED).name
        return f"exit code {self.code}"

    @property
    def lines(self) -> list[str]:
        """What it printed, with each word whole that was too long for one line."""
        whole = re.sub(rf"(?m)^( *\S{{{_LONG_WORD},}})\r?\n +", r"\1", self.printed)
        return [line.strip() for line in whole.splitlines()]

    @property
    def last_lines(self) -> list[str]:
        lines = list(filter(None, self.lines))[-_LAST_LINES:]
        return [f"| {line}" for line in lines] or ["it printed nothing"]

    @property
    def text(self) -> str:
        """Each paragraph on one line, since OpenFAST breaks a long message into several."""
        paragraphs = "\n".join(self.lines).split("\n\n")
        return "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)


def find(name: str) -> Path:
    if not (found := shutil.which(name)):
        remedy = f"install OpenFAST, and put the folder that has {name} on the PATH"
        raise BadValue(f"there is no program {name}", remedy)
    return Path(found).absolute()


def digest(program: Path) -> str:
    with program.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def run(program: Path, file: Path, scratch: Path | None, poll: Callable[[], None]) -> Ending:
    """Runs a program on its input file, in that file's folder, and calls `poll` meanwhile.

    However this function or this process ends, the program ends too. If this process is killed,
    the folder `scratch` is removed.
    """
    printed = file.with_name(f"{file.stem}.printed.txt")
    keeping = [sys.executable, "-I", "-S", str(_KEEPER), str(scratch or "")]
    with (
        printed.open("wb") as screen,
        subprocess.Popen(
            [*keeping, str(program), f".{os.sep}{file.name}"],
            cwd=file.parent,
            env=os.environ | {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y"},  # A crash loses no line.
            stdin=subprocess.PIPE,
            stdout=screen,
            stderr=screen,
            bufsize=0,
            start_new_session=True,
        ) as keeper,
    ):
        try:
            while keeper.poll() is None:
                poll()
                with suppress(subprocess.TimeoutExpired):
                    keeper.wait(_POLL)
        finally:
            if keeper.poll() is None:
                keeper.communicate(b"\n")
    return Ending(keeper.returncode, printed.read_text("utf-8", "replace"))
