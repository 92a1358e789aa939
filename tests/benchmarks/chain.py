"""A sine into 20 second-order filters at 200 Hz, one signal logged, in each tool.

A contestant is built once, and gives a function that simulates from rest for some seconds.
"""

import contextlib
import io
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import signal

from rategraph.engine import Simulation, load

STAGES, DT, HERTZ = 20, 0.005, 1.0
# Strictly proper, which is the cheaper case for every peer.
NUM, DEN = [0.3, 0.2], [1, -0.7, 0.2]


def ours():
    stage = f"{{type: TransferFunction, num: {NUM}, den: {DEN}, domain: z}}"
    names = [f"f{n}" for n in range(STAGES)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.yaml")
        path.write_text(
            f"rates: {{main: {DT} s}}\nblocks:\n  sine: {{type: Sine, frequency: {HERTZ}}}\n"
            + "".join(f"  {name}: {stage}\n" for name in names)
            + f"wires: [sine -> {' -> '.join(names)}]\nlog: {{y: {names[-1]}}}\n"
        )
        simulation = Simulation(load(path))

    def run(seconds):
        simulation.reset()
        return simulation.run(seconds)["y"].values

    return run


def drake():
    from pydrake.systems.analysis import Simulator
    from pydrake.systems.framework import DiagramBuilder
    from pydrake.systems.primitives import LinearSystem, LogVectorOutput, Sine

    builder = DiagramBuilder()
    port = builder.AddSystem(Sine(1.0, 2 * np.pi * HERTZ, 0.0, 1)).get_output_port(0)
    for _ in range(STAGES):
        stage = builder.AddSystem(LinearSystem(*signal.tf2ss(NUM, DEN), DT))
        builder.Connect(port, stage.get_input_port())
        port = stage.get_output_port()
    logger = LogVectorOutput(port, builder, DT)
    diagram = builder.Build()

    def run(seconds):
        simulator = Simulator(diagram)
        simulator.AdvanceTo(seconds)
        return logger.FindLog(simulator.get_context()).data()[0].copy()

    return run


def bdsim():
    import bdsim

    runner = bdsim.BDSim(
        banner=False, toolboxes=False, sysargs=False, graphics=False, progress=False, quiet=True
    )
    diagram = runner.blockdiagram()
    clock = diagram.clock(DT, "s")
    last = diagram.WAVEFORM("sine", freq=HERTZ, unit="Hz")
    for _ in range(STAGES):
        stage = diagram.LTI_SISO_S(clock, num=NUM, den=DEN)
        diagram.connect(last, stage)
        last = stage
    diagram.connect(last, diagram.NULL())
    diagram.compile(verbose=False)
    return lambda seconds: np.ravel(runner.run(diagram, T=seconds, watch=[last]).y)


def pathsim():
    from pathsim import Connection, Simulation
    from pathsim.blocks import DiscreteTransferFunction, Scope, SinusoidalSource

    stages = [DiscreteTransferFunction(NUM, DEN, T=DT) for _ in range(STAGES)]
    blocks = [SinusoidalSource(frequency=HERTZ), *stages, scope := Scope()]
    wires = [Connection(a, b) for a, b in zip(blocks, blocks[1:], strict=False)]  # noqa: RUF007
    simulation = Simulation(blocks, wires, dt=DT, log=False)

    def run(seconds):
        simulation.run(seconds, reset=True, adaptive=False)
        return scope.read()[1][0]

    return run


def check(output):
    """Whether it is SciPy's result. The peers count from different ticks, so a delay is allowed."""
    expected = np.sin(2 * np.pi * HERTZ * DT * np.arange(800))
    for _ in range(STAGES):
        expected = signal.lfilter([0, *NUM], DEN, expected)
    return any(
        np.allclose(output[400:600], expected[400 - delay : 600 - delay], atol=1e-6)
        for delay in range(-2, STAGES + 3)
    )


def seconds_per_tick(contestant, seconds):
    """The best of three runs, or None if the tool is not installed."""
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            run = contestant()
        except ImportError:
            return None
        if not check(run(4)):
            raise SystemExit(f"{contestant.__name__} does not compute the chain")
        took = []
        for _ in range(3):
            began = time.perf_counter()
            run(seconds)
            took.append(time.perf_counter() - began)
    return min(took) / (seconds / DT)
