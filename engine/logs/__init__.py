"""Logs: in memory, and as .h5, .csv and .mat files."""

from .files import check_destination, open_log, read_later, read_log
from .log import Column, Header, Log, MemoryLog, Signal, Sink

__all__ = [
    "Column",
    "Header",
    "Log",
    "MemoryLog",
    "Signal",
    "Sink",
    "check_destination",
    "open_log",
    "read_later",
    "read_log",
]
