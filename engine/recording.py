"""The recording rig: a log or a data file stands behind the input channels."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .block import Declared
from .executor import Feeds
from .fields import ChannelsIn
from .logs import read_log
from .logs.journal import INPUT, is_journal
from .parameter import Parameter
from .playback import Stamps, stamps
from .problems import BadValue, Place, Problems, hint, shown
from .schedule import Schedule
from .table import read_table
from .timing import Ticks
from .units import same_unit


class RecordedChannel(Declared):
    """Where a channel is in the recording. Its value is the recorded one * scale + offset."""

    column = Parameter(dtype=str, doc="a column, or a signal such as loads[0]")
    scale = Parameter(1.0)
    offset = Parameter(0.0)
    unit = Parameter(None, dtype=str)


@dataclass(frozen=True)
class Track:
    stamps: Stamps
    values: NDArray[Any]
    unit: str | None


@dataclass(frozen=True)
class Recording:
    path: Path
    tracks: dict[str, Track]
    #: Of the run that made it, if it is a log.
    info: Mapping[str, Any]
    #: What a user who replays it should know.
    notes: list[str]


def read_recording(
    path: Path,
    channels: Mapping[str, RecordedChannel],
    wanted: Mapping[str, Place],
    problems: Problems,
) -> Recording:
    """A channel that `channels` does not place is found by its own name."""
    is_log = path.suffix.lower() in (".h5", ".mat") or (path.is_file() and is_journal(path))
    file = _LogFile(path) if is_log else _DataFile(path)
    tracks = {}
    for name, place in wanted.items():
        with problems.at(place, f"channel {name!r}"):
            if (channel := channels.get(name)) is None:
                tracks[name] = file.track(INPUT + name if INPUT + name in file.names else name)
                continue
            track = file.track(channel.column)
            if (channel.scale, channel.offset) != (1, 0):
                track = Track(track.stamps, track.values * channel.scale + channel.offset, None)
            if channel.unit and track.unit and not same_unit(channel.unit, track.unit):
                raise BadValue(
                    f"`unit` says {channel.unit}, but it is in {track.unit}", "give a `scale`"
                )
            tracks[name] = Track(track.stamps, track.values, channel.unit or track.unit)
    notes = []
    if (outcome := file.info.get("outcome", "completed")) != "completed":
        notes.append(f"the recorded run ended with: {outcome}")
    if not file.info and any(name.startswith(INPUT) for name in file.names):
        notes.append(
            "a .csv log keeps neither its seed nor its settings: give them again to repeat the run"
        )
    return Recording(path, tracks, file.info, notes)


class _LogFile:
    def __init__(self, path: Path) -> None:
        log = read_log(path)
        self.path, self.info = path, log.info
        self.names: dict[str, Track] = {}
        for name, signal in log.items():
            if len(signal.time):
                times = Stamps(signal.time - float(Fraction(log.info["start"])))
                for i, values in enumerate(signal.values.reshape(len(signal.time), -1).T):
                    label = f"{name}[{i}]" if signal.values.ndim > 1 else name
                    self.names[label] = Track(times, values.astype(float), signal.unit)

    def track(self, name: str) -> Track:
        if name not in self.names:
            remedy = "a rig file with `recording:` and `channels:` can say where a channel is"
            raise BadValue(
                f"{shown(self.path)} has no signal {name!r}{hint(name, self.names)}", remedy
            )
        return self.names[name]


class _DataFile:
    def __init__(self, path: Path) -> None:
        self.table, self.info = read_table(path), dict[str, Any]()
        self.names = self.table.names
        if (time := self.table.time_column()) is None or not self.table.rows:
            raise BadValue(f"{shown(path)} needs a column called time, and rows of numbers")
        self.stamps = stamps(self.table, time)

    def track(self, name: str) -> Track:
        return Track(self.stamps, self.table.numbers(name), self.table.unit(name))


class Replay:
    """Gives each reader the newest recorded sample at or before each of its ticks."""

    def __init__(self, recording: Recording, schedule: Schedule) -> None:
        self._readers: dict[Any, tuple[Ticks, NDArray[Any], NDArray[Any]]] = {}
        ends = []
        for end in schedule.netlist.channel_ends(ChannelsIn):
            track, rate = recording.tracks[end.channel], schedule.steps[end.port.node].rate
            rows, length = track.stamps.on_ticks(rate)
            self._readers[end] = rate.ticks(schedule.base_period), rows, track.values
            ends.append(rate.offset + length * rate.period)
        #: The time of the first tick for which there is no data.
        self.end: Fraction | None = min(ends, default=None)

    def feeds(self, start: int, stop: int) -> Feeds:
        feeds = {}
        for end, (ticks, rows, values) in self._readers.items():
            due = np.arange(ticks.count(0, start), ticks.count(0, stop))
            feeds[end] = values[np.maximum(rows.searchsorted(due, side="right") - 1, 0)]
        return feeds
