"""--format discon, called by a small simulator in C, and by OpenFAST where that is installed."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from rategraph.engine import Simulation, load

import turbine
from exported import build, export
from support import GRAPHS

RIG, DT, EACH = GRAPHS / "rigs/openfast.yaml", 0.00625, 8


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("discon")
    for name in ("cipc", "sprc"):
        export(
            GRAPHS / f"nrel5mw/{name}.yaml",
            "discon",
            folder / f"{name}.so",
            "--rig",
            RIG,
            "--set",
            "rig.speed=99",
        )
    build("simulator.c", folder / "simulator", "-ldl")
    build("collective.c", folder / "collective.so", "-shared", "-fPIC")
    return folder


def calls(count, start=0.0, **records):
    """A row for each call, in which column n is record n. NaN leaves a record as it is."""
    rows, time = np.full((count, 65), np.nan, np.float32), np.arange(count) * DT
    azimuth = 1.267 * time[:, None] + 2 * np.pi * np.arange(3) / 3
    rows[:, [1, 3, 28, 49, 61, 62, 63, 64]] = 1, DT, 1, 999, 3, 50, 200, 1000
    rows[0, 1], rows[:, 2], rows[:, 60] = 0, start + time, azimuth[:, 0] % (2 * np.pi)
    rows[:, 30:33] = (
        6e6 + 1e6 * np.cos(azimuth) + np.random.default_rng(0).normal(0, 1e4, (count, 3))
    )
    for name, value in records.items():
        rows[:, int(name[1:])] = value
    return rows


def simulate(built, name, rows, infile="unused"):
    """Column 0 is `fail`."""
    line = [built / "simulator", built / f"{name}.so", infile]
    done = subprocess.run(line, input=rows[:, 1:].tobytes(), capture_output=True, check=True)
    return np.frombuffer(done.stdout, np.float32).reshape(-1, 261), done.stderr.decode()


def in_python(name, rows, overrides=None):
    simulation, names = (
        Simulation(load(GRAPHS / f"nrel5mw/{name}.yaml", overrides), "host"),
        ("load1", "load2", "load3", "shaft"),
    )
    steps = [
        simulation.step(dict(zip(names, row, strict=True)))
        for row in rows[::EACH, [30, 31, 32, 60]].tolist()
    ]
    return np.repeat([list(step.values()) for step in steps], EACH, axis=0)


@pytest.mark.parametrize(("name", "start"), [("cipc", 0), ("sprc", 0), ("cipc", 1e5)])
def test_it_gives_the_engines_commands_also_when_the_time_has_lost_its_digits(built, name, start):
    rows = calls(4000, start)
    swap, said = simulate(built, name, rows)
    assert not swap[:, 0].any()
    assert (swap[:, 42:45] == in_python(name, rows).astype(np.float32)).all()
    assert abs(swap[:, 42]).max() > 1e-3
    assert (swap[:, [35, 36, 47, 55, 56]] == [1, 0, 0, 0, 0]).all()
    assert said.startswith("offset1:A;offset2:A;offset3:A;")
    assert (swap[:, 200:203] == swap[:, 42:45]).all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_parameters_and_a_wrapped_controller_come_from_the_input_file(write, built, encoding):
    shutil.copy(built / "collective.so", write("0.25", "deck/inner dir/pitch.txt").parent)
    template = (
        (built / "cipc_input.txt").read_text().replace("# offset = 15 deg", "offset = 40° ! lag")
    )
    own = 'ki=3e-8\nwrap.library = "inner dir\\collective.so"  # here\n'
    own += "wrap.input = inner dir/pitch.txt"
    Path("deck/in.txt").write_text(template + own, encoding, newline="\r\n")
    rows = calls(800)
    swap, _ = simulate(
        built,
        "cipc",
        np.r_[rows[:1] * np.r_[[1] * 30, 0, 0, 0, [1] * 32].astype(np.float32), calls(800, r1=1)],
        "deck/in.txt",
    )
    expected = 0.25 + in_python("cipc", rows, {"ki": 3e-8, "offset": "40 deg"})
    assert (swap[1:, 42:45] == expected.astype(np.float32)).all()
    assert (swap[-1, 45], swap[-1, 47]) == (0.25, 801)


def test_a_checkpoint_carries_on_in_another_process(write, built):
    rows = calls(1600)
    whole = simulate(built, "sprc", rows)[0]
    write("", "state")
    keep, resume = rows[799:800].copy(), rows[799:800].copy()
    keep[:, 1], resume[:, 1] = -8, -9
    simulate(built, "sprc", np.r_[rows[:800], keep], "state")
    later = simulate(built, "sprc", np.r_[resume, rows[800:]], "state")[0]
    assert (later[1:, 42:45] == whole[800:, 42:45]).all()
    assert "another controller's" in simulate(built, "cipc", resume, "state")[1]


@pytest.mark.parametrize(
    ("records", "text", "message"),
    [
        ({"r3": 0.02}, "", "time step of 0.02 s does not divide the graph's 0.05 s"),
        ({"r3": 0}, "", "does not divide"),
        ({"r61": 2}, "", "for 3 blades, but the turbine has 2"),
        ({"r28": 0}, "", "set Ptch_Cntrl to 1"),
        ({"r2": np.arange(20) ** 2}, "", "the step must be constant"),
        ({"r31": np.inf}, "", "input load2 is not set, or not finite"),
        ({"r1": 1}, "", "no first call"),
        ({"r61": 2, "r49": 12}, "", "cipc: the \n"),
        ({}, "\n\nkii = 1", "in.txt:3: kii = 1: no such parameter"),
        ({}, "limit = -1", "outside the parameter's range"),
        ({}, "limit = 5 m", "no unit of this parameter"),
        ({}, "ki = 1,5", "a decimal point"),
        ({}, "1   ! LoggingLevel", "goes under wrap.input"),
        ({}, "wrap.library = gone.so", "cannot load wrap.library"),
        ({}, "wrap.library = BUILT/cipc.so", "this controller itself"),
        ({}, "wrap.library = BUILT/collective.so", "the inner controller has no input"),
        ({}, None, "cannot read the input file in.txt"),
    ],
)
def test_what_does_not_fit_stops_the_simulator_with_a_message(write, built, records, text, message):
    write(
        (text or "").replace("BUILT", str(built)).replace("\n\n", "#\n\n"),
        "other" if text is None else "in.txt",
    )
    swap, said = simulate(built, "cipc", calls(20, **records), "in.txt")
    assert (swap[-1, 0], message in said) == (-1, True), said


def test_the_rig_must_be_a_bladed_one_and_serves_nothing_else(write):
    assert "type: Bladed" in export(GRAPHS / "nrel5mw/cipc.yaml", "discon", "a.so", code=2)
    write(RIG.read_text("utf-8").replace("{record: 60}", "{record: 60, unit: deg}"), "rig.yaml")
    assert "record 60 is in rad" in export(
        GRAPHS / "nrel5mw/cipc.yaml", "discon", "a.so", "--rig", "rig.yaml", code=2
    )
    with pytest.raises(ValueError, match="only a simulator can run on it"):
        Simulation(load(GRAPHS / "nrel5mw/cipc.yaml"), RIG).run(1)


@pytest.mark.skipif(
    not (shutil.which("openfast") and turbine.installed("")),
    reason="this needs an `openfast` program on PATH, and the package `rosco` for its deck",
)
def test_sprc_on_the_nrel_5_mw_turbine_in_openfast(tmp_path):
    free, sprc = turbine.compare(tmp_path, ["no IPC", "sprc"]).values()
    assert free["deviation"] == pytest.approx(952, rel=0.02)
    assert (sprc["1P"] <= 0.1 * free["1P"], sprc["2P"] <= 0.1 * free["2P"]) == (True, True)
    assert sprc["deviation"] <= 120
    assert sprc["speed"] == pytest.approx(free["speed"], abs=0.005)
    assert sprc["speed deviation"] < 0.02
