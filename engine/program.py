"""Stage 8: the schedule becomes a table of calls and copies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from . import instructions as op
from .arena import Arena
from .block import declared, input_ports
from .fields import ChannelsIn, ChannelsOut, Halt, SignalType, Time
from .kernel_source import BOTH
from .netlist import ChannelEnd, Port
from .schedule import Schedule, Step
from .timing import Rate, Ticks

# Up to this many floats are copied faster one by one than through the loop's dispatch.
_SHORT = 4

#: By block, the address of each compiled method. A method that is absent runs as Python.
Kernels = Mapping[str, Mapping[str, int]]


@dataclass(frozen=True)
class Stream:
    """Samples that enter or leave the table at `row`, one on each of `ticks`."""

    row: int
    ticks: Ticks
    type: SignalType


@dataclass(frozen=True)
class Purpose:
    """Why a row exists, for the message when it fails."""

    block: str
    #: The block that a copy delivers to, what a guard protects, or the method that explains a halt.
    target: str = ""


class Program:
    """On a tick: feeds, then each output followed by the copies that deliver it, then the log,
    then the updates. An input therefore always holds the newest value of its source.

    Where it can make no difference, a block's update shares one call with its output.
    """

    def __init__(self, schedule: Schedule, arena: Arena, kernels: Kernels, time: int) -> None:
        self._schedule, self._arena, self._kernels = schedule, arena, kernels
        self._rows: list[list[int]] = []
        self._open_section: list[int] = []
        #: The rate of each clock. None fires once, on the first tick.
        self.clocks: dict[Rate | None, int] = {}
        self.purposes: dict[int, Purpose] = {}
        self.python_calls: list[tuple[str, str]] = []
        self.feeds: dict[Port | ChannelEnd, Stream] = {}
        self.taps: dict[str, Stream] = {}

        steps = [schedule.steps[path] for path in arena.records]
        self._early = self._early_updates(steps)
        self._add_feeds()
        self._add_outputs(steps, time)
        self._add_log()
        for step in sorted(steps, key=lambda step: step.update_rate):
            if "update" in arena.sources[type(step.block)].entries and step.path not in self._early:
                self._when(step.update_rate)
                self._call(step, "update")
        self._open_section = []
        self._add(op.END)
        self.table = np.array(self._rows, np.int64)

    def _add(
        self,
        operation: int,
        source: int = 0,
        target: int = 0,
        n: int = 0,
        why: Purpose | None = None,
    ) -> int:
        row = len(self._rows)
        self._rows.append([operation, source, target, n, 0, 0, op.UNMARKED])
        if self._open_section:
            self._open_section[op.TARGET] = row + 1
        if why is not None:
            self.purposes[row] = why
        return row

    def _when(self, rate: Rate | None) -> None:
        """The rows that follow run on the ticks of `rate`."""
        clock = self.clocks.setdefault(rate, len(self.clocks))
        if not self._open_section or self._open_section[op.N] != clock:
            self._open_section = []
            self._open_section = self._rows[self._add(op.WHEN, 0, len(self._rows) + 1, clock)]

    def _call(self, step: Step, method: str) -> None:
        if (kernel := self._kernels.get(step.path, {}).get(method)) is not None:
            row = self._rows[self._add(op.STEP, why=Purpose(step.path))]
            row[op.KERNEL], row[op.RECORD] = kernel, self._arena.address(step.path)
        else:
            self._add(op.PYTHON, n=len(self.python_calls), why=Purpose(step.path))
            self.python_calls.append((step.path, method))

    def _copy_floats(self, source: int, target: int, count: int, why: Purpose) -> None:
        if 1 < count <= _SHORT:
            for offset in range(0, 8 * count, 8):
                self._copy_floats(source + offset, target + offset, 1, why)
            return
        last, index = self._rows[-1], len(self._rows) - 1
        if (
            count == 1
            and last[op.OPERATION] == op.STEP
            and self.purposes[index] == Purpose(why.block)
        ):
            last[op.SOURCE], last[op.TARGET], last[op.N] = source, target, 1
            self.purposes[index] = why
        else:
            self._add(op.STEP if count == 1 else op.COPY_FLOATS, source, target, count, why)

    def _early_updates(self, steps: list[Step]) -> set[str]:
        """The blocks whose inputs are all final by the time their output runs."""
        schedule, early = self._schedule, set()
        done: set[str] = set()
        for step in steps:
            sources = {schedule.origin(w.source).node for w in schedule.netlist.into[step.path]}
            if (
                BOTH in self._kernels.get(step.path, ())
                and self._arena.sources[type(step.block)].may_update_early
                and step.update_rate == step.rate
                and not step.constant
                and sources <= done
            ):
                early.add(step.path)
            done.add(step.path)
        return early

    def _add_feeds(self) -> None:
        netlist = self._schedule.netlist
        for port in netlist.fed:
            address, signal = self._input(port)
            self._feed(port, port.node, address, signal)
        for end in netlist.channel_ends(ChannelsIn) if netlist.hosted else ():
            self._feed(end, end.port.node, self._channel(end), SignalType())

    def _feed(self, key: Port | ChannelEnd, path: str, address: int, signal: SignalType) -> None:
        rate = self._schedule.steps[path].update_rate
        self._when(rate)
        row = self._add(op.FEED, 0, address, _bytes(signal))
        self.feeds[key] = Stream(row, rate.ticks(self._schedule.base_period), signal)

    def _add_outputs(self, steps: list[Step], time: int) -> None:
        schedule, netlist = self._schedule, self._schedule.netlist
        deliveries: dict[str, list[tuple[Port, Port]]] = {step.path: [] for step in steps}
        for target, wire in sorted(netlist.wires.items()):
            if not schedule.is_virtual(target.node):
                source = schedule.origin(wire.source)
                deliveries[source.node].append((source, target))
        commands: dict[str, list[ChannelEnd]] = {}
        for end in netlist.channel_ends(ChannelsOut):
            commands.setdefault(end.port.node, []).append(end)

        for step in steps:
            self._when(None if step.constant else step.rate)
            for field in declared(type(step.block), Time):
                address = self._arena.address(step.path, field.name)
                self._add(op.STEP, time, address, 1, Purpose("the clock", step.path))
            if "output" in self._arena.sources[type(step.block)].entries:
                self._call(step, BOTH if step.path in self._early else "output")
            for halt in declared(type(step.block), Halt):
                self._add(
                    op.HALT,
                    self._arena.address(step.path, halt.name),
                    why=Purpose(step.path, halt.reason),
                )
            for source, target in deliveries[step.path]:
                self._deliver(source, target)
            for end in commands.get(step.path, ()):
                self._send(end)

    def _deliver(self, source: Port, target: Port) -> None:
        sent, start = self._schedule.type_of(source), self._arena.address(*source)
        address, wanted = self._input(target)
        count, why = math.prod(sent.shape), Purpose(source.node, target.node)
        # More than one copy expands a scalar.
        for place in range(address, address + _bytes(wanted), _bytes(sent)):
            if sent.dtype is not float:
                self._add(op.COPY_BYTES, start, place, _bytes(sent))
            else:
                self._copy_floats(start, place, count, why)

    def _send(self, end: ChannelEnd) -> None:
        address, path = self._channel(end), end.port.node
        self._add(op.GUARD, address, n=1, why=Purpose(path, f"channel {end.channel!r}"))
        for writer, reader in self._schedule.netlist.links:
            if writer == end:
                self._copy_floats(
                    address, self._channel(reader), 1, Purpose(path, reader.port.node)
                )

    def _add_log(self) -> None:
        schedule = self._schedule
        for name, port in schedule.netlist.log.items():
            source, signal = schedule.origin(port), schedule.type_of(port)
            address, rate = self._arena.address(*source), schedule.steps[port.node].rate
            self._when(rate)
            if signal.dtype is float:
                why = Purpose(source.node, f"the logged signal {name!r}")
                self._add(op.GUARD, address, n=math.prod(signal.shape), why=why)
            row = self._add(op.TAP, address, 0, _bytes(signal))
            self.taps[name] = Stream(row, rate.ticks(schedule.base_period), signal)

    def _input(self, port: Port) -> tuple[int, SignalType]:
        step = self._schedule.steps[port.node]
        field = input_ports(step.block)[port.name]
        signal, index = step.types[field.name], field.ports(step.block).index(port.name)
        return self._arena.address(port.node, field.name) + index * _bytes(signal), signal

    def _channel(self, end: ChannelEnd) -> int:
        return self._arena.address(*end.port) + 8 * end.element


def _bytes(signal: SignalType) -> int:
    return math.prod(signal.shape) * (1 if signal.dtype is bool else 8)
