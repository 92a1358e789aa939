"""Block diagrams. The names below are the public ones."""

from .picture import Diagram

__all__ = ["Diagram"]
