"""Runs one block, or one subsystem file, on given inputs."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .block import Block, input_ports, output_ports
from .executor import Executor
from .expressions import evaluate
from .fields import Input, SignalType, settle
from .graph import Graph
from .netlist import ChannelEnd, Group, Netlist, Node, Port
from .parameter import cast_exactly
from .problems import BadValue, Place, Problems, hint, refusal
from .rig import unrigged
from .schedule import make_schedule
from .timing import Rate, period_of

__all__ = ["run_block"]

_HERE = Place("run_block")


def run_block(
    block: Block | Graph,
    /,
    rate: float | str = 1,
    *,
    samples: int | None = None,
    seed: int = 0,
    interpret: bool = False,
    **inputs: ArrayLike,
) -> dict[str, NDArray[Any]]:
    """Each output's samples, by port. Compiled, with index checks, unless `interpret` is set.

    block:   a block, or a loaded subsystem file, whose ports are its Inports and Outports.
    rate:    in Hz, or a quantity such as "5 ms".
    samples: how many ticks to run, if no input says so.
    inputs:  for each port a sequence with one sample per tick, or one number to hold.
    """
    problems = Problems()
    with problems.at(_HERE, "rate"):
        clock = Rate(period_of(evaluate(rate if isinstance(rate, str) else f"{rate} Hz")))
    problems.raise_if_any()
    netlist, ports = _opened(block, clock) if isinstance(block, Graph) else _alone(block, clock)

    arrays: dict[Port, NDArray[Any]] = {}
    for name, value in inputs.items():
        with problems.at(_HERE, f"input {name!r}"):
            if name not in ports:
                raise BadValue(f"there is no such port{hint(name, ports)}")
            arrays[ports[name][0]] = _typed(value, ports[name][1])
    for name, (port, field) in ports.items():
        if name not in inputs and not settle(field.optional, netlist.nodes[port.node].block):
            problems.add(_HERE, f"input {name!r} is missing", f"pass {name}=[...]")
    problems.raise_if_any()
    lengths = {len(array) for array in arrays.values() if array.ndim} | ({samples} - {None})
    if len(lengths) != 1:
        cause = "the inputs differ in length" if lengths else "nothing says how many ticks to run"
        raise refusal(_HERE, cause, "give each input one sample per tick, or pass samples=")
    count = lengths.pop() or 0

    fed = {port: SignalType(type(a.dtype.type().item()), a.shape[1:]) for port, a in arrays.items()}
    schedule = make_schedule(unrigged(replace(netlist, fed=fed), problems), problems)
    schedule.check_reaches(count * clock.period)
    executor = Executor(schedule, seed, interpret=interpret, checked=True)
    feeds: dict[Port | ChannelEnd, NDArray[Any]] = {}
    for port, array in arrays.items():
        wanted = executor.program.feeds[port].type
        rows = array.reshape(len(array), int(np.prod(array.shape[1:]))) if array.ndim else array
        feeds[port] = np.ascontiguousarray(
            np.broadcast_to(rows, (count, int(np.prod(wanted.shape))))
        )
    executor.advance(schedule.ticks_before(count * clock.period), feeds)
    return executor.samples


def _alone(block: Block, clock: Rate) -> tuple[Netlist, dict[str, tuple[Port, Input]]]:
    if not isinstance(block, Block):
        raise TypeError("run_block takes a block, such as Gain(gain=2), or a loaded graph")
    path = type(block).__name__
    netlist = Netlist(
        {path: Node(path, _HERE, type(block), block, rate=clock)},
        {"": Group(None, clock, (clock,), (), ())},
        log={name: Port(path, name) for name in output_ports(type(block))},
    )
    return netlist, {name: (Port(path, name), field) for name, field in input_ports(block).items()}


def _opened(graph: Graph, clock: Rate) -> tuple[Netlist, dict[str, tuple[Port, Input]]]:
    netlist = graph._netlist
    top = netlist.groups[""]
    inports = {path: replace(netlist.nodes[path], rate=clock) for path in top.inports}
    netlist = replace(
        netlist,
        nodes=netlist.nodes | inports,
        groups=netlist.groups | {"": replace(top, default_rate=clock)},
        log=netlist.log | {path: Port(path, "y") for path in top.outports},
    )
    return netlist, {path: (Port(path, "u"), Input(dtype=None)) for path in top.inports}


def _typed(value: ArrayLike, field: Input) -> NDArray[Any]:
    """The samples in the port's element type. A port that takes any gets floats for numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise BadValue("its samples differ in shape") from None
    if array.dtype.kind not in "fiub":
        raise BadValue("its samples must be real numbers")
    dtype = (field.like or field).dtype or (bool if array.dtype == bool else float)
    typed: NDArray[Any] = cast_exactly(array, dtype)
    return typed
