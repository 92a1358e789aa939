"""Signals from data files."""

from pathlib import Path

import numpy as np

from rategraph.engine import BadValue, Block, Derived, Output, Parameter, State
from rategraph.engine.playback import stamps
from rategraph.engine.problems import Problems, shown
from rategraph.engine.table import read_table
from rategraph.engine.units import same_unit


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
            self._stamps = stamps(table, time)
        problems.raise_if_any()
        self._values = np.stack(columns, axis=1)
        first, *others = (table.unit(name) or "" for name in self.columns)
        self._unit = first if first and all(same_unit(first, unit) for unit in others) else None

    def prepare(self) -> None:
        ticks, self._length = self._stamps.on_ticks(self._rate)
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
