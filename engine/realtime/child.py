"""A helper process: it gets one job, says when it is ready, and gives one result.

The parent's end of its input stays open, so the child sees at once when the parent is done or dead.
"""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from . import system

#: Called with the job and a function to call when ready. That gives an event, set when the
#: parent has finished or died.
Work = Callable[[Any, Callable[..., threading.Event]], Any]


class Child:
    def __init__(self, work: Work, job: object) -> None:
        self._module, self._job = work.__module__, pickle.dumps((work, job))
        self.process = system.spawn(f"import {__name__} as child; child.serve()")

    def wait_until_ready(self) -> Any:
        """Gives what the child passed to `ready`."""
        assert self.process.stdin is not None
        with suppress(OSError):
            self.process.stdin.write(self._job)
            self.process.stdin.flush()
        if not isinstance(answer := self._receive(), list):
            raise OSError(f"the process {self._module} did not start: {answer or 'it ended'}")
        return answer[0]

    def finish(self, timeout: float | None = None) -> Any:
        """Its result, or None if it died. After `timeout` seconds it is killed."""
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        if self.process.stdout.closed:
            return None
        with suppress(OSError):
            self.process.stdin.write(b".")  # Also reaches it if a fork holds the pipe open.
            self.process.stdin.close()
        limit = threading.Timer(timeout or 0, self.process.kill)
        if timeout is not None:
            limit.start()
        result = self._receive()
        self.process.wait()
        limit.cancel()
        self.process.stdout.close()
        return result

    def _receive(self) -> Any:
        assert self.process.stdout is not None
        try:
            return pickle.load(self.process.stdout)
        except (EOFError, pickle.UnpicklingError):
            return None


def serve() -> None:
    """The main function of a child."""
    system.ignore_stop_requests()
    answers = os.dup(1)
    os.dup2(2, 1)  # What a library prints must not be taken for an answer.
    parent_done = threading.Event()

    def answer(value: object) -> None:
        with suppress(OSError), open(answers, "wb", closefd=False) as pipe:
            pickle.dump(value, pipe)

    def watch_parent() -> None:
        with suppress(OSError):
            os.read(0, 1)
        parent_done.set()

    def ready(greeting: object = None) -> threading.Event:
        threading.Thread(target=watch_parent, daemon=True).start()
        answer([greeting])
        return parent_done

    try:
        work, job = pickle.load(sys.stdin.buffer)
        answer(work(job, ready))
    except Exception as error:
        answer(f"{type(error).__name__}: {error}")
