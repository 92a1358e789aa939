"""The drivers of one run, handled together."""

import copy
import math
import threading
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

from .driver import Cycle, DeviceError, Driver, Finding

_PAUSES = (0.0, 0.02, 0.3)  # s before each attempt at a safe stop
_STOP_TIME = 8.0  # s for them all


class Devices:
    """`read` lists the input channels in use. None stands for all of them."""

    def __init__(self, drivers: Mapping[str, Driver], read: Collection[str] | None = None) -> None:
        self.drivers = {name: copy.deepcopy(driver) for name, driver in drivers.items()}
        for driver in self.drivers.values():
            driver.inputs = {n: c for n, c in driver.inputs.items() if read is None or n in read}
        self.drivers = {n: d for n, d in self.drivers.items() if d.inputs or d.outputs}
        self._open: set[str] = set()
        self._channels = {n: c for d in self.drivers.values() for n, c in d.outputs.items()}
        #: What each output was last sent, in the order of `outputs`.
        self.sent: list[float] = []
        self._limited = dict.fromkeys(self._channels, 0)

    @property
    def outputs(self) -> list[str]:
        return list(self._channels)

    @property
    def pacer(self) -> str | None:
        """The device whose sample clock paces the loop."""
        return next((name for name, d in self.drivers.items() if d.clocked and d.inputs), None)

    @property
    def framed(self) -> Collection[str]:
        """The input channels of the pacing device."""
        return self.drivers[self.pacer].inputs if self.pacer else ()

    def inspect(self, cycle: Cycle) -> dict[str, list[Finding]]:
        """Opens and examines every device. Nothing moves."""
        findings: dict[str, list[Finding]] = {name: [] for name in self.drivers}
        for name, driver in self.drivers.items():
            try:
                with Blame(name):
                    self._connect(name)
                    for finding in driver.inspect(cycle):
                        findings[name].append(finding)
            except DeviceError as error:
                findings[name].append(Finding(error.cause, error.remedy or "check the device"))
        return findings

    def start(self, cycle: Cycle) -> None:
        """The pacing device goes last, so that its samples do not pile up meanwhile."""
        present = {}
        for name in sorted(self.drivers, key=lambda name: name == self.pacer):
            with Blame(name):
                present[name] = list(self.drivers[name].start(cycle))
        self.sent = [float(value) for name in self.drivers for value in present[name]]
        self._reach = [channel.max_rate * cycle.period for channel in self._channels.values()]

    def write(self, commands: Sequence[float]) -> None:
        """Sends a command to each output, limited in range and then in rate."""
        values = []
        for (name, channel), command, last, reach in zip(
            self._channels.items(), commands, self.sent, self._reach, strict=True
        ):
            if not (math.isfinite(command) and math.isfinite(last)):
                raise DeviceError(f"the command for channel {name!r} is not finite")
            value = min(max(command, channel.min), channel.max)
            value = min(max(value, last - reach), last + reach)
            self._limited[name] += value != command
            values.append(value)
        first = 0
        for name, driver in self.drivers.items():
            if count := len(driver.outputs):
                with Blame(name):
                    driver.write(values[first : first + count])
                first += count
        self.sent = values

    def make_safe(self) -> list[str]:
        """Writes the safe values and releases every device. Gives a line for each that failed.

        Each device has a thread, so one that hangs holds up no other.
        """
        failures = {name: "it does not respond" for name, d in self.drivers.items() if d.outputs}
        threads = [
            threading.Thread(target=self._stop_one, args=(name, failures), daemon=True)
            for name in self.drivers
        ]
        deadline = time.perf_counter() + _STOP_TIME
        for thread in threads:
            try:
                thread.start()
            except RuntimeError:  # The system has no thread to give.
                thread.run()
        for thread in threads:
            if thread.ident is not None:
                thread.join(max(0.0, deadline - time.perf_counter()))
        self._open.clear()  # Whatever is still open hangs, and so would closing it.
        return [f"{name} was NOT made safe: {cause}" for name, cause in list(failures.items())]

    def _stop_one(self, name: str, failures: dict[str, str]) -> None:
        """Each retry starts from a fresh connection."""
        for pause in _PAUSES:
            if name in failures:
                time.sleep(pause)
                try:
                    self._connect(name)
                    self.drivers[name].make_safe()
                    del failures[name]
                except BaseException as error:
                    failures[name] = error.cause if isinstance(error, DeviceError) else repr(error)
            self._release(name)

    def close(self) -> None:
        for name in self.drivers:
            self._release(name)

    def notes(self) -> Iterator[str]:
        for name, count in self._limited.items():
            if count:
                yield f"the rig's limits changed {count} of the commands for {name}"
        for name, driver in self.drivers.items():
            yield from (f"{name}: {note}" for note in driver.notes())

    def _connect(self, name: str) -> None:
        if name not in self._open:
            self.drivers[name].load()
            self._open.add(name)
            self.drivers[name].open()

    def _release(self, name: str) -> None:
        if name in self._open:
            self._open.remove(name)
            with suppress(
                Exception
            ):  # A device that has gone cannot be closed, and needs no closing.
                self.drivers[name].close()


class Blame:
    """Within it, whatever a driver raises becomes a DeviceError with the device's name."""

    def __init__(self, device: str) -> None:
        self.device = device

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, DeviceError):
            raise DeviceError(error.cause, error.remedy, self.device) from error
        if isinstance(error, Exception):
            raise DeviceError(f"{type(error).__name__}: {error}", device=self.device) from error
