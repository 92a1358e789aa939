"""What the tests of the pitch laws on the tunnel share."""

import numpy as np

from rategraph.engine import Simulation, load
from rategraph.tools.metrics import periodic_share, variance

from support import GRAPHS, since

COLLECTIVE, DEGREE = np.radians([2, 1])


def spoiled(graph):
    """That graph, with the law's sensors passed through blocks with which a test can spoil them."""
    return f"""
    base: {graph.as_posix()}
    parameters: {{working: [1, 1], error: [0, 0], direction: 1}}
    blocks:
      sensors: {{type: Expression, formula: $working * x + $error + noise}}
      hiss: {{type: Noise, rate: control, deviation: [0, 0]}}
      encoder: {{type: Expression, formula: $direction * x, unit: rad}}
    wires: [loads -> sensors -> law.loads, shaft.azimuth -> encoder -> law.azimuth,
            hiss -> sensors.noise]
    """


def reduction_over_ideal(log, start, overrides=None, *, baseline_duration):
    """The reduction, as a share of what cancelling constant 1P and 2P would give.

    The baseline run may have another length, since the turbulence is stationary.
    """
    baseline = Simulation(load(GRAPHS / "baseline.yaml", overrides)).run(baseline_duration)
    before, azimuth = since(baseline["loads"], 30), since(baseline["azimuth"], 30)
    reduction = 1 - variance(since(log["loads"], start)) / variance(before)
    return reduction / periodic_share(before, azimuth, [1, 2])


def swing(log, start=0):
    return abs(since(log["pitch"], start) - COLLECTIVE).max()


def statuses(log, start=0):
    return set(since(log["status"], start).tolist())


def said(simulation):
    """The cause in its one warning, if it has any."""
    assert len(simulation.warnings) <= 1
    return "".join(warning.cause for warning in simulation.warnings)
