"""`rategraph run`."""

import math
import sys
import time
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rategraph.engine import BadValue, runner
from rategraph.engine.executor import Executor
from rategraph.engine.graph import HOST, plan, read_graph
from rategraph.engine.logs import Header, Sink, check_destination, open_log
from rategraph.engine.problems import Place, Problems
from rategraph.engine.provenance import header
from rategraph.engine.timing import seconds

from .settings import read_settings
from .terminal import print_table, progress_bar


def run_graph(
    path: Path,
    rig: str | None,
    duration: str | None,
    seed: int,
    settings: list[str],
    out: Path | None,
    force: bool,
    interpret: bool,
) -> None:
    problems = Problems()
    with problems.at(Place("--out")):
        if out is not None:
            check_destination(out, force)
    with problems.at(Place("--duration")):
        if duration is not None:
            seconds(duration)
    with problems.at(Place("--rig")):
        if rig == HOST:
            raise BadValue(
                "the host rig needs a program to step it", "use Simulation.step in Python"
            )

    # A bar would draw over the debugger's prompt.
    with progress_bar(shown=not interpret) as progress:
        graph = read_graph(path, read_settings(settings, problems), problems)
        schedule = plan(graph, rig, problems)
        until = runner.run_end(schedule, Fraction(0), duration)
        executor = Executor(schedule, seed, interpret=interpret, progress=progress)
        about = header(graph, schedule, seed, Fraction(0), until)
        summary = Summary(about)
        sinks: list[Sink] = [summary] if out is None else [open_log(out, about, force), summary]
        began = time.perf_counter()
        runner.run(executor, until, sinks, progress)
        took = time.perf_counter() - began

    how = "interpreted" if interpret else "compiled"
    print(f"simulated {float(until):g} s in {took:.3g} s ({how}, seed {seed})")
    if about.columns:
        summary.print()
    else:
        print("nothing was logged: name signals in the graph's `log:` section", file=sys.stderr)
    if out is not None:
        print(f"log: {out}")


class Summary:
    """A sink that keeps only running statistics."""

    _WIDEST = 8

    def __init__(self, about: Header) -> None:
        self._columns = about.columns
        self._counts = dict.fromkeys(about.columns, 0)
        # Rows of mean, sum of squared deviations, minimum and maximum.
        self._figures = {
            name: np.tile(
                [[0.0], [0.0], [np.inf], [-np.inf]], min(self._WIDEST, math.prod(c.type.shape))
            )
            for name, c in about.columns.items()
        }

    def write(self, samples: Mapping[str, NDArray[Any]]) -> None:
        for name, values in samples.items():
            if not len(values):
                continue
            new = np.ascontiguousarray(values.reshape(len(values), -1)[:, : self._WIDEST].T, float)
            mean, squares, low, high = self._figures[name]
            before, total = self._counts[name], self._counts[name] + len(values)
            with np.errstate(
                all="ignore"
            ):  # Values near the largest float come before an overflow.
                shift = new.mean(axis=1) - mean
                squares += len(values) * (new.var(axis=1) + shift**2 * before / total)
                mean += shift * len(values) / total
            np.minimum(low, new.min(axis=1), out=low)
            np.maximum(high, new.max(axis=1), out=high)
            self._counts[name] = total

    def close(self, outcome: str) -> None:
        """There is nothing to release."""

    def print(self) -> None:
        rows = []
        for name, column in self._columns.items():
            count = self._counts[name]
            for i, (mean, squares, low, high) in enumerate(self._figures[name].T):
                figures = (mean, math.sqrt(squares / max(count, 1)), low, high)
                label = f"{name}[{i}]" if column.type.shape else name
                cells = [f"{figure:.5g}" if count else "" for figure in figures]
                rows.append(
                    [label, column.type.unit or "", column.rate.written, str(count), *cells]
                )
            if (more := math.prod(column.type.shape) - self._WIDEST) > 0:
                rows.append([f"and {more} more"])
        print_table(["signal", "unit", "rate", "samples", "mean", "std", "min", "max"], rows, 5)
