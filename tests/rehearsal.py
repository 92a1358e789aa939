"""What the tests of hardware share: a fake clock, and a device that notes its calls."""

import os
import threading
import time
from pathlib import Path

from rategraph.engine import Parameter
from rategraph.engine.hardware import DeviceError, Driver
from rategraph.engine.realtime.system import Clock


class FakeClock(Clock):
    def __init__(self):
        self.time = 100.0

    def now(self):
        return self.time

    perf_counter = now

    def sleep_until(self, deadline, cancelled=bool):
        self.time = max(self.time, deadline)


class Witness(Driver):
    """Notes every call in a file, which outlives any process. Its inputs count the reads."""

    file = Parameter(dtype=Path)
    fail = Parameter("never")
    after = Parameter(0, dtype=int)
    reads = 0

    def note(self, call, *values):
        with self.file.open("a") as file:
            print(os.getpid(), call, *values, file=file)
        if self.reads >= self.after:
            if self.fail == call:
                raise DeviceError(f"{call} failed", "mend it")
            if self.fail == f"slow {call}":
                time.sleep(0.3)
            if self.fail == "wedged" and call in ("write", "safe"):
                threading.Event().wait()

    def open(self):
        self.note("open")

    def start(self, cycle):
        self.note("start")
        return [0.0] * len(self.outputs)

    def read(self, samples):
        self.reads += 1
        self.note("read")
        return [float(self.reads)] * len(self.inputs)

    def write(self, values):
        self.note("write", *values)

    def make_safe(self):
        self.note("safe", *(channel.safe for channel in self.outputs.values()))

    def close(self):
        self.note("close")


def calls(file):
    """Each call that a Witness noted, without the process."""
    lines = Path(file).read_text().splitlines() if Path(file).exists() else []
    return [line.partition(" ")[2] for line in lines]
