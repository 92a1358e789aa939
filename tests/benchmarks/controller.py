"""The cost of an SPRC tick (p = 20, two blades, 52 ticks a turn), compiled and in NumPy."""

import time

import numpy as np

from rategraph.engine import Simulation, load

from reference import sprc
from support import GRAPHS

PERIOD, WINDOW, TURNS, IDENTIFYING = 52, 20, 200, 77

# With dither it identifies on every tick, which is the dearer case.
LEARNING = {"law.dither": "0.2 deg", "law.least_fit": 0}


def recorded_loads():
    """A closed-loop run's loads and pitch, so that both versions work on realistic data."""
    log = Simulation(load(GRAPHS / "sprc.yaml", {"law.period": PERIOD, "beta": 0})).run(
        TURNS * PERIOD / 200
    )
    return log["loads"].values, log["pitch"].values


def compiled(loads):
    """Seconds for the mean tick, and for the tick that ends a turn: of all of sprc.yaml."""
    simulation = Simulation(load(GRAPHS / "sprc.yaml", LEARNING), rig="host")
    executor = simulation._experiment.executor
    shaft = 2 * np.pi * (np.arange(len(loads)) + 0.5) / PERIOD
    samples = {"load1": loads[:, 0].repeat(10), "load2": loads[:, 1].repeat(10), "shaft": shaft}

    def advance(stop):
        start, feeds = executor.tick, {}
        for end, feed in executor.program.feeds.items():
            feeds[end] = samples[end.channel][
                feed.ticks.count(0, start) : feed.ticks.count(0, 10 * stop)
            ]
        began = time.perf_counter()
        executor.advance(10 * stop, feeds)
        return time.perf_counter() - began

    means = []
    for _ in range(3):
        simulation.reset()
        advance((IDENTIFYING + 2) * PERIOD)
        means.append(advance(len(loads)) / (len(loads) - (IDENTIFYING + 2) * PERIOD))
    simulation.reset()
    ends = []
    for turn in range(IDENTIFYING + 2, TURNS):
        advance(turn * PERIOD)
        before = executor.samples["theta"][-1]
        ends.append(advance(turn * PERIOD + 1))
        if np.array_equal(executor.samples["theta"][0], before):
            raise SystemExit("the timed tick did not update θ")
    return min(means), float(np.median(ends))


def in_numpy(loads, pitch):
    identifier = sprc.Identifier(2, WINDOW, PERIOD, 0.99999)
    law = sprc.Repetitive(2, PERIOD, [1, 2])
    took = np.zeros(len(loads))
    for k in range(len(loads)):
        began = time.perf_counter()
        if k % PERIOD == 0 and k >= IDENTIFYING * PERIOD:
            law.end_turn(loads[k - PERIOD : k], identifier.markov())
        identifier.add(pitch[k], loads[k])
        took[k] = time.perf_counter() - began
    controlling = took[IDENTIFYING * PERIOD :]
    return float(controlling.mean()), float(np.median(controlling[::PERIOD]))
