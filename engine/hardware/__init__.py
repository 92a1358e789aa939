"""Hardware rigs. The names below are what a device driver is written with."""

from .driver import Cycle, DeviceError, Driver, Finding, InputChannel, OutputChannel

__all__ = ["Cycle", "DeviceError", "Driver", "Finding", "InputChannel", "OutputChannel"]
