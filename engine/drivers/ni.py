"""National Instruments M-series boards, such as the PCI-6259, through `nidaqmx`."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..hardware import Cycle, DeviceError, Driver, Finding, InputChannel, OutputChannel
from ..parameter import Parameter
from ..problems import BadValue, hint
from . import hardware_extra

_RANGES = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)  # V
_OUTPUT_RANGE = 10.0  # V
_MODES = {"differential": "DIFF", "rse": "RSE", "nrse": "NRSE"}
_BUFFER_SECONDS = 5.0
_UNHOMED = 1000 * math.tau  # A count starts here, so that the index's reset to 0 is plain to see.
_REMEDIES = {
    -50103: "another program or task holds the board: close it, NI MAX test panels too",
    -200279: "the loop fell so far behind that samples were overwritten: lower the rate",
    -200361: "the computer did not fetch the samples in time: lower the rate",
    -200284: "no samples came: check that the board is there and its clock is running",
    -200220: "give `device` the name that NI MAX or `nilsdev` shows",
    -200077: "the board does not support one of the channel's settings",
}


class NiInput(InputChannel):
    """An analog input (`ai0`), whose value is volts * scale + offset, or an encoder (`ctr0`)."""

    terminal = Parameter(dtype=str, doc="such as ai0 or ctr0")
    range = Parameter(10.0, unit="V", above=0, doc="the input spans ±range")
    mode = Parameter("differential", choices=tuple(_MODES))
    scale = Parameter(1.0)
    offset = Parameter(0.0)
    lines = Parameter(None, dtype=int, at_least=1, doc="of an encoder, per turn, not times four")
    index = Parameter(True, doc="whether the encoder's index pulse sets the angle to 0")
    pins = Parameter(None, dtype=str, shape=(None,), doc="A, B and Z, such as [PFI8, PFI10, PFI9]")

    @property
    def is_encoder(self) -> bool:
        return bool(self.terminal.startswith("ctr"))

    def check(self) -> None:
        if not re.fullmatch(r"(ai|ctr)\d+", self.terminal):
            raise BadValue(
                f"an input's terminal is like ai0 or ctr0, not {self.terminal!r}", field="terminal"
            )
        if self.is_encoder != (self.lines is not None):
            raise BadValue(
                "an encoder, and only an encoder, needs `lines`", "give its lines per turn"
            )
        if self.pins and len(self.pins) != 2 + self.index:
            raise BadValue("pins lists A and B, and Z if there is an index", field="pins")
        if self.scale == 0:
            raise BadValue("scale must not be 0", field="scale")
        if self.range not in _RANGES:
            choices = ", ".join(f"{volts:g}" for volts in _RANGES)
            raise BadValue(f"range must be one of {choices} V", field="range")
        if self.unit is None and self.scale == 1:
            self.unit = "rad" if self.is_encoder else "V"


class NiOutput(OutputChannel):
    """An analog output (`ao0`). As for an input, its value is volts * scale + offset."""

    terminal = Parameter(dtype=str, doc="such as ao0")
    scale = Parameter(1.0)
    offset = Parameter(0.0)

    def volts(self, value: float) -> float:
        return float((value - self.offset) / self.scale)

    def check(self) -> None:
        if not re.fullmatch(r"ao\d+", self.terminal):
            raise BadValue(
                f"an output's terminal is like ao0, not {self.terminal!r}", field="terminal"
            )
        if self.scale == 0:
            raise BadValue("scale must not be 0", field="scale")
        for name in ("min", "max"):
            if abs(volts := self.volts(getattr(self, name))) > _OUTPUT_RANGE:
                cause = (
                    f"{name} is {volts:g} V at the terminal, "
                    f"and the board gives ±{_OUTPUT_RANGE:g} V"
                )
                raise BadValue(cause, "narrow the limits, or correct the scale", field=name)


class NiDaq(Driver):
    """All analog inputs share one continuous task, whose sample clock also times the encoders."""

    Input, Output = NiInput, NiOutput
    clocked = True

    device = Parameter("Dev1", doc="the board's name in NI MAX")
    timeout = Parameter(0.2, unit="s", above=0, doc="how much longer than due a frame may take")
    homing = Parameter(10.0, unit="s", above=0, at_most=15, doc="how long to wait for an index")

    def check(self) -> None:
        self._clipped: dict[str, int] = {}

    def check_channels(self) -> None:
        users: dict[str, str] = {}
        for name, channel in (*self.inputs.items(), *self.outputs.items()):
            terminals = [channel.terminal]
            if channel.terminal.startswith("ai") and channel.mode == "differential":
                if (number := int(channel.terminal[2:])) % 16 >= 8:
                    raise BadValue(
                        f"{name}: {channel.terminal} cannot be differential", "use ai0-7 or ai16-23"
                    )
                terminals.append(f"ai{number + 8}")
            for terminal in terminals:
                if (other := users.setdefault(terminal, name)) != name:
                    raise BadValue(
                        f"{other} and {name} both use {terminal}",
                        "a differential aiN also takes aiN+8",
                    )

    def load(self) -> None:
        for module in ("", ".stream_readers", ".stream_writers", ".system"):
            hardware_extra(f"nidaqmx{module}")

    def open(self) -> None:
        ni = self._ni = hardware_extra("nidaqmx")
        self._tasks = ExitStack()
        self._sampling: list[Any] = []
        self._rows: list[tuple[str, NiInput, int, float]] = []
        with _explained:
            names = ni.system.System.local().devices.device_names
            if self.device not in names:
                raise DeviceError(
                    f"there is no NI device {self.device!r}{hint(self.device, names)}",
                    _REMEDIES[-200220],
                )
            if self.outputs:
                task = self._tasks.enter_context(ni.Task())
                for channel in self.outputs.values():
                    terminal = f"{self.device}/{channel.terminal}"
                    task.ao_channels.add_ao_voltage_chan(
                        terminal, min_val=-_OUTPUT_RANGE, max_val=_OUTPUT_RANGE
                    )
                task.start()  # Untimed: the terminals keep their voltage until the first write.
                self._writer = ni.stream_writers.AnalogMultiChannelWriter(
                    task.out_stream, auto_start=False
                )
                self._writer.verify_array_shape = False

    def inspect(self, cycle: Cycle) -> Iterator[Finding]:
        with _explained:
            board = self._ni.system.Device(self.device)
            yield Finding(f"{self.device} is a {board.product_type}")
            if not self.inputs:
                return
            wanted, count = (
                1 / cycle.sample_period,
                sum(not c.is_encoder for c in self.inputs.values()),
            )
            if wanted * count > (most := board.ai_max_multi_chan_rate):
                yield Finding(
                    f"{count} inputs at {wanted:g} Hz exceed the board's {most:g} samples a second",
                    "lower the rate",
                )
                return
            self._prepare_inputs(wanted)
            actual = self._sampling[0].timing.samp_clk_rate
            exact = abs(actual / wanted - 1) < 1e-4
            remedy = (
                "" if exact else f"choose a rate that the board's clock can make, not {wanted:g} Hz"
            )
            yield Finding(
                f"{count} analog and {len(self.inputs) - count} encoder inputs at {actual:.8g} Hz",
                remedy,
            )

    def _prepare_inputs(self, rate: float) -> None:
        ni, constants = self._ni, self._ni.constants
        channels = list(self.inputs.values())
        analog = self._tasks.enter_context(ni.Task())
        # Counters have no sample clock of their own, so the analog task must run in any case.
        voltages = [c for c in channels if not c.is_encoder] or [NiInput(terminal="ai0")]
        for channel in voltages:
            added = analog.ai_channels.add_ai_voltage_chan(
                f"{self.device}/{channel.terminal}",
                terminal_config=constants.TerminalConfiguration[_MODES[channel.mode]],
                min_val=-channel.range,
                max_val=channel.range,
            )
            # Waiting for a half-full FIFO would delay the samples by a good part of a second.
            added.ai_data_xfer_req_cond = (
                constants.InputDataTransferCondition.ON_BOARD_MEMORY_NOT_EMPTY
            )
        self._sampling = [analog, *(self._encoder(c) for c in channels if c.is_encoder)]
        for task in self._sampling:
            task.timing.cfg_samp_clk_timing(
                rate,
                source="" if task is analog else f"/{self.device}/ai/SampleClock",
                sample_mode=constants.AcquisitionType.CONTINUOUS,
                samps_per_chan=int(rate * _BUFFER_SECONDS) + 2,
            )
            # Otherwise each read of a stopped counter would start it anew, from 0.
            task.in_stream.auto_start = False
            task.control(constants.TaskMode.TASK_COMMIT)
        self._analog = ni.stream_readers.AnalogMultiChannelReader(analog.in_stream)
        self._counters = [ni.stream_readers.CounterReader(t.in_stream) for t in self._sampling[1:]]
        for reader in (self._analog, *self._counters):
            reader.verify_array_shape = False
        self._analog_count = len(voltages)
        rows = (itertools.count(), itertools.count(len(voltages)))
        self._rows = [
            (name, c, next(rows[c.is_encoder]), math.inf if c.is_encoder else c.range)
            for name, c in self.inputs.items()
        ]
        self._raw = np.empty((0, 0))

    def _encoder(self, channel: NiInput) -> Any:
        task = self._tasks.enter_context(self._ni.Task())
        added = task.ci_channels.add_ci_ang_encoder_chan(
            f"{self.device}/{channel.terminal}",
            decoding_type=self._ni.constants.EncoderType.X_4,
            zidx_enable=channel.index,
            units=self._ni.constants.AngleUnits.RADIANS,
            pulses_per_rev=channel.lines,
            initial_angle=_UNHOMED * channel.index,
        )
        for phase, pin in zip("abz", channel.pins or (), strict=False):
            setattr(added, f"ci_encoder_{phase}_input_term", f"/{self.device}/{pin}")
        return task

    def start(self, cycle: Cycle) -> Sequence[float]:
        present = super().start(cycle)
        self._patience = cycle.period + self.timeout
        with _explained:
            # The counters must be armed before the clock runs.
            for task in reversed(self._sampling):
                task.start()
        self._home(max(1, round(cycle.period / cycle.sample_period)), cycle)
        return present

    def _home(self, samples: int, cycle: Cycle) -> None:
        """Discards samples until every index has passed. Before that, an angle means nothing."""
        waiting = {name: row for name, c, row, _ in self._rows if c.is_encoder and c.index}
        for _ in range(math.ceil(self.homing / cycle.period)):
            if not waiting:
                break
            self.read(samples)
            waiting = {
                name: row for name, row in waiting.items() if self._raw[row, -1] > _UNHOMED / 2
            }
        self._clipped.clear()
        if waiting:
            raise DeviceError(
                f"the index of {', '.join(waiting)} did not pass within {self.homing:g} s",
                "let the rotor turn, by hand if need be; check the Z wire; or set `index: false`",
            )

    def read(self, samples: int) -> list[list[float]]:
        count = self._analog_count
        if self._raw.shape[1] != samples:
            self._raw = np.empty((count + len(self._counters), samples))
        with _explained:
            got = [self._analog.read_many_sample(self._raw[:count], samples, self._patience)]
            for row, counter in enumerate(self._counters, count):
                got.append(counter.read_many_sample_double(self._raw[row], samples, self._patience))
        if min(got) != samples:
            raise DeviceError(f"a read gave {min(got)} of {samples} samples")
        raw, frames = self._raw.tolist(), []
        for name, channel, row, limit in self._rows:
            if max(map(abs, raw[row])) >= limit:
                clipped = sum(abs(volts) >= limit for volts in raw[row])
                self._clipped[name] = self._clipped.get(name, 0) + clipped
            frames.append([value * channel.scale + channel.offset for value in raw[row]])
        return frames

    def backlog(self) -> int:
        with _explained:
            return int(self._sampling[0].in_stream.avail_samp_per_chan)

    def write(self, values: Sequence[float]) -> None:
        volts = [
            channel.volts(value)
            for channel, value in zip(self.outputs.values(), values, strict=True)
        ]
        # nidaqmx passes anything on, NaN included.
        if not all(abs(v) <= _OUTPUT_RANGE for v in volts):
            raise DeviceError(f"{volts} V is beyond the board's ±{_OUTPUT_RANGE:g} V")
        with _explained:
            self._writer.write_one_sample(np.array(volts), self.timeout)

    def close(self) -> None:
        self._tasks.close()

    def notes(self) -> Iterator[str]:
        for name, count in self._clipped.items():
            yield f"{count} samples of {name} were at the end of its range: raise `range`"


class _Explained:
    """Within it, nidaqmx's errors become DeviceErrors."""

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            return
        errors = hardware_extra("nidaqmx").errors
        if isinstance(error, errors.DaqError):
            text = str(error).partition("\n")[0]
            remedy = _REMEDIES.get(error.error_code, "check the rig file against the board")
            raise DeviceError(f"NI-DAQmx error {error.error_code}: {text}", remedy) from error
        if isinstance(error, errors.DaqNotFoundError | errors.DaqNotSupportedError):
            raise DeviceError(
                "NI's driver, NI-DAQmx, is not installed on this computer",
                "install it (Linux or Windows), or rehearse without hardware using --emulate",
            ) from error


_explained = _Explained()
