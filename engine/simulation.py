"""The Python API for running a graph."""

import operator
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from numpy.typing import ArrayLike

from . import runner
from .executor import Executor
from .faults import RunFault
from .graph import Graph, PathLike, plan
from .host import Host
from .logs import Log, MemoryLog, open_log, read_later
from .problems import Problems
from .provenance import header


class Simulation:
    """A graph joined to its rig, compiled, and standing at t = 0.

    rig:       a rig file, "host" to be the plant yourself, or None for the one the graph names.
    seed:      with its path, settles what each random block draws.
    interpret: run every block as plain Python, for breakpoints and index checks.
    """

    def __init__(
        self, graph: Graph, rig: PathLike | None = None, *, seed: int = 0, interpret: bool = False
    ) -> None:
        if not isinstance(graph, Graph):
            raise TypeError("Simulation takes a graph: write Simulation(load(path))")
        self._graph, self._seed = graph, operator.index(seed)
        self._schedule = plan(graph, rig, Problems())
        self._executor = Executor(self._schedule, self._seed, interpret=interpret)
        self._end = Fraction(0)
        self._host = Host(self._executor) if self._schedule.netlist.hosted else None

    @property
    def time(self) -> float:
        """Every tick before this time, in seconds, has run."""
        return float(self._now)

    @property
    def _now(self) -> Fraction:
        # A run may end between two ticks. The next one counts its duration from there.
        ended_there = self._schedule.ticks_before(self._end) == self._executor.tick
        return self._end if ended_there else self._executor.time

    def run(
        self,
        duration: float | str | None = None,
        *,
        out: PathLike | None = None,
        force: bool = False,
    ) -> Log:
        """Run on from the present time for `duration` seconds, and return the log of that stretch.

        With `out` (.h5, .csv or .mat) the log goes to that file as the run proceeds, and is read
        back only if you look at it. A file that exists is replaced only with `force`.
        Raises `RunFault`, which holds the log so far, if a block fails or a signal is not finite.
        """
        executor = self._executor
        if executor.program.feeds:
            raise ValueError("on the host rig you supply the inputs: call step(), not run()")
        executor.check_can_go_on()
        until = runner.run_end(self._schedule, self._now, duration)
        about = header(self._graph, self._schedule, self._seed, self._now, until)
        memory = MemoryLog(about) if out is None else None
        sink = memory or open_log(Path(out or ""), about, force)

        def log() -> Log:
            return memory.log if memory else read_later(Path(out or ""))

        self._end = until
        try:
            runner.run(executor, until, [sink])
        except RunFault as fault:
            fault.log = log()
            raise
        return log()

    def step(self, inputs: Mapping[str, ArrayLike] | None = None) -> dict[str, float]:
        """Run every tick up to and including the next tick of the slowest channel.

        `inputs` has a value for each input channel. A faster channel takes one value, which is
        held, or a frame with a sample for each of its ticks. Returns the newest value of each
        output channel.
        """
        if self._host is None:
            raise ValueError('step() needs the host rig: write Simulation(graph, rig="host")')
        return self._host.step(inputs or {})

    def reset(self) -> None:
        """Go back to t = 0, with every state and random stream as it was then."""
        self._executor.reset()
        self._end = Fraction(0)
