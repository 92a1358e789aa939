"""The block types that give a graph its structure. They cost nothing at run time."""

from pathlib import Path

from .block import Block
from .fields import Input, Output
from .parameter import Parameter


class Subsystem(Block):
    """Another graph file, used as one block.

    It has a port for each Inport and Outport in that file, by that block's name. Each instance
    has its own state and parameters, and adds no delay. A `rate` applies to its inputs and to
    the sources inside it.
    """

    graph = Parameter(dtype=Path, doc="the graph file")
    parameters = Parameter(None, dtype=dict, doc="values for that file's parameters")


class Boundary(Block):
    static = True

    u = Input(dtype=None)
    y = Output(like=u, unit=u)

    def output(self) -> None:
        for i in range(self.y.size):
            self.y[i] = self.u[i]


class Inport(Boundary):
    """An input of the subsystem that this file is. Its `u` is wired from outside."""


class Outport(Boundary):
    """An output of the subsystem that this file is. Its `y` is wired to the outside."""
