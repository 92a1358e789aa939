"""Asks OpenFAST for the outputs that the rig logs, and turns its text files into signals."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rategraph.engine import BadValue, GraphError
from rategraph.engine.logs import Column
from rategraph.engine.model import SignalType
from rategraph.engine.planning import Plan
from rategraph.engine.problems import Place, Problems, hint, refusal
from rategraph.engine.spelling import nearest
from rategraph.engine.units import is_known, parse_unit
from rategraph.engine.values import Item, Rate

from ..export.discon import served_period
from .deck import MODULES, Deck

#: The module that is asked for an output which the rig gives no module and the deck does not list.
_USUAL_MODULE = "ElastoDyn"
_OUTPUT = re.compile(r"(?:(\w+)\.)?(-?[A-Za-z]\w{0,18})", re.ASCII)
#: OpenFAST's unit for an output that it does not have, and fills with zeros.
_INVALID = "INVALID"
_TAIL = 1 << 16  # bytes

Array = NDArray[Any]
#: Each signal as the log declares it, and the samples that the run has made.
Signals = dict[str, tuple[Column, Array]]


@dataclass(frozen=True)
class Output:
    """A logged signal of the rig, and the names of its elements in OpenFAST."""

    names: tuple[str, ...]
    shape: tuple[int, ...]
    place: Place
    #: What to say if OpenFAST does not have one of them, by its name.
    advice: dict[str, str]

    def unknown(self, name: str) -> GraphError:
        return refusal(self.place, f"OpenFAST has no output {name!r} here", self.advice[name])


def request_outputs(deck: Deck, log: dict[str, Item], taken: Collection[str]) -> dict[str, Output]:
    """Adds to the deck's lists of outputs those that they lack. `taken` has the graph's names."""
    listed: dict[str, str] = {}
    for known in MODULES:
        with suppress(BadValue):  # The deck does not use this module.
            listed |= {name.lower(): name for name in deck.module(known).outputs()}
    problems, outputs, own = Problems(), {}, list(listed.values())
    for signal, item in log.items():
        with problems.at(item.place, signal):
            if signal in taken:
                raise BadValue("the graph logs a signal of this name too", "rename one")
            names, advice = [], {}
            for module, name in (_split(entry.text("an output")) for entry in item.entries()):
                if name.lower() not in listed:
                    deck.module(module or _USUAL_MODULE).add_output(name)
                    listed[name.lower()] = name
                names.append(name)
                advice[name] = _advice(module, name, own)
            shape = (len(names),) if isinstance(item.value, list) else ()
            outputs[signal] = Output(tuple(names), shape, item.place, advice)
    problems.raise_if_any()
    return outputs


def _split(text: str) -> tuple[str | None, str]:
    if not (found := _OUTPUT.fullmatch(text)):
        remedy = "write it like  RotSpeed  or  ServoDyn.GenPwr"
        raise BadValue(f"{text!r} cannot be the name of an output", remedy)
    if found[1] and found[1] not in MODULES:
        raise BadValue(f"there is no module {found[1]!r}{hint(found[1], MODULES)}")
    return found[1], found[2]


def _advice(module: str | None, name: str, listed: list[str]) -> str:
    if name.lower() in map(str.lower, listed):
        return "the deck lists it; is its module switched on, and does the turbine have that part?"
    if close := nearest(name, listed):
        return f"did you mean {close!r}?"
    if module:
        return f"check the name in OpenFAST's list of outputs, and that {module} is switched on"
    return f"{_USUAL_MODULE} was asked; for another module's output, write it like AeroDyn.{name}"


class Table:
    """The complete rows of a file in the layout of OpenFAST's text output. It may be missing."""

    def __init__(self, path: Path) -> None:
        self._path, self._start = path, 0
        self.names: list[str] = []
        self.units: list[str] = []
        with suppress(OSError), path.open("rb") as file:
            previous = b""
            while (line := file.readline()).endswith(b"\n"):
                if previous.split()[:1] == [b"Time"] and line.lstrip().startswith(b"(s)"):
                    self.names, self.units = _cells(previous), _cells(line)
                    self._start = file.tell()
                    break
                previous = line

    def read(self, columns: list[int]) -> Array:
        """A row for each time step. A line that a stopped program left unfinished is dropped."""
        rows = []
        if self.names:
            with self._path.open("rb") as file:
                file.seek(self._start)
                for line in file:
                    if not line.endswith(b"\n") or len(cells := line.split()) != len(self.names):
                        break
                    rows.append([_number(cells[column]) for column in columns])
        return np.array(rows, float).reshape(len(rows), len(columns))


def last_time(path: Path) -> float:
    """The time of the last whole row in a file that is being written, or 0."""
    with suppress(OSError, ValueError, IndexError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL))
        return float(file.read().split(b"\n")[1:-1][-1].split()[0])
    return 0.0


def check_known(table: Table, outputs: dict[str, Output]) -> None:
    """Raises if the table lacks an output, or has only zeros under its name."""
    units = dict(zip(map(str.lower, table.names), table.units, strict=False))
    problems = Problems()
    for output in outputs.values():
        for name in output.names:
            with problems.at(output.place):
                if units.get(name.lower(), _INVALID).upper() == _INVALID:
                    raise output.unknown(name)
        if not problems.found:
            written = [units[name.lower()] for name in output.names]
            if len({_in_si(unit)[1] for unit in written}) > 1:
                cause = f"these outputs differ in unit: {', '.join(written)}"
                problems.add(output.place, cause, "log them as separate signals")
    problems.raise_if_any()


def rig_signals(
    table: Table, outputs: dict[str, Output], rate: Rate, until: Fraction
) -> tuple[Signals, int]:
    """The outputs in SI units, and their number of samples. Times are exact, from the `rate`."""
    lower, count = [name.lower() for name in table.names], rate.count(until)
    wanted = {s: [lower.index(name.lower()) for name in o.names] for s, o in outputs.items()}
    data = table.read([0, *(column for columns in wanted.values() for column in columns)])[:count]
    # The file's times have four decimals.
    if not np.allclose(data[:, 0], rate.times(0, len(data)), rtol=1e-6, atol=1e-4):
        raise BadValue(f"OpenFAST's outputs do not come at the deck's rate of {rate.written}")
    found, first = {}, 1
    for signal, columns in wanted.items():
        sizes, units = zip(*(_in_si(table.units[column]) for column in columns), strict=True)
        values, shape = data[:, first : first + len(columns)] * sizes, outputs[signal].shape
        column = Column(SignalType(float, shape, units[0]), rate, 0, count)
        found[signal] = column, values.reshape(len(values), *shape)
        first += len(columns)
    return found, len(data)


def graph_signals(table: Table, plan: Plan, until: Fraction) -> Signals:
    """The library writes a row each time that it runs the graph, so that is the highest rate."""
    schedule, served = plan.schedule, Rate(served_period(plan.schedule))
    types = {name: schedule.type_of(port) for name, port in schedule.netlist.log.items()}
    data = table.read(list(range(1 + sum(math.prod(kind.shape) for kind in types.values()))))
    found, first = {}, 1
    for name, kind in types.items():
        own = schedule.steps[schedule.netlist.log[name].node].rate
        rate = own if served.includes(own) else served
        rows, size = rate.ticks(served.period), math.prod(kind.shape)
        values: Array = data[rows.offset :: rows.period, first : first + size].astype(kind.dtype)
        column = Column(kind, rate, 0, rate.count(until))
        found[name] = column, values.reshape(len(values), *kind.shape)
        first += size
    return found


def _cells(line: bytes) -> list[str]:
    cells = (cell.strip() for cell in line.decode("utf-8", "replace").strip().split("\t"))
    return [cell[1:-1] if cell.startswith("(") and cell.endswith(")") else cell for cell in cells]


def _number(cell: bytes) -> float:
    try:
        return float(cell)
    except ValueError:  # Fortran prints asterisks for a number that does not fit.
        return math.nan


def _in_si(written: str) -> tuple[float, str | None]:
    """The size and the SI name of one of OpenFAST's units. One that is not known is kept."""
    if written in ("", "-"):
        return 1.0, None
    text = re.sub(r"(?<=[A-Za-z])-(?=[A-Za-z])", "·", written)
    if not is_known(text):
        return 1.0, written
    unit = parse_unit(text)
    return float(unit.value), unit.unit
