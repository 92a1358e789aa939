"""From a file's name to a checked schedule: the front half of the pipeline, in order."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import rig as rigs
from .block import Block
from .flatten import flatten
from .netlist import Netlist
from .overrides import Overrides
from .problems import Place, Problems
from .registry import Registry, installed
from .schedule import Schedule, make_schedule
from .scope import absolute

HOST = "host"
PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Graph:
    """A graph file as `load` read it. Later edits to the file do not change it."""

    path: Path
    overrides: Mapping[str, Any]
    _netlist: Netlist = field(repr=False)
    _rig: tuple[Path, Place] | None = field(repr=False)
    _registry: Registry = field(repr=False)
    _overrides_left: Overrides = field(repr=False)

    @property
    def _is_subsystem(self) -> bool:
        return bool(self._netlist.groups[""].inports)


def load(
    path: PathLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    blocks: Iterable[type[Block]] = (),
) -> Graph:
    """Read and check a graph file. Raises `GraphError` with every problem found.

    overrides: values for graph parameters (`ki`), block parameters (`pi.kp`) and the rig's
               (`rig.wind_speed`).
    blocks:    block types of your own, which the files may then use by class name.
    """
    problems = Problems()
    graph = read_graph(path, overrides or {}, problems, blocks)
    check_alone(graph, problems)
    return graph


def read_graph(
    path: PathLike,
    overrides: Mapping[str, Any],
    problems: Problems,
    blocks: Iterable[type[Block]] = (),
) -> Graph:
    """As `load`, but short of the checks. Raises only if the file is no graph at all."""
    path = absolute(path)
    registry = installed() | {kind.__name__: kind for kind in blocks}
    left = Overrides(overrides)
    with problems.at(Place(str(path))):
        netlist, rig = flatten(path, left, registry, problems)
        return Graph(path, dict(overrides), netlist, rig, registry, left)
    raise problems.error()


def check_alone(graph: Graph, problems: Problems) -> None:
    """The checks that need no rig. A subsystem's rates and types depend on where it is used."""
    left = graph._overrides_left.copy()
    left.excuse(rigs.PREFIX)
    left.report_unused(problems)
    if not graph._is_subsystem:
        make_schedule(rigs.hosted(graph._netlist, problems), problems)
    problems.raise_if_any()


def plan(graph: Graph, rig: PathLike | None, problems: Problems) -> Schedule:
    """Joins the graph to a rig (a file, `HOST`, or None for its own) and checks the whole."""
    netlist, left = graph._netlist, graph._overrides_left.copy()
    for inport in netlist.groups[""].inports[:1]:
        cause = f"nothing drives the Inport {inport!r}, so this file cannot run by itself"
        problems.add(netlist.nodes[inport].place, cause, "use it as a Subsystem, or with run_block")
        problems.raise_if_any()
    chosen = graph._rig if rig is None else (absolute(rig), Place(str(absolute(rig))))
    if rig == HOST:
        netlist = rigs.hosted(netlist, problems)
    elif chosen is None:
        netlist = rigs.unrigged(netlist, problems)
    else:
        with problems.at(chosen[1]):
            plant, _ = flatten(chosen[0], left, graph._registry, problems, rigs.PREFIX)
            netlist = rigs.simulated(netlist, plant, problems)
        if netlist is graph._netlist:
            left.excuse(rigs.PREFIX)
    left.report_unused(problems)
    return make_schedule(netlist, problems)
