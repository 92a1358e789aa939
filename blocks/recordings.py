"""Signals from data files."""

from pathlib import Path

import numpy as np

from rategraph.engine import BadValue, Derived, Output, Parameter, State
from rategraph.engine.data import read_data
from rategraph.engine.problems import Place, Problems
from rategraph.engine.units import joined, of_elements

from .exportable import Exportable
from .routing import vector


class FromFile(Exportable):
    """Columns of a data file or a log, played back with the first row at t = 0.

    It reads delimited text, .out, .outb, .lvm, .tdms, .mat, .npz and .h5.
    Each tick gives the newest row at or before it, or with `interpolation: linear` the straight
    line to the next. The last row lasts as long as the one before it; a longer run is refused.
    A units row, or a unit in brackets after a name, gives the signal its unit.
    """

    path = Parameter(dtype=Path, doc="the data file")
    columns = Parameter(dtype=str, shape=(None,), doc="their names, as in the header")
    time = Parameter(None, dtype=str, doc="the time column's name; found if left out")
    interpolation = Parameter("hold", choices=("hold", "linear"))
    y = Output(
        shape=lambda block: vector(block._values.shape[1]),
        unit=lambda block: block._unit,
    )
    rows = Derived("each row's time in ticks, then its values")
    linear = Derived()
    row = State(dtype=int)
    tick = State(dtype=int)

    def check(self) -> None:
        try:
            table = read_data(self.path)
        except BadValue as bad:
            raise BadValue(bad.cause, bad.remedy, field="path") from None
        problems, faults, tracks = Problems(), [], []
        for name in self.columns:
            with problems.at(Place(str(self.path))):
                try:
                    tracks.append(table.track(name, self.time))
                except BadValue as bad:
                    faults.append(str(bad))
        if faults := list(dict.fromkeys(faults)):
            raise BadValue(faults[0], "\n  ".join(faults[1:]), field="columns")
        problems.raise_if_any()
        self._stamps = tracks[0].stamps
        for name, track in zip(self.columns, tracks, strict=True):
            if not np.array_equal(track.stamps.times, self._stamps.times):
                cause = f"{self.columns[0]!r} and {name!r} were recorded at different times"
                raise BadValue(cause, "give each a FromFile of its own", field="columns")
        self._values = np.hstack([track.values for track in tracks])
        parts = (of_elements(track.unit, track.values.shape[1]) for track in tracks)
        self._unit = joined([unit for part in parts for unit in part])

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
