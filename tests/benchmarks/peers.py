"""The linear cases in Drake, bdsim and PathSim, and the controllers as NumPy code.

None of the three has blocks for CIPC or SPRC. There each would be a Python function, called on
every tick, so the time of that function alone is less than any of them could take.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import signal

from benchmarks import by_hand, cases
from benchmarks.cases import DEN, DT, HERTZ, IDENTIFYING, INNER, NUM, OUTER, PERIOD, PLANT, STAGES
from reference import sprc as paper

#: Each stage of the loop, with the tick that its command takes: period, numerator, denominator.
_CASCADE = [
    *((period, list(num), [1, -1, 0]) for period, *num in (OUTER, INNER)),
    (PLANT[0], [PLANT[1]], [1, -PLANT[2]]),
]


def _matrices(width):
    return [np.kron(matrix, np.eye(width)) for matrix in signal.tf2ss(NUM, DEN)]


def _stages(width):
    """For a scalar sine: the first stage has the amplitudes in it."""
    a, b, c, d = rest = _matrices(width)
    column = cases.amplitudes(width)[:, None]
    return [(a, b @ column, c, d @ column), *[rest] * (STAGES - 1)]


def _in_drake(builder, port, period):
    from pydrake.systems.analysis import Simulator
    from pydrake.systems.primitives import LogVectorOutput

    logger, diagram = LogVectorOutput(port, builder, period), builder.Build()

    def run(seconds):
        simulator = Simulator(diagram)
        simulator.AdvanceTo(seconds)
        return logger.FindLog(simulator.get_context()).data().T.copy()

    return run


def drake_chain(width=1):
    from pydrake.systems.framework import DiagramBuilder
    from pydrake.systems.primitives import LinearSystem, Sine

    builder, ones = DiagramBuilder(), np.ones(width)
    sine = Sine(cases.amplitudes(width), math.tau * HERTZ * ones, 0 * ones)
    port = builder.AddSystem(sine).get_output_port(0)
    for _ in range(STAGES):
        stage = builder.AddSystem(LinearSystem(*_matrices(width), DT))
        builder.Connect(port, stage.get_input_port())
        port = stage.get_output_port()
    return _in_drake(builder, port, DT)


def drake_loop():
    from pydrake.systems.framework import DiagramBuilder
    from pydrake.systems.primitives import Adder, Gain, LinearSystem, Sine

    builder, stages = DiagramBuilder(), []
    port = builder.AddSystem(Sine(1.0, math.tau * HERTZ, 0.0, 1)).get_output_port(0)
    for period, num, den in _CASCADE:
        stages.append(builder.AddSystem(LinearSystem(*signal.tf2ss(num, den), period)))
    for stage in stages[:2]:
        error, minus = builder.AddSystem(Adder(2, 1)), builder.AddSystem(Gain(-1.0, 1))
        builder.Connect(stages[2].get_output_port(), minus.get_input_port())
        builder.Connect(port, error.get_input_port(0))
        builder.Connect(minus.get_output_port(), error.get_input_port(1))
        builder.Connect(error.get_output_port(), stage.get_input_port())
        port = stage.get_output_port()
    builder.Connect(port, stages[2].get_input_port())
    return _in_drake(builder, stages[2].get_output_port(), PLANT[0])


def _bdsim():
    import bdsim

    runner = bdsim.BDSim(
        banner=False, toolboxes=False, sysargs=False, graphics=False, progress=False, quiet=True
    )
    diagram = runner.blockdiagram()

    def ending_at(last):
        diagram.connect(last, diagram.NULL())
        diagram.compile(verbose=False)
        return lambda seconds: np.squeeze(runner.run(diagram, T=seconds, watch=[last]).y)

    return diagram, diagram.WAVEFORM("sine", freq=HERTZ, unit="Hz"), ending_at


def bdsim_chain(width=1):
    diagram, last, ending_at = _bdsim()
    clock = diagram.clock(DT, "s")
    for matrices in _stages(width):
        stage = diagram.LTI_SS_S(clock, *matrices[:3])
        if stage.nin > 1:  # It has a port for each input, but one for all its outputs.
            diagram.connect(last, last := diagram.DEMUX(width))
        for port in range(stage.nin):
            diagram.connect(last[port], stage[port])
        last = stage
    return ending_at(last)


def bdsim_loop():
    diagram, last, ending_at = _bdsim()
    stages = [diagram.LTI_SISO_S(diagram.clock(t, "s"), num=n, den=d) for t, n, d in _CASCADE]
    for stage in stages[:2]:
        error = diagram.SUM("+-")
        for source, target in ((last, error[0]), (stages[2], error[1]), (error, stage)):
            diagram.connect(source, target)
        last = stage
    diagram.connect(last, stages[2])
    return ending_at(stages[2])


def _in_pathsim(blocks, wires, period):
    from pathsim import Connection, Simulation

    simulation = Simulation(blocks, [Connection(*wire) for wire in wires], dt=period, log=False)

    def run(seconds):
        simulation.run(seconds, reset=True, adaptive=False)
        return np.transpose(blocks[-1].read()[1])

    return run


def pathsim_chain(width=1):
    from pathsim.blocks import DiscreteStateSpace, Scope, SinusoidalSource

    blocks = [
        SinusoidalSource(frequency=HERTZ),
        *(DiscreteStateSpace(*m, T=DT) for m in _stages(width)),
    ]
    blocks.append(Scope())
    wires = [blocks[:2], *((a[:width], b[:width]) for a, b in pairwise(blocks[1:]))]
    return _in_pathsim(blocks, wires, DT)


def pathsim_loop():
    from pathsim.blocks import Adder, DiscreteTransferFunction, Scope, SinusoidalSource

    # It runs the blocks in the order given, so each command waits for its reader's next tick.
    outer, inner = (DiscreteTransferFunction(n, d[:2], T=t) for t, n, d in _CASCADE[:2])
    plant = DiscreteTransferFunction(*_CASCADE[2][1:], T=PLANT[0])
    sine, first, second, scope = SinusoidalSource(frequency=HERTZ), *map(Adder, ["+-"] * 2), Scope()
    wires = [(sine, first[0]), (first, outer), (outer, second[0]), (second, inner), (inner, plant)]
    wires.append((plant, first[1], second[1], scope))
    return _in_pathsim([sine, first, second, plant, inner, outer, scope], wires, PLANT[0])


def python_cipc():
    data = cases.recording()
    inputs = data["loads"], data["azimuth"], data["speed"], math.radians(10)
    return lambda seconds: by_hand._cipc.py_func(round(seconds / DT), *inputs)


def python_sprc():
    loads, pitch = cases.recording()["loads"], cases.recording()["pitch"]

    def run(seconds):
        identifier = paper.Identifier(2, cases.WINDOW, PERIOD, cases.FORGETTING)
        law, log = paper.Repetitive(2, PERIOD, [1, 2], 0.9), np.zeros((round(seconds / DT), 2))
        for k in range(len(log)):
            if k % PERIOD == 0 and k >= IDENTIFYING * PERIOD:
                log[k : k + PERIOD] = law.end_turn(loads[k - PERIOD : k], identifier.markov())
            elif k == (IDENTIFYING - 1) * PERIOD:
                law.amplitudes = law.projector @ loads[k - PERIOD : k].ravel()
            identifier.add(pitch[k], loads[k])
        return log

    return run
