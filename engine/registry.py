"""Finds block types by name, without the engine importing any library of blocks."""

from functools import cache
from importlib.metadata import entry_points

from .block import Block

Registry = dict[str, type[Block]]


@cache
def installed() -> Registry:
    """The block types in `__all__` of each module in the entry-point group `rategraph.blocks`."""
    modules = [entry.load() for entry in entry_points(group="rategraph.blocks")]
    return {name: getattr(module, name) for module in modules for name in module.__all__}
