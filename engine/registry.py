"""Finds block types and device drivers by name, without the engine importing any library."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from .block import Block

Registry = dict[str, type[Block]]


@cache
def installed() -> Registry:
    """The block types in `__all__` of each module in the entry-point group `rategraph.blocks`."""
    modules = [entry.load() for entry in entry_points(group="rategraph.blocks")]
    return {name: getattr(module, name) for module in modules for name in module.__all__}


def driver_names() -> set[str]:
    return entry_points(group="rategraph.drivers").names


def load_driver(name: str) -> Any:
    """The device driver of that name in the entry-point group `rategraph.drivers`."""
    return entry_points(group="rategraph.drivers")[name].load()
