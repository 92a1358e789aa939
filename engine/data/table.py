"""What every data file becomes: named columns of numbers, with units and times."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problems import BadValue, Place, hint, refusal, shown
from .playback import Stamps, stamps

TIME_NAMES = ("time", "t", "time_s", "t_s", "seconds", "x_value", "tout")
_UNIT_IN_TITLE = re.compile(r"(.*\S)[\s_]*[(\[]\s*([^\d()\[\]][^()\[\]]*)[)\]]")
_ELEMENT = re.compile(r"(.*)\[(\d{1,9})\]")


@dataclass(frozen=True)
class Track:
    """A signal: a row of `values` for each of the stamps."""

    stamps: Stamps
    values: NDArray[Any]
    unit: str | None


class Table(ABC):
    def __init__(self, path: Path, names: list[str], units: list[str | None]) -> None:
        self.path, self.names, self.units = path, names, units
        #: Of the run that made it, if it is a log.
        self.info: Mapping[str, Any] = {}
        self._stamps: dict[str, Stamps] = {}

    @abstractmethod
    def numbers(self, name: str) -> NDArray[Any]:
        """The column, or the array, of that name. Every number in it is finite."""

    def place(self, row: int) -> Place:
        return Place(f"{self.path}, sample {row + 1}")

    def index(self, name: str) -> int:
        """The column called `name`; failing that, without its unit or group, or in another case."""
        bare = [split_title(title)[0] for title in self.names]
        for titles, wanted in (
            (self.names, name),
            (bare, name),
            (map(str.lower, bare), name.lower()),
            ((self._last_part(title).lower() for title in bare), name.lower()),
        ):
            if found := [n for n, title in enumerate(titles) if title == wanted]:
                break
        if len(found) > 1:
            titles = sorted({self.names[n] for n in found})
            remedy = f"write {' or '.join(titles[:4])}" if titles[1:] else "rename all but one"
            raise BadValue(f"{shown(self.path)} has {len(found)} columns {name!r}", remedy)
        if not found:
            known = filter(None, self.names)
            raise BadValue(f"{shown(self.path)} has no column {name!r}{hint(name, known)}")
        return found[0]

    def unit(self, name: str) -> str | None:
        index = self.index(name)
        return self.units[index] or split_title(self.names[index])[1]

    def track(self, name: str, time: str | None = None) -> Track:
        """`loads[1]` is an element of `loads`, and `loads` is all of `loads[0]`, `loads[1]`."""
        if name not in self.names:
            if parts := [t for t in self.names if (m := _ELEMENT.fullmatch(t)) and m[1] == name]:
                tracks = [self.track(part, time) for part in parts]
                return Track(
                    tracks[0].stamps, np.hstack([t.values for t in tracks]), tracks[0].unit
                )
            if (match := _ELEMENT.fullmatch(name)) and match[1] in self.names:
                whole = self.track(match[1], time)
                if int(match[2]) >= (width := whole.values.shape[1]):
                    raise BadValue(f"there is no {name}, as its size is {width}", "count from 0")
                return Track(whole.stamps, whole.values[:, [int(match[2])]], whole.unit)
        values = self.numbers(name)
        if not values.size:
            raise BadValue(f"{shown(self.path)} has no rows of numbers in {name!r}")
        times = self._times_of(name, time)
        if len(values := np.atleast_1d(values)) != len(times.times):
            if values.shape[-1] != len(times.times):
                raise BadValue(
                    f"in {shown(self.path)}, {name!r} has shape {list(values.shape)}, "
                    f"but there are {len(times.times)} times",
                    "name its own time with `time:`",
                )
            values = np.moveaxis(values, -1, 0)
        return Track(times, values.reshape(len(values), -1), self.unit(name))

    def _last_part(self, title: str) -> str:
        return title

    def _bare_titles(self) -> dict[str, str]:
        """By name in lower case, without the unit. `t` goes before `T`, which may be a heat."""
        names = {title: split_title(title)[0] for title in reversed(self.names)}
        ranked = sorted(names, key=lambda title: names[title].rpartition(".")[2].islower())
        return {names[title].lower(): title for title in ranked}

    def _time_column(self, name: str) -> str | None:
        bare = self._bare_titles()
        return next((bare[name] for name in TIME_NAMES if name in bare), None)

    def _times_of(self, name: str, time: str | None) -> Stamps:
        if (time := time or self._time_column(name)) is None:
            raise BadValue(f"{shown(self.path)} has no column called time", "name it with `time:`")
        if time not in self._stamps:
            self._stamps[time] = self._checked(self.numbers(time).ravel(), self.unit(time))
        return self._stamps[time]

    def _checked(self, times: NDArray[Any], unit: str | None) -> Stamps:
        if not times.size:
            raise BadValue(f"{shown(self.path)} has no times")
        for row in np.flatnonzero(np.diff(times) <= 0)[:1].tolist():
            cause = f"time goes from {times[row]:.12g} to {times[row + 1]:.12g}"
            raise refusal(self.place(row + 1), cause, "it must rise from each row to the next")
        return stamps(times, unit or "s")


@dataclass(frozen=True)
class Series:
    values: NDArray[Any]
    unit: str | None = None
    #: Its own times in seconds, if the format gives each series those.
    times: Stamps | NDArray[Any] | None = None


class Arrays(Table):
    """The arrays of a binary file. A name may be a path through groups, such as `run.load`."""

    def __init__(self, path: Path, series: list[tuple[str, Series]]) -> None:
        units = [None if s.unit in ("", "-") else s.unit for _, s in series]
        super().__init__(path, [name for name, _ in series], units)
        self._series = [entry for _, entry in series]

    def numbers(self, name: str, *, most: int = 1 << 27) -> NDArray[Any]:
        values = self._series[self.index(name)].values
        if values.dtype.kind not in "fiub":
            raise BadValue(f"in {shown(self.path)}, {name!r} does not hold real numbers")
        if values.size > most:
            raise BadValue(f"in {shown(self.path)}, {name!r} has more than {most:,} numbers")
        values = values.astype(float, copy=False)
        for where in np.argwhere(~np.isfinite(np.atleast_1d(values)))[:1]:
            place = self.place(int(where[np.argmax(values.shape or (1,))]))
            cause = f"{name!r} is empty or not finite here"
            raise refusal(place, cause, "fill the gap, or cut the recording before it")
        return values

    def _last_part(self, title: str) -> str:
        return title.rpartition(".")[2]

    def _time_column(self, name: str) -> str | None:
        """The one in the same group, or else in the nearest group around it."""
        groups = self.names[self.index(name)].split(".")[:-1]
        titles = self._bare_titles()
        paths = (
            ".".join([*groups[:depth], time]).lower()
            for depth in range(len(groups), -1, -1)
            for time in TIME_NAMES
        )
        return next((titles[path] for path in paths if path in titles), None)

    def _times_of(self, name: str, time: str | None) -> Stamps:
        own = self._series[self.index(name)].times
        if time or own is None:
            return super()._times_of(name, time)
        if isinstance(own, Stamps):
            return own
        for row in np.flatnonzero(~np.isfinite(own))[:1].tolist():
            raise refusal(self.place(row), f"the time of {name!r} is empty or not finite here")
        return self._checked(own, "s")


def split_title(title: str) -> tuple[str, str | None]:
    """The name and the unit in a title such as `load (kN)`."""
    if match := _UNIT_IN_TITLE.fullmatch(title):
        return match[1].rstrip("_"), None if match[2] == "-" else match[2].strip()
    return title, None
