"""The `host` rig: the calling program is the plant, and trades values with the graph each step."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .executor import Executor
from .fields import ChannelsIn, ChannelsOut
from .netlist import ChannelEnd, Port
from .problems import hint
from .timing import Rate


class Host:
    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        schedule = executor.schedule
        readers, writers = (schedule.netlist.channel_ends(way) for way in (ChannelsIn, ChannelsOut))
        rates = {end: schedule.steps[end.port.node].rate for end in (*readers, *writers)}
        self._pace = max(rates.values() or (step.rate for step in schedule.steps.values()))
        #: By channel, the fastest reader first.
        self._readers: dict[str, list[tuple[ChannelEnd, Rate]]] = {}
        for end in sorted(readers, key=rates.__getitem__):
            self._readers.setdefault(end.channel, []).append((end, rates[end]))
        self._outputs = {
            end.channel: executor.arena.view(end.port)[end.element : end.element + 1]
            for end in writers
        }

    def step(self, inputs: Mapping[str, ArrayLike]) -> dict[str, float]:
        executor, known = self._executor, self._readers
        for name in inputs.keys() - known.keys():
            raise ValueError(f"the graph reads no channel {name!r}{hint(str(name), known)}")
        if missing := known.keys() - inputs.keys():
            raise ValueError(f"step() needs a value for {', '.join(sorted(missing))}")
        start = executor.time
        last = self._pace.offset + self._pace.count(start) * self._pace.period
        until = last + executor.schedule.base_period
        executor.schedule.check_reaches(until)
        feeds: dict[Port | ChannelEnd, NDArray[Any]] = {}
        for name, readers in known.items():
            frame = _numbers(name, inputs[name])
            for end, rate in readers:
                feeds[end] = self._samples(name, frame, readers[0][1], rate, start, until)
        executor.advance(until, feeds)
        return {name: float(view[0]) for name, view in self._outputs.items()}

    def _samples(
        self,
        name: str,
        frame: NDArray[Any],
        framed: Rate,
        rate: Rate,
        start: Fraction,
        until: Fraction,
    ) -> NDArray[Any]:
        """What a reader at `rate` sees of a frame sampled at `framed`."""
        first, count = rate.count(start), rate.count(until) - rate.count(start)
        if frame.size == 1:
            return np.full(count, frame[0])
        due = framed.count(until) - framed.count(start)
        # The first step is cut short by t = 0, so the head of a full frame lies before the run.
        if frame.size != due and not (
            start == 0 and frame.size == self._pace.period / framed.period
        ):
            raise ValueError(
                f"channel {name!r} has {due} samples in this step, but got {frame.size}; "
                "give that many, or one value to hold"
            )
        if rate == framed:
            return frame[frame.size - due :]
        times = (rate.offset + (first + k) * rate.period for k in range(count))
        behind = [framed.count(until) - 1 - (t - framed.offset) // framed.period for t in times]
        return frame[[max(0, frame.size - 1 - n) for n in behind]]


def _numbers(name: str, value: ArrayLike) -> NDArray[Any]:
    array = np.asarray(value)
    if array.dtype.kind not in "fiub" or array.ndim > 1:
        raise ValueError(f"channel {name!r} takes a number, or a list of its samples in this step")
    return np.ascontiguousarray(array, float)
