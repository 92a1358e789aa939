"""`rategraph run`."""

import shlex
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from rategraph.engine import BadValue, GraphError
from rategraph.engine.checking import find_traps
from rategraph.engine.experiment import Experiment, run_length
from rategraph.engine.files import check_new
from rategraph.engine.logs import Header, Sink, check_destination
from rategraph.engine.operating_system import tell
from rategraph.engine.planning import HOST, Plan, plan, read_graph
from rategraph.engine.problems import Place, Problems, refusal
from rategraph.engine.rigs import Hardware, OpenFastRig
from rategraph.engine.running import Progress
from rategraph.engine.values import from_python, seconds

from ..display.terminal import progress_bar
from ..parameters.settings import misread, read_settings, written
from ..scope import launch
from .final import save_final
from .summary import Summary, Timing, print_warnings


@dataclass(frozen=True)
class RunOptions:
    rig: str | None
    duration: str | None
    seed: int | None
    settings: list[str]
    out: Path | None
    force: bool
    interpret: bool
    realtime: bool
    emulate: bool
    final: Path | None
    scope: bool
    host: str | None
    port: int | None
    keep: Path | None = None


def run_graph(path: Path, options: RunOptions) -> None:
    with ExitStack() as stack:
        # With --interpret, a progress bar would draw over the debugger's prompt.
        bar = stack.enter_context(ExitStack())
        progress = bar.enter_context(progress_bar(shown=not options.interpret))
        planned = _checked_plan(path, options)
        if isinstance(planned.rig, OpenFastRig):
            _run_in_openfast(planned, options, progress, bar)
            return
        if options.keep is not None:
            raise refusal(
                Place("--keep"), "only an OpenFAST rig has a scratch copy", "leave it out"
            )
        if options.emulate:
            planned = _emulated(planned, options.seed or 0, stack)
        realtime = options.realtime or options.scope or isinstance(planned.rig, Hardware)
        experiment = Experiment(planned, options.seed, options.interpret, progress, options.scope)
        until = experiment.end_of(options.duration)
        if realtime:
            bar.close()  # The bar's thread would delay the real-time loop.

        def sinks(header: Header) -> list[Sink]:
            if realtime:
                return [Summary(header), Timing(header, sys.stderr.isatty())]
            return [Summary(header)]

        viewer = None
        if options.scope:
            address = options.host, options.port
            viewer = partial(launch.start, experiment, until, options.out, *address)
        began = time.perf_counter()
        try:
            experiment.run(
                until, options.out, options.force, realtime, sinks, tell, progress, viewer
            )
        except BaseException:
            _print_timing(experiment)
            print_warnings(experiment.run_warnings)
            raise
        finally:
            _print_changes(experiment)
            if options.final is not None and experiment.executor.tick:
                save_final(experiment.executor, options.final)
        took = time.perf_counter() - began

    how = f"{'interpreted' if options.interpret else 'compiled'}, seed {experiment.seed}"
    if experiment.finished:
        until = experiment.time
        print(f"the run was {experiment.finished}")
    if realtime:
        where = " on emulated devices" if options.emulate else ""
        print(f"ran {float(until):g} s in real time{where} ({how})")
    else:
        print(f"simulated {float(until):g} s in {took:.3g} s ({how})")
    _print_summary(experiment.sinks)
    _print_timing(experiment)
    if options.out is not None:
        print(f"log: {options.out}")
    print_warnings(experiment.run_warnings)


def _run_in_openfast(
    planned: Plan, options: RunOptions, progress: Progress, bar: ExitStack
) -> None:
    from ..openfast.case import Case
    from ..openfast.run import OpenFastRun

    _check_openfast_options(options)
    case = Case(planned, options.seed or 0)
    until = run_length(planned, Fraction(0), options.duration)
    run = OpenFastRun(case, until, options.keep, progress)
    for warning in find_traps(planned.schedule):
        tell(str(warning))
    began = time.perf_counter()
    try:
        with bar:
            run.run(options.out, options.force, lambda header: [Summary(header)])
    except BaseException:
        print_warnings(run.warnings)
        raise
    finally:
        if options.keep is not None and options.keep.exists():
            tell(f"OpenFAST's files are in {options.keep}")
    took = time.perf_counter() - began
    if run.finished:
        print(f"the run was {run.finished}")
    print(f"simulated {float(run.time):g} s in {took:.3g} s (in OpenFAST, seed {case.seed})")
    _print_summary(run.sinks)
    if options.out is not None:
        print(f"log: {options.out}")
    print_warnings(run.warnings)


def _check_openfast_options(options: RunOptions) -> None:
    problems = Problems()
    unfit = {
        "--interpret": options.interpret,
        "--realtime": options.realtime,
        "--emulate": options.emulate,
        "--scope": options.scope,
        "--final": options.final,
    }
    for option in (option for option, is_given in unfit.items() if is_given):
        cause = "this does not work on an OpenFAST rig, where OpenFAST steps the exported graph"
        problems.add(Place(option), cause, "leave it out, or choose another rig")
    with problems.at(Place("--keep")):
        keep = options.keep
        if keep is not None and keep.exists() and (not keep.is_dir() or any(keep.iterdir())):
            raise BadValue(f"{keep} exists, and is not an empty folder", "name a new one")
    problems.raise_if_any()


def _print_summary(sinks: Sequence[Sink]) -> None:
    for sink in sinks:
        if isinstance(sink, Summary):
            sink.print()


def _checked_plan(path: Path, options: RunOptions) -> Plan:
    problems = Problems()
    with problems.at(Place("--out")):
        if options.out is not None:
            check_destination(options.out, options.force)
    with problems.at(Place("--final")):
        if options.final is not None:
            check_new(options.final, options.force, (".npz",))
    with problems.at(Place("--scope")):
        if options.scope:
            launch.check(options.host, options.port)
        elif options.host or options.port:
            raise BadValue("--host and --port are the scope's", "add --scope")
    with problems.at(Place("--duration")):
        if options.duration is not None:
            seconds(options.duration)
    with problems.at(Place("--rig")):
        if options.rig == HOST:
            cause = "the host rig needs a program to step it"
            raise BadValue(cause, "use Simulation.step in Python")
    overrides = read_settings(options.settings, problems)
    planned = plan(read_graph(path, overrides, problems), options.rig, problems)
    for problem in misread(options.settings, planned.schedule.netlist.groups[""].scope):
        if isinstance(planned.rig, Hardware):
            raise GraphError([problem])
        tell(f"warning: {problem}")
    if recorded := {k: v for k, v in planned.recorded_settings.items() if k not in overrides}:
        listed = ", ".join(f"{name}={value}" for name, value in recorded.items())
        tell(f"replaying with the log's settings: {listed}")
        graph = read_graph(path, recorded | overrides, problems)
        return plan(graph, options.rig, problems, planned.rig_file_cache)
    return planned


def _emulated(planned: Plan, seed: int, stack: ExitStack) -> Plan:
    from ..emulators.lab import emulated

    if not isinstance(planned.rig, Hardware):
        raise refusal(Place("--emulate"), "this needs a hardware rig", "name one with --rig")
    plant = planned.graph._rig and planned.graph._rig[0]
    return replace(planned, rig=stack.enter_context(emulated(planned.rig, plant, seed)))


def _print_changes(experiment: Experiment) -> None:
    """Prints the tuned values as --set options, so that they are not lost with the page."""
    tuned = {n: v for _, change in experiment.executor.applied for n, v in change.values.items()}
    if tuned:
        settings = (f"{name}={written(from_python(v, Place(name)))}" for name, v in tuned.items())
        print("tuned: " + " ".join(f"--set {shlex.quote(setting)}" for setting in settings))


def _print_timing(experiment: Experiment) -> None:
    for sink in experiment.sinks:
        if isinstance(sink, Timing) and sink.cycles:
            print()
            sink.print()
