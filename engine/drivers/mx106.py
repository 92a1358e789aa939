"""The control tables of the MX-106's two firmwares, from the ROBOTIS e-manual."""

from dataclasses import dataclass
from typing import NamedTuple

COUNTS_PER_TURN = 4096
WATCHDOG_STEP = 0.02  # s
WATCHDOG_TRIPPED = 255
RETURN_DELAY_STEP = 2e-6  # s


class Register(NamedTuple):
    address: int
    size: int


MODEL = Register(0, 2)


@dataclass(frozen=True)
class Firmware:
    protocol: int
    model: int
    return_delay: Register
    lowest: Register
    highest: Register
    torque: Register
    goal: Register
    position: Register
    temperature: Register
    #: The names of the hardware error bits.
    alerts: dict[int, str]
    #: Bytes of a sync write and of a reply, besides their data.
    write_overhead: int
    reply_overhead: int
    mode: Register | None = None
    hardware_error: Register | None = None
    watchdog: Register | None = None
    torque_limit: Register | None = None

    @property
    def state(self) -> Register:
        """Position to temperature, which one read fetches."""
        return Register(self.position.address, self.temperature.address + 1 - self.position.address)


FIRMWARES = (
    Firmware(
        protocol=2,
        model=321,
        return_delay=Register(9, 1),
        lowest=Register(52, 4),
        highest=Register(48, 4),
        torque=Register(64, 1),
        goal=Register(116, 4),
        position=Register(132, 4),
        temperature=Register(146, 1),
        alerts={0: "input voltage", 2: "overheating", 3: "encoder", 4: "electrical", 5: "overload"},
        write_overhead=14,
        reply_overhead=11,
        mode=Register(11, 1),
        hardware_error=Register(70, 1),
        watchdog=Register(98, 1),
    ),
    Firmware(
        protocol=1,
        model=320,
        return_delay=Register(5, 1),
        lowest=Register(6, 2),
        highest=Register(8, 2),
        torque=Register(24, 1),
        goal=Register(30, 2),
        position=Register(36, 2),
        temperature=Register(43, 1),
        alerts={0: "input voltage", 1: "angle limit", 2: "overheating", 5: "overload"},
        write_overhead=8,
        reply_overhead=6,
        torque_limit=Register(34, 2),
    ),
)
