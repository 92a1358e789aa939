"""`--emulate`: a process with an emulator for each device of a rig, joined to a simulated plant."""

import copy
import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rategraph.graphs
from rategraph.engine.drivers.dynamixel import Dynamixel
from rategraph.engine.drivers.ni import NiDaq
from rategraph.engine.fields import ChannelsOut
from rategraph.engine.hardware import Driver
from rategraph.engine.hardware.rig_file import Hardware
from rategraph.engine.problems import Place, Problems, hint, refusal
from rategraph.engine.realtime import system
from rategraph.engine.realtime.child import Child

from .board import Board
from .interpreter import RemoteNiDaq, serve_board
from .plant import LivePlant, plant_schedule
from .servo import Servo

_TUNNEL = Path(rategraph.graphs.__file__).parent / "rigs" / "simulated_tunnel.yaml"


@contextmanager
def emulated(rig: Hardware, plant: Path | None, seed: int) -> Iterator[Hardware]:
    """The rig with every device replaced. `plant` is a simulated rig, by default the tunnel."""
    if sys.platform != "linux":
        raise refusal(Place("--emulate"), "the emulators need Linux")
    plant, problems = plant or _TUNNEL, Problems()
    sensors = {end.channel for end in plant_schedule(plant).netlist.channel_ends(ChannelsOut)}
    for name, driver in rig.drivers.items():
        if type(driver) not in (NiDaq, Dynamixel):
            cause = f"{name}: there is no emulator for {type(driver).__name__}"
            problems.add(
                rig.places[name], cause, "rehearse with a copy of the rig that leaves it out"
            )
        for channel in driver.inputs.keys() - sensors if type(driver) is NiDaq else ():
            cause = f"{name}: {plant.name} gives no channel {channel!r}{hint(channel, sensors)}"
            problems.add(rig.places[name], cause, "the graph's own `rig:` is the emulated plant")
    problems.raise_if_any()
    lab = Child(work, (rig.drivers, plant, seed, rig.policy.priority))
    try:
        yield replace(rig, drivers=lab.wait_until_ready(), emulated=True)
    finally:
        lab.finish(timeout=5)


class _Sleeper(system.Clock):
    """Never spins: the loop may need this core."""

    def sleep_until(self, deadline: float, cancelled: Callable[[], object] = bool) -> None:
        if (nap := deadline - self.now()) > 0:
            time.sleep(nap)


def _board(driver: NiDaq, plant: LivePlant, stack: ExitStack) -> Driver:
    inputs = {channel.terminal: (name, channel) for name, channel in driver.inputs.items()}
    outputs = {channel.terminal: (name, channel) for name, channel in driver.outputs.items()}

    def signals(terminal: str, times: NDArray[Any]) -> NDArray[Any]:
        if terminal not in inputs:
            return np.zeros(len(times))
        name, channel = inputs[terminal]
        return np.asarray((plant.sample(name, times) - channel.offset) / channel.scale)

    def command(terminal: str, volts: float) -> None:
        name, channel = outputs[terminal]
        plant.command(name, volts * channel.scale + channel.offset)

    board = Board(signals, driver.device, _Sleeper())
    board.on_write = command
    remote = RemoteNiDaq()
    vars(remote).update(vars(driver))
    remote.key = os.urandom(16)
    remote.address = str(stack.enter_context(serve_board(board, remote.key)).address)
    return remote


def _bus(driver: Dynamixel, plant: LivePlant, stack: ExitStack) -> Driver:
    from .packets import SYNC_WRITE, Request
    from .servo_bus import ServoBus  # It needs termios.

    def follow(name: str, goal: int) -> None:
        servos[name]["position"] = goal  # Unless the plant measures it.
        plant.command(name, driver.outputs[name].angle(goal))

    servos: dict[str, Servo] = {}
    for name, channel in driver.outputs.items():
        servos[name] = Servo(2, id=channel.id, return_delay=0, position=channel.zero)
        servos[name].follow = partial(follow, name)

    def measure(request: Request) -> None:
        now = np.array([time.perf_counter()])
        for name, servo in servos.items() if request.instruction != SYNC_WRITE else ():
            if plant.gives(name):
                servo["position"] = driver.outputs[name].counts(plant.sample(name, now)[0])

    bus = stack.enter_context(ServoBus(list(servos.values()), driver.baud))
    bus.before = measure
    wired = copy.copy(driver)
    wired.port = bus.port
    return wired


def work(job: tuple[dict[str, Any], Path, int, int], ready: Callable[..., threading.Event]) -> None:
    drivers, path, seed, priority = job
    parent = os.getppid()
    plant = LivePlant(plant_schedule(path), seed)
    gc.collect()
    gc.freeze()
    system.raise_priority(priority)
    with ExitStack() as stack:
        stand_ins = {
            name: _board(driver, plant, stack)
            if isinstance(driver, NiDaq)
            else _bus(driver, plant, stack)
            for name, driver in drivers.items()
        }
        finished = ready(stand_ins)
        while not finished.wait(0.05):
            plant.catch_up()
        time.sleep(0.05)
        if os.getppid() != parent:  # The loop was killed, and its supervisor needs the devices.
            time.sleep(3)
