"""The blocks' warnings in each export format, against those of the Python run."""

import ctypes
import json
import subprocess
from pathlib import Path

import fmpy
import numpy as np
import pytest

from rategraph.engine import Simulation, load
from rategraph.engine.running import read_warnings

from exported import PARAMETER, Library, build, export

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

TELLER = """
    from rategraph.engine import Block, Input, Notice, Output, Parameter, State

    class Teller(Block):
        exportable = True
        needed = Parameter(0.02)
        u = Input(shape=())
        y = Output()
        fit = State(initial=-1234.56789)
        ticks = State(dtype=int)
        flag = State(dtype=bool, initial=True)
        trouble = Notice(
            {
                1: ("{fit} {fit:.1%} {fit:.2e} {fit:f} {fit:.3g} {fit:d}",
                    "{ticks} {flag} {needed}"),
                2: ("no model", ""),
            },
            follows={2: "u"},
        )

        def output(self):
            self.y = self.u + 1

        def update(self):
            self.trouble, self.ticks = int(self.u), self.ticks + 1
"""
GRAPH = r"""
    python: teller.py
    rates: {r: 10 Hz}
    parameters: {needed: 0.02}
    blocks:
      code: {type: DaqIn, channels: [code]}
      a:    {type: Teller, needed: $needed}
      b:    {type: Teller}
      out:  {type: DaqOut, channels: [y]}
      late: {type: Step, time: 0.2 s, before: false, after: true}
      warn: {type: Warn, cause: '%s %n "??/ \ */ {x} µ', remedy: "#2"}
    wires: [code -> a -> b -> out, late -> warn]
"""
RIG = """
    devices:
      simulator:
        type: Bladed
        inputs: {code: {record: 30}}
        outputs: {y: {record: 47, min: -9, max: 9, max_rate: 99, safe: 0}}
"""
TEXT = 'graph.yaml:10: warn: %s %n "??/ \\ */ {x} µ (first at t = 0.2 s)\n  #2'


@pytest.fixture
def in_python(write):
    write(TELLER, "teller.py")
    graph = write(GRAPH)

    def in_python(code, steps, **overrides):
        simulation = Simulation(load(graph, overrides), "host")
        for _ in range(steps):
            simulation.step({"code": code})
        return simulation.warnings

    return in_python


def test_the_c_library_words_them_as_python_does(in_python):
    export("graph.yaml", "c", "out")
    library, buffer = Library(), ctypes.create_string_buffer(500)

    def said():
        texts = []
        while length := library.call("warning", len(texts), buffer, len(buffer)):
            assert length == len(buffer.value)
            texts.append(buffer.value.decode())
        return texts

    assert said() == []
    library.set(PARAMETER, "needed", 0.5)
    for steps, code in enumerate([-1, 0, 1, 2, 7], 1):
        library.step(code=code)
        assert said() == [str(warning) for warning in in_python(code, steps, needed=0.5)]
    assert TEXT in said()
    buffer.raw = b"x" * 9
    assert library.call("warning", 0, buffer, 6) == library.call("warning", 0, None, 0) > 6
    assert buffer.raw[:7] == b"graph\0x"


@pytest.mark.parametrize("version", ["2", "3"])
def test_an_fmu_logs_them_when_it_is_terminated(in_python, capfd, version):
    export("graph.yaml", "fmu", "a.fmu", "--fmi", version)
    fmpy.simulate_fmu("a.fmu", stop_time=0.5, output_interval=0.1, start_values={"code": 1})
    logged = capfd.readouterr().out
    assert len(expected := in_python(1, 5)) == 2
    assert logged == "".join(f"[WARNING] {warning}\n" for warning in expected)


def test_discon_says_them_at_the_last_call_and_writes_them_if_asked(in_python, write):
    export("graph.yaml", "discon", "law.so", "--rig", write(RIG, "rig.yaml"), "--name", "law")
    write("warnings.file = said.json", "input.txt")
    line = [build("simulator.c", "simulator", "-ldl"), Path("law.so").absolute(), "input.txt"]

    def simulate(statuses, code):
        rows = np.full((len(statuses), 65), np.nan, np.float32)
        rows[:, [3, 30, 49, 61]] = 0.1, code, 999, 3
        rows[:, 1], rows[:, 2] = statuses, 0.1 * np.arange(len(statuses))
        done = subprocess.run(line, input=rows[:, 1:].tobytes(), capture_output=True, check=True)
        return np.frombuffer(done.stdout, np.float32)[::261].tolist(), done.stderr.decode()

    fails, said = simulate([0, 1, 1, -1], 1)
    expected = in_python(1, 3)
    assert fails == [0, 0, 0, 1]
    # Once on standard error, and once as the message, which this simulator prints there too.
    assert [said.count(f"law: warning: {warning}\n") for warning in expected] == [2, 2]
    schedule = Simulation(load("graph.yaml"), "host")._experiment.schedule
    assert read_warnings(Path("said.json"), schedule) == expected
    assert json.loads(Path("said.json").read_bytes())[0] == vars(expected[0])

    simulate([0, 1, 1], 1)  # Killed before the last call.
    assert read_warnings(Path("said.json"), schedule) == ()
