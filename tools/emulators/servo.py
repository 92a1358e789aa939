"""One MX-106: its control table, and the rules for reading and writing it.

The addresses are written out here a second time, so that a slip in the driver's table shows.
"""

import time
from collections.abc import Callable

# name: (address, bytes, factory value)
_TABLES = {
    1: {
        "model": (0, 2, 320),
        "version": (2, 1, 38),
        "id": (3, 1, 1),
        "return_delay": (5, 1, 250),
        "lowest": (6, 2, 0),
        "highest": (8, 2, 4095),
        "return_level": (16, 1, 2),
        "torque": (24, 1, 0),
        "goal": (30, 2, 0),
        "speed": (32, 2, 0),
        "torque_limit": (34, 2, 1023),
        "position": (36, 2, 0),
        "voltage": (42, 1, 120),
        "temperature": (43, 1, 32),
    },
    2: {
        "model": (0, 2, 321),
        "version": (6, 1, 38),
        "id": (7, 1, 1),
        "return_delay": (9, 1, 250),
        "mode": (11, 1, 3),
        "highest": (48, 4, 4095),
        "lowest": (52, 4, 0),
        "torque": (64, 1, 0),
        "return_level": (68, 1, 2),
        "hardware_error": (70, 1, 0),
        "watchdog": (98, 1, 0),
        "speed": (112, 4, 0),
        "goal": (116, 4, 0),
        "position": (132, 4, 0),
        "voltage": (144, 2, 120),
        "temperature": (146, 1, 32),
    },
}
_READ_ONLY = ("model", "version", "hardware_error", "position", "voltage", "temperature")
# The error byte, by protocol.
_RANGE, _LIMIT, _ACCESS, INSTRUCTION = {1: 8, 2: 4}, {1: 2, 2: 6}, {1: 8, 2: 7}, {1: 64, 2: 2}


class Servo:
    """Registers go by name: `servo["goal"]`. Unless `follow` is replaced, it moves at once."""

    def __init__(
        self, protocol: int, now: Callable[[], float] = time.perf_counter, **values: int
    ) -> None:
        self.protocol, self._now, self._table = protocol, now, _TABLES[protocol]
        self._memory = bytearray(max(address + size for address, size, _ in self._table.values()))
        self._alerts = 0
        self._heard = now()
        #: The last thousand goals that it has moved towards, oldest first.
        self.goals: list[int] = []
        self.eeprom_writes = 0
        self.follow: Callable[[int], None] = self._jump
        for name, (_, _, value) in self._table.items():
            self[name] = values.get(name, value)

    def __getitem__(self, name: str) -> int:
        address, size, _ = self._table[name]
        return int.from_bytes(self._memory[address : address + size], "little", signed=size == 4)

    def __setitem__(self, name: str, value: int) -> None:
        address, size, _ = self._table[name]
        self._memory[address : address + size] = (value % (1 << 8 * size)).to_bytes(size, "little")

    def shut_down(self, bit: int) -> None:
        """A hardware error, such as 5 for overload."""
        self._alerts |= 1 << bit
        if self.protocol == 2:
            self["hardware_error"], self["torque"] = self._alerts, 0
        else:
            self["torque_limit"] = 0

    def hear(self) -> None:
        """Any instruction feeds the watchdog, if it has not run out already."""
        now = self._now()
        armed = self.protocol == 2 and self["torque"] and 0 < self["watchdog"] < 255
        if armed and now - self._heard > 0.02 * self["watchdog"]:
            self["watchdog"] = 255
        self._heard = now

    def status(self, error: int = 0) -> int:
        return error | (self._alerts if self.protocol == 1 else 0x80 * bool(self._alerts))

    def read(self, address: int, size: int) -> tuple[int, bytes]:
        if address + size > len(self._memory):
            return _ACCESS[self.protocol], b""
        return 0, bytes(self._memory[address : address + size])

    def write(self, address: int, data: bytes) -> int:
        """Only a whole register can be written. Gives the error code."""
        protocol = self.protocol
        name = next(
            (n for n, (a, size, _) in self._table.items() if (a, size) == (address, len(data))),
            None,
        )
        value = int.from_bytes(data, "little", signed=len(data) == 4)
        if address < self._table["torque"][0]:
            self.eeprom_writes += 1
            if protocol == 2 and self["torque"]:
                return _ACCESS[2]
        if name is None or name in _READ_ONLY:
            return _ACCESS[protocol]
        if name == "goal" and protocol == 2 and self["watchdog"] == 255:
            return _RANGE[2]
        if name == "goal" and not self["lowest"] <= value <= self["highest"]:
            return _LIMIT[protocol]
        if (name == "watchdog" and value > 127) or (name == "torque" and value > 1):
            return _RANGE[protocol]
        if name == "torque" and protocol == 2 and value and not self["torque"]:
            self["position"] %= 4096
        if not (name == "torque" and protocol == 2 and self._alerts):
            self[name] = value
        if name == "goal" and protocol == 1:
            self["torque"] = 1
        if name in ("goal", "torque") and self["torque"] and not self._alerts:
            self.goals = [*self.goals[-999:], self["goal"]]
            self.follow(self["goal"])
        return 0

    def _jump(self, goal: int) -> None:
        self["position"] = goal
