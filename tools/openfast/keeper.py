"""keeper.py FOLDER PROGRAM ARGUMENT: runs a program, and sees that it does not outlive our parent.

A byte on standard input ends the program, with any process that it started. So does the end of
that input, which means that the parent has died. FOLDER is then removed too, unless it is empty
text. The exit code is the program's, or 128 plus the number of the signal that ended it.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress

_CANNOT_START = 127


def main(folder: str, command: list[str]) -> int:
    is_orphan, must_end = threading.Event(), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: must_end.set())
    try:
        program = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}")
        return _CANNOT_START

    def listen() -> None:
        if not os.read(0, 1):
            is_orphan.set()
        must_end.set()

    def wait() -> None:
        program.wait()
        must_end.set()

    for watch in (listen, wait):
        threading.Thread(target=watch, daemon=True).start()
    must_end.wait()
    with suppress(OSError):
        if sys.platform == "win32":
            program.kill()
        else:
            os.killpg(program.pid, signal.SIGKILL)
    code = program.wait()
    if folder and is_orphan.is_set():
        shutil.rmtree(folder, ignore_errors=True)
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
