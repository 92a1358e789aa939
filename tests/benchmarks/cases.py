"""The five cases, as graphs. Each tool's version of one is a *contestant*: it is built once, and
gives a function that simulates from rest for some seconds and returns the one logged signal.
"""

import functools
import json

import numpy as np

from rategraph.engine import Simulation, load

from support import GRAPHS

STAGES, DT, HERTZ, WIDE = 20, 0.005, 1.0, 64
# Strictly proper, which is the cheaper case for every peer.
NUM, DEN = [0.3, 0.2], [1, -0.7, 0.2]
#: The three-rate loop: each stage's period, and its two coefficients.
OUTER, INNER, PLANT = (0.02, 0.6, -0.5), (0.005, 1.1, -1.0), (0.001, 0.02, 0.98)
PERIOD, WINDOW, TURNS, IDENTIFYING, FORGETTING = 52, 20, 200, 77, 0.99999
RECORDED = TURNS * PERIOD * DT


def amplitudes(width):
    return 1 + np.arange(width) / width


def chain(folder, width=1, stages=STAGES):
    """A sine into second-order filters."""
    stage = f"{{type: TransferFunction, num: {NUM}, den: {DEN}, domain: z}}"
    names = [f"f{n}" for n in range(stages)]
    amplitude = amplitudes(width).squeeze().tolist()
    return (
        f"rates: {{main: {DT} s}}\nblocks:\n"
        f"  sine: {{type: Sine, frequency: {HERTZ}, amplitude: {amplitude}}}\n"
        + "".join(f"  {name}: {stage}\n" for name in names)
        + f"wires: [sine -> {' -> '.join(names)}]\nlog: {{y: {names[-1]}}}\n"
    )


def loop(folder):
    """Two PI controllers in cascade around a lag. Each command takes a tick to arrive."""
    return f"""
rates: {{slow: {OUTER[0]} s, middle: {INNER[0]} s, fast: {PLANT[0]} s}}
blocks:
  sine:  {{type: Sine, rate: slow, frequency: {HERTZ}}}
  y1:    {{type: RateTransition, rate: slow}}
  e1:    {{type: Sum, signs: "+-"}}
  outer: {{type: TransferFunction, num: {list(OUTER[1:])}, den: [1, -1], domain: z}}
  r1:    {{type: RateTransition, rate: middle, mode: latest}}
  d1:    {{type: UnitDelay}}
  y2:    {{type: RateTransition, rate: middle}}
  e2:    {{type: Sum, signs: "+-"}}
  inner: {{type: TransferFunction, num: {list(INNER[1:])}, den: [1, -1], domain: z}}
  r2:    {{type: RateTransition, rate: fast, mode: latest}}
  d2:    {{type: UnitDelay}}
  plant: {{type: TransferFunction, num: [{PLANT[1]}], den: [1, -{PLANT[2]}], domain: z}}
wires:
  - sine -> e1.u1 -> outer -> r1 -> d1 -> e2.u1 -> inner -> r2 -> d2 -> plant -> y1, y2
  - y1 -> e1.u2
  - y2 -> e2.u2
log: {{y: plant}}
"""


@functools.cache
def recording():
    """Of a run in the tunnel that is shaken throughout, so that SPRC identifies on every tick."""
    changes = {"law.period": PERIOD, "beta": 0, "law.dither": "1 deg"}
    simulation = Simulation(load(GRAPHS / "sprc.yaml", changes))
    simulation.run(10)  # The identifier would leave out the jolt of the start.
    log = simulation.run(RECORDED)
    return {name: log[name].values for name in ("loads", "pitch", "azimuth", "speed")}


def _played(folder, *names):
    path = folder / "recording.npz"
    np.savez(path, time=DT * np.arange(TURNS * PERIOD), **recording())
    source = "{{type: FromFile, path: recording.npz, columns: [{}]}}"
    return f"rates: {{main: {DT} s}}\nblocks:\n" + "".join(
        f"  {name}: {source.format(name)}\n" for name in names
    )


def cipc(folder):
    law = json.dumps(str(GRAPHS / "subsystems/cipc_law.yaml"))
    return _played(folder, "loads", "azimuth", "speed") + (
        f"  law: {{type: Subsystem, graph: {law}, parameters: {{kp: 0.01, offset: 0.5}}}}\n"
        "wires: [loads -> law.loads, azimuth -> law.azimuth, speed -> law.speed]\nlog: {y: law}\n"
    )


def sprc(folder, window=WINDOW):
    start = (IDENTIFYING * PERIOD - 0.5) * DT
    return _played(folder, "loads", "pitch") + (
        f"  on: {{type: Step, time: {start}, before: false, after: true}}\n"
        f"  model: {{type: MarkovIdentifier, period: {PERIOD}, past_window: {window}}}\n"
        f"  law: {{type: RepetitiveControl, period: {PERIOD}, alpha: 0.9}}\n"
        "wires:\n  - loads -> model.loads, law.loads\n  - pitch -> model.pitch\n"
        "  - model.markov -> law.markov\n  - on -> law.enable\nlog: {y: law.pitch}\n"
    )


def predictive(folder):
    """Fed its own run in the tunnel, so that it identifies and then controls, as it did there."""
    shipped = GRAPHS / "predictive.yaml"
    log, law = Simulation(load(shipped)).run(RECORDED), GRAPHS / "subsystems/predictive_law.yaml"
    played = {name: log[name].values for name in ("loads", "azimuth")}
    np.savez(folder / "own_run.npz", time=log["loads"].time, **played)
    return f"""
        rates: {{main: {DT} s}}
        blocks:
          loads:   {{type: FromFile, path: own_run.npz, columns: [loads]}}
          azimuth: {{type: FromFile, path: own_run.npz, columns: [azimuth]}}
          room:    {{type: Constant, value: 10 deg}}
          law:
            type: Subsystem
            graph: {json.dumps(str(law))}
            parameters: {{collective_mode: true}}
        wires: [loads -> law.loads, azimuth -> law.azimuth, room -> law.room]
        log: {{y: law}}
    """


def written(case, folder, *arguments):
    (path := folder / f"{case.__name__}.yaml").write_text(case(folder, *arguments), "utf-8")
    return path


def ours(case, folder, *arguments, is_linked=True):
    """Linked, as a long run is; or else on the table, as a short one is."""
    simulation = Simulation(load(written(case, folder, *arguments)))
    executor = simulation._experiment.executor
    if is_linked:
        executor.prepare_for(np.inf)
    executor.prepare_for = lambda *_: None

    def run(seconds):
        simulation.reset()
        return simulation.run(seconds)["y"].values

    return run
