"""The disk cache, seen from fresh processes."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
    import sys
    import helper
    from rategraph.engine import Block, Input, Output, Simulation, load

    class Mine(Block):
        u = Input()
        y = Output(like=u)

        def output(self):
            helper.apply(self.u, self.y)

    log = Simulation(load("graph.yaml", blocks=[Mine])).run(2)
    print(log["y"].values[1], "numba" in sys.modules)
"""
GRAPH = """
    rates: {{main: 1 Hz}}
    blocks:
      t: {{type: Clock}}
      mine: {{type: Mine}}
      filter: {{type: TransferFunction, num: {num}, den: [1, 0], domain: z}}
    wires: [{wire}]
    log: {{y: {last}}}
"""


@pytest.fixture
def start(write, tmp_path):
    write(SCRIPT, "main.py")
    write("def apply(u, y):\n    y[0] = u[0] + 1", "helper.py")
    write(GRAPH.format(num="[2, 0]", wire="t -> mine -> filter", last="filter"))

    def start(cache="cache"):
        settings = {"RATEGRAPH_CACHE": str(tmp_path / cache), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "main.py"]
        return subprocess.Popen(
            command, env=os.environ | settings, stdout=subprocess.PIPE, text=True
        )

    return start


def output(process):
    return process.communicate()[0].strip()


def test_only_an_edit_to_a_kernel_or_its_helper_compiles(start, write, tmp_path):
    assert [output(process) for process in (start(), start())] == ["4.0 True"] * 2
    assert output(start()) == "4.0 False"

    write(GRAPH.format(num="[3]", wire="t -> filter -> mine", last="mine"))
    assert output(start()) == "1.0 False"

    write("def apply(u, y):\n    y[:] = u * 2 + 5", "helper.py")
    assert output(start()) == "5.0 True"
    # That kernel allocates. It is cached too, and loads with numba's runtime.
    stamps = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").iterdir()}
    assert output(start()).startswith("5.0")
    assert {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").iterdir()} == stamps

    for path in stamps:
        path.write_bytes(path.read_bytes()[:-50])
    assert output(start()) == "5.0 True"


def test_a_cache_that_cannot_be_written_costs_only_time(start):
    assert output(start(cache="main.py/cache")) == "4.0 True"
