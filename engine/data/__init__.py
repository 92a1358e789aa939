"""Data files of any format, for FromFile, the recording rig, parameters and reports."""

from .files import SUFFIXES, read_data, read_parameter
from .playback import Stamps
from .table import Table, Track

__all__ = ["SUFFIXES", "Stamps", "Table", "Track", "read_data", "read_parameter"]
