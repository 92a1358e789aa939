"""Runs a case in a scratch copy of its deck, and gives an ordinary log."""

import math
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from rategraph.engine import GraphError, RunFault
from rategraph.engine.files import writing
from rategraph.engine.logs import Header, RunWarning, Sink, open_log
from rategraph.engine.planning import Plan, log_header
from rategraph.engine.problems import Problem, Problems, located, refusal
from rategraph.engine.running import Progress, outcome_of, read_warnings, stopped, unwatched

from ..export import discon
from ..export.build import compiler
from ..export.model import Model
from . import outputs, programs, wind
from .case import LIBRARY, LIBRARY_INPUT, Case
from .deck import key
from .input_file import InputFile
from .outputs import Signals, Table
from .programs import Ending

#: The library starts its messages with this name.
_NAME = "rategraph"
_GRAPH_LOG, _WARNINGS = "rategraph_graph.out", "rategraph_warnings.json"
_GRAPHS_STOP = re.compile(rf"{_NAME}: stopped at t = \S+ s: (.+?)(?: OpenFAST encountered|$)", re.M)
_UNKNOWN_OUTPUT = re.compile(r"([-\w]+) is not an available output channel")


def check_without_running(plan: Plan) -> list[Problem]:
    """Raises for a mistake in the rig or its deck. Returns a warning for each missing program."""
    case = Case(plan, 0)
    if (duration := plan.schedule.netlist.duration) is not None:
        case.check_reaches(duration)
    return [replace(p, cause=f"warning: {p.cause}") for p in _missing_programs(case).found]


def _missing_programs(case: Case) -> Problems:
    problems = Problems()
    for name in case.programs:
        with problems.at(case.rig.deck.place):
            programs.find(name)
    with problems.at(case.rig.deck.place):
        compiler()
    return problems


class OpenFastRun:
    """`keep` is a folder to use as the scratch copy, which is then left for the user to look at."""

    def __init__(
        self, case: Case, until: Fraction, keep: Path | None = None, progress: Progress = unwatched
    ) -> None:
        self.case, self.until, self._keep, self._progress = case, until, keep, progress
        #: What ended the run early without a fault, if anything did.
        self.finished = ""
        #: The simulated time that the log reaches.
        self.time = Fraction(0)
        self.sinks: Sequence[Sink] = ()
        #: What the graph's blocks reported at the end. A run that was killed has none.
        self.warnings: tuple[RunWarning, ...] = ()
        self._digest = case.digest()
        #: The rig's signal that got a NaN or an infinity, if one did.
        self._not_finite = ""
        case.check_reaches(until)
        _missing_programs(case).raise_if_any()

    def run(
        self,
        out: Path | None,
        force: bool,
        make_sinks: Callable[[Header], Sequence[Sink]],
        untimed: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        """However OpenFAST ends, the log gets what it has computed, and is closed with the reason.

        `untimed` surrounds compiling and making the wind, which later runs do not repeat.
        """
        place = self.case.rig.deck.place
        with untimed(), located(place):  # A process that is killed meanwhile leaves no folder.
            library = self._library()
        with self._scratch() as folder, located(place):
            with untimed():
                self._prepare(folder, library)
            failure: BaseException | None = None
            try:
                program = programs.find(programs.OPENFAST)
                ending = programs.run(program, self._main, self._disposable(folder), self._poll)
            except KeyboardInterrupt as interrupt:
                failure = interrupt
            self._progress("reading OpenFAST's outputs", 1.0)
            self.warnings = read_warnings(self._warnings_file, self.case.plan.schedule)
            signals = self._signals()
            failure = failure or self._failure(ending)
            if self.time or self.finished:
                self._write(signals, out, force, make_sinks, self.finished or outcome_of(failure))
        if failure:
            raise failure

    @contextmanager
    def _scratch(self) -> Iterator[Path]:
        if self._keep:
            yield self._keep.absolute()
            return
        with tempfile.TemporaryDirectory(prefix="rategraph-", ignore_cleanup_errors=True) as name:
            yield Path(name)

    def _disposable(self, folder: Path) -> Path | None:
        return None if self._keep else folder

    def _library(self) -> bytes:
        model = Model(self.case.plan, _NAME, self.case.seed, self._progress, is_tunable=False)
        self._progress("linking", 1.0)
        return discon.contents(model, for_this_cpu=True)[0]

    def _prepare(self, folder: Path, library: bytes) -> None:
        case, deck = self.case, self.case.deck
        # A run ends before `until`. OpenFAST takes steps until it has reached or passed TMax.
        last_step = max(1, math.ceil(self.until / case.step) - 1)
        deck.main.set("TMax", float((last_step - Fraction(1, 2)) * case.step))
        with writing(folder):
            copies = deck.copy_to(folder)
            self._main, servo = copies[key(deck.main.path)], copies[key(case.servo.path)]
            self._table, self._graph_log = self._main.with_suffix(".out"), servo.parent / _GRAPH_LOG
            self._warnings_file = servo.with_name(_WARNINGS)
            for stale in (self._table, self._graph_log, self._warnings_file):
                stale.unlink(missing_ok=True)
            servo.with_name(LIBRARY).write_bytes(library)
            self._insert_library(servo)
        if case.recipe:
            with located(case.rig.places["wind"]):
                field = wind.field(
                    case.recipe,
                    folder / "rategraph_wind",
                    self._disposable(folder),
                    lambda: self._progress("making the wind field", 0.0),
                )
            with writing(folder):
                inflow = copies[key(deck.module("InflowWind").path)]
                shutil.copyfile(field, inflow.with_name(wind.FIELD))

    def _insert_library(self, path: Path) -> None:
        """ServoDyn calls the graph, which calls the wrapped controller as ServoDyn would have."""
        servo = InputFile(path, path.read_bytes())
        lines = {"log.file": _GRAPH_LOG, "warnings.file": _WARNINGS}
        if self.case.wrapped:
            lines["wrap.library"] = str(self.case.wrapped)
            lines["wrap.input"] = servo.value("DLL_InFile")
            lines["wrap.procedure"] = servo.value("DLL_ProcName")
        text = "".join(f'{name} = "{value}"\n' for name, value in lines.items() if value)
        path.with_name(LIBRARY_INPUT).write_text(text, "utf-8", "surrogateescape")
        servo.set("DLL_InFile", LIBRARY_INPUT)
        servo.set("DLL_ProcName", "DISCON")
        path.write_bytes(servo.content)

    def _poll(self) -> None:
        reached = outputs.last_time(self._table)
        self._progress(f"OpenFAST: {reached:.0f} of {float(self.until):g} s", reached / self.until)
        if reached:  # A wrong name should not cost a whole run.
            outputs.check_known(Table(self._table), self.case.outputs)

    def _signals(self) -> Signals:
        """The graph's signals and the rig's, up to the time that all of them reach."""
        case, table = self.case, Table(self._table)
        if not table.names:
            return {}
        outputs.check_known(table, case.outputs)
        signals, rows = outputs.rig_signals(table, case.outputs, case.output_rate, self.until)
        self.time = min(self.until, rows * case.output_rate.period)
        signals = outputs.graph_signals(Table(self._graph_log), case.plan, self.until) | signals
        for name, (column, values) in signals.items():
            rate = column.rate
            self.time = min(self.time, rate.offset + len(values) * rate.period)
            if name in case.outputs and len(bad := np.argwhere(~np.isfinite(values))):
                self.time, self._not_finite = min(self.time, int(bad[0, 0]) * rate.period), name
        return {name: (c, v[: c.rate.count(self.time)]) for name, (c, v) in signals.items()}

    def _failure(self, ending: Ending) -> GraphError | RunFault | None:
        stop = _GRAPHS_STOP.search(ending.text)
        finished = re.match(r"ended by block \S+", stop[1]) if stop else None
        if finished and not self._not_finite:
            self.finished = finished[0]
            return None
        if not ending.code and self.time == self.until:
            return None
        lines = ending.last_lines
        if not self._keep:
            lines.append("to look at its files, give `rategraph run` the option --keep FOLDER")
        cause = f"OpenFAST {'failed' if ending.code else 'ended early'} ({ending.how})"
        if self._not_finite:
            cause = f"OpenFAST gave NaN or infinity for {self._not_finite}"
        elif stop:
            return stopped(float(self.time), stop[1])
        elif not self.time:
            for name in _UNKNOWN_OUTPUT.findall(ending.text):
                for output in self.case.outputs.values():
                    if name in output.names:
                        return output.unknown(name)
            cause = f"OpenFAST could not start the simulation ({ending.how})"
            return refusal(self.case.rig.deck.place, cause, *lines)
        return stopped(float(self.time), "\n  ".join([cause, *lines]))

    def _write(
        self,
        signals: Signals,
        out: Path | None,
        force: bool,
        make_sinks: Callable[[Header], Sequence[Sink]],
        outcome: str,
    ) -> None:
        info = log_header(self.case.plan, self.case.seed, Fraction(0), self.until, []).info
        info["deck"] = self._digest
        header = Header({name: column for name, (column, _) in signals.items()}, info)
        self.sinks = make_sinks(header)
        files = [] if out is None else [open_log(out, header, force)]
        with writing(out or Path()), ExitStack() as closing:
            for sink in (*files, *self.sinks):
                closing.callback(sink.close, outcome, self.warnings)
                sink.write({name: values for name, (_, values) in signals.items()})
