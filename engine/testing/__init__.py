"""Tests one block, subsystem or graph. The names below are the public ones."""

from .bench import run_block
from .conformance import check_block

__all__ = ["check_block", "run_block"]
