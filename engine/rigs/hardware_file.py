"""Reads a hardware rig: its devices, their channels, and the real-time policy."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ..hardware.driver import Driver, Finding, InputChannel, OutputChannel
from ..model.block import Declared, declared
from ..model.parameter import Parameter
from ..model.registry import driver_names, load_driver
from ..problems import BadValue, Place, Problems, hint, refusal
from ..reading.arguments import Arguments, construct
from ..reading.namespace import Namespace
from ..reading.overrides import Overrides
from ..reading.signals import RIG_PATH_PREFIX
from ..values.document import Item
from .policy import Policy

KEYS = ("version", "description", "parameters", "realtime", "devices")
D = TypeVar("D", bound=Declared)


@dataclass(frozen=True)
class Hardware:
    """A hardware rig as read from its file. Each run opens copies of these drivers."""

    path: Path
    drivers: dict[str, Driver]
    policy: Policy
    places: dict[str, Place]
    emulated: bool = False

    @property
    def inputs(self) -> dict[str, InputChannel]:
        return {name: c for driver in self.drivers.values() for name, c in driver.inputs.items()}

    @property
    def outputs(self) -> dict[str, OutputChannel]:
        return {name: c for driver in self.drivers.values() for name, c in driver.outputs.items()}

    def raise_for(self, findings: dict[str, list[Finding]]) -> None:
        """Raises a GraphError that lists the findings which are faults, if there are any."""
        problems = Problems()
        for name, found in findings.items():
            for finding in found:
                if finding.remedy:
                    problems.add(self.places[name], f"{name}: {finding.text}", finding.remedy)
        problems.raise_if_any()


def read_hardware(path: Path, top: dict[str, Item], overrides: Overrides) -> Hardware:
    """Builds the rig from the file's top-level entries. Raises with all its problems at once."""
    reader = HardwareReader(top, overrides)
    absent = Item("", Place(str(path), 1))
    policy = reader.settings(Policy, "realtime", top.get("realtime", absent))
    devices = top["devices"].mapping("`devices`")
    if not devices:
        raise refusal(top["devices"].place, "the rig has no devices")
    drivers = {}
    for name, item in devices.items():
        with reader.problems.at(item.place, name):
            if driver := reader.device(name, item):
                drivers[name] = driver
    reader.problems.raise_if_any()
    assert policy is not None
    return Hardware(path, drivers, policy, {name: item.place for name, item in devices.items()})


class HardwareReader:
    """Reads the parts of a rig file, with the file's `parameters` in scope."""

    def __init__(self, top: dict[str, Item], overrides: Overrides) -> None:
        self.overrides, self.scope, self.problems = overrides, Namespace(), Problems()
        self.owners: dict[tuple[str, str], str] = {}
        parameters = top["parameters"].mapping("`parameters`") if "parameters" in top else {}
        self.scope.define(parameters, self.overridden("", list(parameters)))

    def overridden(self, prefix: str, names: list[str]) -> Arguments:
        taken = self.overrides.take(RIG_PATH_PREFIX + prefix, names)
        return {name: (item, self.scope) for name, item in taken.items()}

    def settings(
        self, kind: type[D], label: str, item: Item, skip: tuple[str, ...] = ()
    ) -> D | None:
        entries = item.mapping(label)
        arguments = {key: (value, self.scope) for key, value in entries.items() if key not in skip}
        arguments |= self.overridden(f"{label}.", [f.name for f in declared(kind, Parameter)])
        return construct(kind, arguments, label, item.place, self.problems)[0]

    def device(self, name: str, item: Item) -> Driver | None:
        entries = item.mapping("a device")
        type_name = self.scope.text(entries["type"], "a device's type") if "type" in entries else ""
        if type_name not in driver_names():
            raise BadValue(f"unknown device type {type_name!r}{hint(type_name, driver_names())}")
        kind: type[Driver] = load_driver(type_name)
        before = len(self.problems.found)
        driver = self.settings(kind, name, item, skip=("type", "inputs", "outputs"))
        inputs = self.channels(kind.Input, name, "inputs", entries)
        outputs = self.channels(kind.Output, name, "outputs", entries)
        if driver is None or len(self.problems.found) > before:
            return None
        if not inputs and not outputs:
            raise BadValue("the device has no channels", "add `inputs:` or `outputs:`")
        driver.inputs, driver.outputs = inputs, outputs
        driver.check_channels()
        return driver

    def channels(
        self, kind: type[D], device: str, side: str, entries: dict[str, Item]
    ) -> dict[str, D]:
        if side not in entries:
            return {}
        channels = {}
        for name, item in entries[side].mapping(f"`{side}`").items():
            with self.problems.at(item.place, f"{device}.{name}"):
                if (owner := self.owners.setdefault((side, name), device)) != device:
                    raise BadValue(f"{owner} has this channel too", "rename one")
                if channel := self.settings(kind, f"{device}.{name}", item):
                    channels[name] = channel
        return channels
