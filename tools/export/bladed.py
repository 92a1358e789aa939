"""The device in a rig file that stands for a simulator's swap array."""

from typing import Any

from rategraph.engine import BadValue, Parameter
from rategraph.engine.hardware import DeviceError, Driver, InputChannel, OutputChannel
from rategraph.engine.units import same_unit

#: For each blade: its measured pitch, its root moment, and its pitch demand.
BLADE_RECORDS = ((4, 30, 42), (33, 31, 43), (34, 32, 44))
_UNITS = {
    **dict.fromkeys((4, 33, 34, 24, 37, 42, 43, 44, 45, 60), "rad"),
    **dict.fromkeys((20, 21, 48), "rad/s"),
    **dict.fromkeys((23, 30, 31, 32, 47, 69, 70, 71), "N·m"),
    2: "s",
    14: "W",
    15: "W",
    27: "m/s",
    53: "m/s^2",
    54: "m/s^2",
}
_SIMULATORS_OWN = {*range(1, 35), 37, *range(49, 55), *range(60, 66)}


def _settle_unit(channel: Any) -> None:
    own = _UNITS.get(channel.record)
    if own and channel.unit and not same_unit(own, channel.unit):
        cause = f"record {channel.record} is in {own}, not in {channel.unit}"
        raise BadValue(cause, "check its number, or convert in the graph", field="record")
    channel.unit = own or channel.unit


class _Input(InputChannel):
    record = Parameter(dtype=int, at_least=1, at_most=9999, doc="counted from 1")

    def check(self) -> None:
        _settle_unit(self)


class _Output(OutputChannel):
    record = Parameter(dtype=int, at_least=1, at_most=9999, doc="counted from 1")

    def check(self) -> None:
        if self.record in _SIMULATORS_OWN:
            raise BadValue(f"record {self.record} is one that the simulator writes", field="record")
        _settle_unit(self)


class Bladed(Driver):
    """Each channel is a record of the Bladed-style controller interface."""

    Input, Output = _Input, _Output

    def check_channels(self) -> None:
        records = [channel.record for channel in self.outputs.values()]
        for record in {record for record in records if records.count(record) > 1}:
            raise BadValue(f"two outputs go to record {record}", "add them in the graph")

    def open(self) -> None:
        remedy = "give this rig to  rategraph export --format discon"
        raise DeviceError("only a simulator can run on it", remedy)
