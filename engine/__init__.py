"""The block model, the graph reader and the executor. The names below are the public ones."""

from .block import Block
from .builder import GraphBuilder
from .faults import RunFault
from .fields import ChannelsIn, ChannelsOut, DerivativeOf, Derived, Input, Output, State, Time
from .graph import Graph, load
from .logs import Log, Signal, read_log
from .parameter import Parameter
from .problems import BadValue, GraphError
from .random_stream import Random, normal, uniform
from .simulation import Simulation

__all__ = [
    "BadValue",
    "Block",
    "ChannelsIn",
    "ChannelsOut",
    "DerivativeOf",
    "Derived",
    "Graph",
    "GraphBuilder",
    "GraphError",
    "Input",
    "Log",
    "Output",
    "Parameter",
    "Random",
    "RunFault",
    "Signal",
    "Simulation",
    "State",
    "Time",
    "load",
    "normal",
    "read_log",
    "uniform",
]
