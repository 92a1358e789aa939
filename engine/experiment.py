"""A plan that is compiled and can run: what the Python API and the command line share."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path

from . import runner
from .executor import Executor, Progress, unwatched
from .graph import Plan
from .hardware.rig_file import Hardware
from .logs import Header, Sink, check_destination, open_log
from .problems import BadValue, Place, refusal
from .provenance import header
from .realtime.run import RealTimeRun
from .recording import Recording, Replay
from .timing import seconds


class Experiment:
    """With no seed, a recording is replayed with the one that it was made with."""

    def __init__(
        self, plan: Plan, seed: int | None, interpret: bool, progress: Progress = unwatched
    ) -> None:
        self.plan, self.schedule = plan, plan.schedule
        recording = plan.rig if isinstance(plan.rig, Recording) else None
        self.seed: int = (
            seed if seed is not None else recording.info.get("seed", 0) if recording else 0
        )
        self._replay = Replay(recording, plan.schedule) if recording else None
        self.executor = Executor(plan.schedule, self.seed, interpret=interpret, progress=progress)
        self._end = Fraction(0)
        #: The sinks of the last run, as it left them.
        self.sinks: Sequence[Sink] = ()

    @property
    def time(self) -> Fraction:
        # A run may end between two ticks. The next one counts its duration from there.
        ended_there = self.schedule.ticks_before(self._end) == self.executor.tick
        return self._end if ended_there else self.executor.time

    def reset(self) -> None:
        self.executor.reset()
        self._end = Fraction(0)

    def end_of(self, duration: float | str | None) -> Fraction:
        """By `duration`, or else the recording, the graph's own duration, or its data."""
        netlist, data = self.schedule.netlist, self.schedule.data_end
        recorded = self._replay.end if self._replay else None
        if duration is not None:
            try:
                until = self.time + seconds(duration)
            except BadValue as bad:
                raise refusal(Place("duration"), bad.cause, bad.remedy) from None
        elif recorded is not None:
            until = recorded
        elif netlist.duration is not None:
            until = self.time + netlist.duration
        elif data is not None:
            until = data[0]
        else:
            remedy = "add `duration: 10 s` to the file, or give --duration"
            raise refusal(Place(str(self.plan.graph.path)), "the run has no duration", remedy)
        if recorded is not None and until > recorded:
            cause = (
                f"the recording has {float(recorded):.10g} s, "
                f"but the run lasts to {float(until):.10g} s"
            )
            raise refusal(Place("duration"), cause, "shorten it, or leave it out")
        self.schedule.check_reaches(until)
        return until

    def run(
        self,
        until: Fraction,
        out: Path | None,
        force: bool,
        realtime: bool,
        make_sinks: Callable[[Header], Sequence[Sink]],
        say: Callable[[str], None],
        progress: Progress = unwatched,
    ) -> None:
        """In real time the sinks work in another process, and `progress` is not called."""
        self.executor.check_can_go_on()
        if out is not None:
            check_destination(out, force)
        if isinstance(recording := self.plan.rig, Recording):
            if out is not None and out.exists() and out.samefile(recording.path):
                raise refusal(
                    Place(str(out)), "this is the recording being replayed", "choose another name"
                )
            for note in recording.notes:
                say(note)
        about = header(self.plan, self.seed, self.time, until)
        self._end, self.sinks = until, ()
        hardware = self.plan.rig if isinstance(self.plan.rig, Hardware) else None
        if realtime or hardware:
            paced = RealTimeRun(self.executor, hardware or self._replay, say)
            try:
                paced.run(until, about, out, make_sinks)
            finally:
                self.sinks = paced.sinks
        else:
            self.sinks = make_sinks(about)
            files = [] if out is None else [open_log(out, about, force)]
            runner.run(self.executor, until, self._replay, [*files, *self.sinks], progress)
