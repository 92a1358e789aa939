"""--format discon, called by a small simulator in C, and by OpenFAST where that is installed."""

import shutil
import subprocess
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

from rategraph.engine import Simulation, load, read_log
from rategraph.engine.data_files import read_data

import studies
from exported import build, export
from support import GRAPHS

pytestmark = pytest.mark.slow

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
        (built / "cipc_input.txt").read_text().replace("# offset = 39.3 deg", "offset = 40° ! lag")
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
        ({}, "log.file = gone/a.out", "cannot write log.file ./gone/a.out"),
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


ROOT_SIZE = len("root") + 1  # The simulator's `outname`.


def test_the_logged_signals_go_to_a_file_beside_the_simulators(write, built):
    write("", "state")
    rows = calls(800, 30, r51=ROOT_SIZE)
    unloaded, again = rows[:1].copy(), rows.copy()  # OpenFAST calls twice at the start.
    unloaded[:, 30:33], again[:, 1] = 0, 1
    assert not simulate(built, "sprc", np.r_[unloaded, again])[0][:, 0].any()
    whole = Path("root.sprc.out").read_text()
    assert whole.splitlines()[6:8] == [
        "Time\toffset1\toffset2\toffset3\tstatus\tfit1\tfit2\tfit3",
        "(s)\t(rad)\t(rad)\t(rad)\t(-)\t(-)\t(-)\t(-)",
    ]
    numbers = np.loadtxt("root.sprc.out", skiprows=8)
    np.testing.assert_allclose(numbers[:, 0], 30 + np.arange(100) / 20, 1e-15)
    assert (numbers[:, 1:4] == in_python("sprc", rows)[::EACH]).all()
    assert (read_data(Path("root.sprc.out")).numbers("offset2") == numbers[:, 2]).all()

    keep, resume = rows[399:400].copy(), rows[399:400].copy()
    keep[:, 1], resume[:, 1] = -8, -9
    simulate(built, "sprc", np.r_[rows[:400], keep, rows[400:600]], "state")
    simulate(built, "sprc", np.r_[resume, rows[400:]], "state")
    assert Path("root.sprc.out").read_text() == whole
    Path("root.sprc.out").unlink()
    simulate(built, "sprc", np.r_[resume, rows[400:]], "state")
    assert (np.loadtxt("root.sprc.out", skiprows=8) == numbers[50:]).all()


def test_the_log_file_can_be_chosen_or_left_out_and_is_not_worth_the_run(write, built):
    rows = calls(20, r51=ROOT_SIZE)
    simulate(built, "cipc", rows, write("log.file = none", "deck/in.txt"))
    assert [path.name for path in Path().rglob("*") if path.is_file()] == ["in.txt"]
    simulate(built, "cipc", rows, write("log.file = mine.out", "deck/in.txt"))
    assert len(np.loadtxt("deck/mine.out", skiprows=8)) == 3
    Path("root.cipc.out").mkdir()
    swap, said = simulate(built, "cipc", rows)
    assert swap[:, 0].tolist() == [1] + [0] * 19
    assert "the logged signals are not kept: cannot write root.cipc.out" in said


# From Fill_avrSWAP and Fill_EXavrSWAP in OpenFAST 5.0.0: each end of each run of records.
WRITTEN = [1, 34, 37, 49, 54, 60, 66, 69, 71, 73, 78, 82, 84, 95, 96, 109, 112, 117, 129]
WRITTEN += [1000, 1018, 2001, 2500, 2801, 2806, 2976, 2981]
DEMANDS = [35, 36, 41, 45, 47, 48, 72, 79, 81, 102, 107, 108, 120, 122, 2601, 2807, 2821, 2996]


def test_an_output_to_a_record_that_the_simulator_writes_is_refused(write):
    def refusal(records):
        outputs = [
            f"c{n}: {{record: {n}, min: 0, max: 1, max_rate: 999, safe: 0}}" for n in records
        ]
        rig = f"devices: {{turbine: {{type: Bladed, outputs: {{{', '.join(outputs)}}}}}}}"
        write(rig, "rig.yaml")
        return export("graph.yaml", "discon", "a.so", "--rig", "rig.yaml", code=2)

    write("blocks: {c: {type: Clock, rate: 1 Hz}}\nlog: {c: c}")
    for record in WRITTEN:
        said = refusal([*DEMANDS, record])
        assert f"record {record} is one that the simulator writes" in said
        assert said.count("simulator writes") == 1
    assert "torque to 47" in said


def test_an_output_shares_no_record_with_a_table_or_a_log_that_the_deck_places(write, built):
    spare = "    outputs:\n      spare: {record: 201, min: 0, max: 9, max_rate: 999, safe: 0}"
    write(f"devices:\n  turbine:\n    type: Bladed\n{spare}", "rig.yaml")
    write("""
        blocks: {c: {type: Constant, value: 7}, out: {type: DaqOut, channels: spare, rate: 20 Hz},
                 pair: {type: Constant, value: [1, 2]}}
        wires: [c -> out]
        log: {pair: pair}
    """)
    export("graph.yaml", "discon", built / "spare.so", "--rig", "rig.yaml")
    rows = calls(20)
    rows[:, 25:27] = 165, 18
    assert (simulate(built, "spare", rows)[0][:, 201] == 7).all()
    rows[:, 26] = 19
    assert "where the simulator writes its torque-speed table" in simulate(built, "spare", rows)[1]


def test_the_rig_must_be_a_bladed_one_and_serves_nothing_else(write):
    assert "type: Bladed" in export(GRAPHS / "nrel5mw/cipc.yaml", "discon", "a.so", code=2)
    write(RIG.read_text("utf-8").replace("{record: 60}", "{record: 60, unit: deg}"), "rig.yaml")
    assert "record 60 is in rad" in export(
        GRAPHS / "nrel5mw/cipc.yaml", "discon", "a.so", "--rig", "rig.yaml", code=2
    )
    with pytest.raises(ValueError, match="only a simulator can run on it"):
        Simulation(load(GRAPHS / "nrel5mw/cipc.yaml"), RIG).run(1)


@pytest.mark.skipif(
    not (shutil.which("openfast") and any(metadata.distributions(name="rosco"))),
    reason="this needs an `openfast` program on PATH, and the package `rosco` for its deck",
)
@pytest.mark.timeout(1800)
def test_sprc_on_the_nrel_5_mw_turbine_in_openfast(write):
    write(
        f"""
        graphs: {{free: {GRAPHS}/nrel5mw/baseline.yaml, sprc: {GRAPHS}/nrel5mw/sprc.yaml}}
        rig: {GRAPHS}/rigs/nrel5mw.yaml
        set: {{rig.turbulence: steady}}
        duration: 300 s
        window: {{from: 220 s}}
        metrics:
          deviation: std(root_moment[0]) / 1000
          once: harmonic(root_moment[0], rotor_azimuth, 1)
          twice: harmonic(root_moment[0], rotor_azimuth, 2)
          speed: mean(rotor_speed) * 30 / pi
          speed_deviation: std(rotor_speed) * 30 / pi
        """,
        "study.yaml",
    )
    assert studies.command().exit_code == 0
    names = ("deviation", "once", "twice", "speed", "speed_deviation")
    free, sprc = ({name: float(row[name]) for name in names} for row in studies.rows())
    assert free["deviation"] == pytest.approx(952, rel=0.02)
    assert sprc["once"] <= 0.1 * free["once"]
    assert sprc["twice"] <= 0.1 * free["twice"]
    assert sprc["deviation"] <= 120
    assert sprc["speed"] == pytest.approx(free["speed"], abs=0.005)
    assert sprc["speed_deviation"] < 0.02
    (logged,) = Path("out/logs").glob("sprc-*.h5")
    assert len(read_log(logged)["offset"].time) == 20 * 300
