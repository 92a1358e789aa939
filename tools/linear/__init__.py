"""Linear models of graphs. The names below are the public ones."""

from .system import linearize

__all__ = ["linearize"]
