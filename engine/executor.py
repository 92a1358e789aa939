"""Stage 9: steps a program, in compiled stretches with Python blocks between them."""

import ctypes
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import astuple
from fractions import Fraction
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from . import instructions as op
from . import native
from .arena import Arena
from .faults import RunFault, first_non_finite
from .netlist import ChannelEnd, Port
from .problems import Problems
from .program import Kernels, Program
from .schedule import Schedule

#: Told what is being done, and which share of it is finished.
Progress = Callable[[str, float], None]
Samples = dict[str, NDArray[Any]]


def unwatched(activity: str, share: float) -> None:
    """The `Progress` of a run that nobody watches."""


class Executor:
    """`interpret` runs every block as Python. `checked` compiles with index checks."""

    def __init__(
        self,
        schedule: Schedule,
        seed: int,
        *,
        interpret: bool = False,
        checked: bool = False,
        progress: Progress = unwatched,
    ) -> None:
        self.schedule = schedule
        self.arena = Arena(schedule, seed)
        self._loop = _loop(lambda _: progress("compiling the loop", 0.0))
        kernels = {} if interpret else _kernels(self.arena, checked, progress)
        self._control: Any = np.zeros((), op.CONTROL)
        address = self._control.ctypes.data
        self.program = Program(schedule, self.arena, kernels, self._control["time"].ctypes.data)
        self._clocks = np.zeros((len(self.program.clocks), 2), np.int64)
        self._note, self._unused = ctypes.c_int64(), ctypes.c_int64()
        self._arguments = (ctypes.addressof(self._unused), ctypes.addressof(self._unused), address)
        self.reset()

    def reset(self) -> None:
        base, program, control = self.schedule.base_period, self.program, self._control
        self.arena.reset()
        program.table[:, op.MARK] = op.UNMARKED
        for rate, clock in program.clocks.items():
            self._clocks[clock] = astuple(rate.ticks(base)) if rate else (0, op.NEVER)
        control[...] = 0
        control["exception"] = ctypes.addressof(self._note)
        control["table"] = program.table.ctypes.data
        control["clocks"], control["clock_count"] = self._clocks.ctypes.data, len(self._clocks)
        control["numerator"], control["denominator"] = (
            float(base.numerator),
            float(base.denominator),
        )
        blocks = {path: self.arena.as_python(path) for path, _ in program.python_calls}
        self._methods = [getattr(blocks[path], method) for path, method in program.python_calls]
        #: Every tick before this one has run.
        self.tick = 0
        #: The logged samples of the ticks that the last `advance` completed, even if it raised.
        self.samples: Samples = {}
        self._stopped = False

    @property
    def time(self) -> Fraction:
        return self.tick * self.schedule.base_period

    def check_can_go_on(self) -> None:
        if self._stopped:
            raise RuntimeError("the run stopped in the middle of a tick; call reset() first")

    def advance(self, stop: int, feeds: Mapping[Port | ChannelEnd, NDArray[Any]]) -> None:
        """Runs the ticks from `tick` up to `stop`. Each feed holds a sample for each of its own."""
        self.check_can_go_on()
        start, table, taps = self.tick, self.program.table, self.program.taps
        for key, feed in self.program.feeds.items():
            values, size = feeds[key], feed.ticks.count(start, stop) * table[feed.row, op.N]
            if values.nbytes != size or not values.flags.c_contiguous:
                raise ValueError(f"the samples for {key} do not fit the ticks to run")
            table[feed.row, op.SOURCE] = values.ctypes.data
        buffers: Samples = {}
        for name, tap in taps.items():
            buffers[name] = np.empty(
                (tap.ticks.count(start, stop), *tap.type.shape), tap.type.dtype
            )
            table[tap.row, op.TARGET] = buffers[name].ctypes.data
        self._control["stop"] = stop
        try:
            self._run()
            self.tick, self.samples = stop, buffers
        except BaseException:
            self._stopped = bool(self._control["row"])
            self.tick = max(start, min(stop, int(self._control["tick"])))
            self.samples = {
                n: buffers[n][: tap.ticks.count(start, self.tick)] for n, tap in taps.items()
            }
            raise

    def _run(self) -> None:
        loop, arguments, table = self._loop, self._arguments, self.program.table
        status, row = self._control["status"], self._control["row"]
        loop(*arguments)
        if status == op.NEEDS_PYTHON:
            with np.errstate(all="ignore"):  # As in compiled code: the guards catch what matters.
                while status == op.NEEDS_PYTHON:
                    try:
                        self._methods[table[row - 1, op.N]]()
                    except Exception as error:
                        raise self._raised(f"{type(error).__name__}: {error}") from error
                    loop(*arguments)
        if status == op.KERNEL_RAISED:
            raise self._raised(native.raised(self._note.value))
        if status == op.NOT_FINITE:
            raise self._not_finite()

    def _raised(self, what: str) -> RunFault:
        row = int(self._control["row"]) - 1
        block = self.program.purposes[row].block
        origin, note = self._origin(row)
        return self._fault(
            block, f"block {block} raised {what}" + f"\n  before that, {note}" * (origin != block)
        )

    def _origin(self, row: int) -> tuple[str, str]:
        block, tick = first_non_finite(self.program, row, int(self._control["tick"]))
        time = float(tick * self.schedule.base_period)
        return block, f"block {block} first gave a value that is not finite, at t = {time:.10g} s"

    def _not_finite(self) -> RunFault:
        guard = int(self._control["row"]) - 1
        address, count = self.program.table[guard, [op.SOURCE, op.N]].tolist()
        values = np.frombuffer(ctypes.string_at(address, 8 * count))
        what = "NaN" if np.isnan(values).any() else "infinity"
        block, note = self._origin(guard)
        return self._fault(
            block,
            f"{what} reached {self.program.purposes[guard].target}\n  {note}\n"
            "  check its parameters and inputs, and whether a loop through it is unstable",
        )

    def _fault(self, block: str, cause: str) -> RunFault:
        time, place = float(self._control["time"]), self.schedule.netlist.nodes[block].place
        return RunFault(f"{place}: stopped at t = {time:.10g} s: {cause}", time, block)


def _kernels(arena: Arena, checked: bool, progress: Progress) -> Kernels:
    steps = arena.schedule.steps
    variants = {
        path: (type(steps[path].block), record.dtype) for path, record in arena.records.items()
    }
    needed = [
        v for v in dict.fromkeys(variants.values()) if v[0].compiled and arena.sources[v[0]].entries
    ]
    found, problems = {}, Problems()
    for done, (kind, dtype) in enumerate(needed):
        source = arena.sources[kind]
        with problems.at(next(iter(arena.schedule.netlist.nodes.values())).place):
            found[kind, dtype] = native.addresses(
                kind.__name__,
                source.fingerprint,
                source.methods.copy,
                source.entries,
                dtype,
                checked,
                lambda label, done=done: progress(f"compiling {label}", done / len(needed)),  # type: ignore[misc]
            )
    problems.raise_if_any()
    return {path: found[variant] for path, variant in variants.items() if variant in found}


def _loop(compiling: Callable[[str], None]) -> Any:
    def methods() -> dict[str, FunctionType]:
        from .loop import run

        return {"run": cast(FunctionType, run)}

    found = native.addresses(
        "loop", _loop_fingerprint(), methods, ["run"], op.CONTROL, False, compiling
    )
    return native.Function(found["run"])


@cache
def _loop_fingerprint() -> str:
    """From the text, because importing the loop would import numba."""
    files = (Path(__file__).with_name(name) for name in ("loop.py", "instructions.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
