"""What the tests of the pitch laws on the tunnel share."""

import numpy as np

from support import since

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


def swing(log, start=0):
    return abs(since(log["pitch"], start) - COLLECTIVE).max()


def statuses(log, start=0):
    return set(since(log["status"], start).tolist())


def said(simulation):
    """The cause in its one warning, if it has any."""
    assert len(simulation.warnings) <= 1
    return "".join(warning.cause for warning in simulation.warnings)
