"""Signals from data files."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rategraph.engine import BadValue, Block, Derived, Output, Parameter, State
from rategraph.engine.problems import Problems, refusal, shown
from rategraph.engine.table import Table, read_table
from rategraph.engine.units import Quantity, parse_unit, same_unit

_SLACK = 1e-6  # Of a tick: a row this close to a tick is on it.


class FromFile(Block):
    """Columns of a CSV or TSV file, played back with the first row at t = 0.

    Each tick gives the newest row at or before it, or with `interpolation: linear` the straight
    line to the next. The last row lasts as long as the one before it; a longer run is refused.
    A units row, or a unit in brackets after a name, gives the signal its unit.
    """

    path = Parameter(dtype=Path, doc="the data file")
    columns = Parameter(dtype=str, shape=(None,), doc="their names, as in the header")
    time = Parameter(None, dtype=str, doc="the time column's name; found if left out")
    interpolation = Parameter("hold", choices=("hold", "linear"))
    y = Output(
        shape=lambda block: (len(block.columns),) if len(block.columns) > 1 else (),
        unit=lambda block: block._unit,
    )
    rows = Derived("each row's time in ticks, then its values")
    linear = Derived()
    row = State(dtype=int)
    tick = State(dtype=int)

    def check(self) -> None:
        try:
            table = read_table(self.path)
        except BadValue as bad:
            raise BadValue(bad.cause, bad.remedy, field="path") from None
        if not table.rows:
            raise BadValue(f"{shown(self.path)} has no rows of numbers", field="path")
        time = self.time or table.time_column()
        faults = (
            [] if time else [f"{shown(self.path)} has no column called time; name it with `time:`"]
        )
        for name in (*self.columns, *([time] if time else [])):
            try:
                table.index(name)
            except BadValue as bad:
                faults.append(str(bad))
        if faults or not time:
            raise BadValue(faults[0], "\n  ".join(faults[1:]), field="columns")
        problems, columns = Problems(), []
        for name in self.columns:
            with problems.at(table.place(0)):
                columns.append(table.numbers(name))
        with problems.at(table.place(0)):
            self._times, self._resolution = _seconds(table, time)
        problems.raise_if_any()
        self._values = np.stack(columns, axis=1)
        first, *others = (table.unit(name) or "" for name in self.columns)
        self._unit = first if first and all(same_unit(first, unit) for unit in others) else None

    def prepare(self) -> None:
        times = _unrounded(self._times, self._resolution, self.dt)
        ticks = (times - float(self._rate.offset)) / self.dt
        ticks = np.where(abs(ticks - np.rint(ticks)) < _SLACK, np.rint(ticks), ticks)
        end = 2 * ticks[-1] - ticks[-2] if len(ticks) > 1 else ticks[-1] + 1
        self._length = max(0, math.ceil(end - _SLACK))
        # Sizes go by powers of two, so that most files share a compiled kernel.
        self.rows = np.zeros((max(1024, 1 << len(ticks).bit_length()), 1 + self.y.size))
        self.rows[:, 0], self.rows[:, 1:] = np.inf, self._values[-1]
        self.rows[: len(ticks), 0], self.rows[: len(ticks), 1:] = ticks, self._values
        self.linear = self.interpolation == "linear"

    def output(self) -> None:
        rows = self.rows
        while rows[self.row + 1, 0] <= self.tick:
            self.row += 1
        row = self.row
        share = (self.tick - rows[row, 0]) / (rows[row + 1, 0] - rows[row, 0])
        for i in range(self.y.size):
            self.y[i] = rows[row, i + 1]
            if self.linear:
                self.y[i] += share * (rows[row + 1, i + 1] - rows[row, i + 1])

    def update(self) -> None:
        self.tick += 1


def _seconds(table: Table, name: str) -> tuple[NDArray[Any], float]:
    """The time column in seconds from its first row, and the size of its last written digit."""
    times = table.numbers(name)
    for row in np.flatnonzero(np.diff(times) <= 0)[:1].tolist():
        cause = f"time goes from {times[row]:.12g} to {times[row + 1]:.12g}"
        raise refusal(table.place(row + 1), cause, "it must rise from each row to the next")
    unit = table.unit(name) or "s"
    scale = float((Quantity(1.0) * parse_unit(unit.removesuffix("onds"))).to("s"))
    digits = next((n for n in range(12) if np.array_equal(np.round(times, n), times)), 12)
    resolution = max(10.0**-digits, 2 * float(np.spacing(abs(times).max())))
    return (times - times[0]) * scale, resolution * scale


def _unrounded(times: NDArray[Any], resolution: float, dt: float) -> NDArray[Any]:
    """The even times that `times` were rounded from, if those fit the ticks.

    A 160 Hz file with four decimals says 0.0063 for 0.00625. Taken at its word, that row would
    come just after its tick, and the tick would repeat the row before.
    """
    if len(times) < 3 or np.ptp(np.diff(times)) < _SLACK * times[1]:
        return times
    step = times[-1] / (len(times) - 1)
    step = dt * round(step / dt) if step > dt else dt / round(dt / step)
    if len(times) < 16 and resolution > step / 10:
        return times  # A few coarse times, such as 0, 1, 3, are more likely meant as written.
    even = step * np.arange(len(times))
    return even if abs(times - even).max() <= min(1.01 * resolution, 0.45 * step) else times
