"""Runs and studies on an OpenFAST rig, with a stand-in that steps the exported library."""

import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from distributed import LocalCluster
from typer.testing import CliRunner

from rategraph.engine import GraphError, RunFault, load, read_log
from rategraph.engine.logs import warnings_in
from rategraph.engine.planning import plan
from rategraph.engine.problems import Problems
from rategraph.tools.cli import app
from rategraph.tools.openfast import wind
from rategraph.tools.openfast.case import Case
from rategraph.tools.report.records import read_record
from rategraph.tools.study.workers import Workers

from decks import fields_made
from studies import command, left_behind, noted, rows, sweep
from support import GRAPHS

pytestmark = pytest.mark.slow

STUDY = "graphs: [graph.yaml]\nmetrics: {moment: final(moment)}\n"
ENDING = """
    rig: rig.yaml
    duration: 5 s
    blocks:
      zero:  {type: Constant, value: [0 rad, 0 rad, 0 rad], rate: 20 Hz}
      servo: {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
      slow:  {type: Clock, rate: {period: 0.2 s, offset: 0.1 s}}
      fast:  {type: Clock, rate: 100 Hz}
      late:  {type: Compare, operator: ">", to: 0.6 s}
      alarm: {type: Warn, cause: it is late, remedy: hurry}
      end:   END
    wires: [zero -> servo, slow -> late -> end, late -> alarm]
    log: {slow: slow, fast: fast, late: late}
"""
WARNING = "graph.yaml:9: alarm: it is late (first at t = 0.7 s)\n  hurry"


def run(*options, graph="graph.yaml", code=0):
    result = CliRunner().invoke(app, ["run", str(graph), "--out", "log.h5", "--force", *options])
    assert result.exit_code == code, result.output
    return result


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_the_loop_is_closed_and_the_log_is_in_si_units_at_exact_times(rig):
    rig(
        "wind: {speed: 10 m/s, shear: 0.3}\n"
        "set: {OpenFAST: {DT_Out: 0.025}, controller: {Pitch: 0.125}}\n"
        "log: {moment: RootMyc1, pitch: [BldPitch1, BldPitch2], speed: RotSpeed}"
    )
    before = contents("deck")
    said = run("--duration", "2", "--set", "gain=2e-8", "--keep", "kept").stdout
    assert "simulated 2 s" in said
    assert contents("deck") == before
    log = read_log("log.h5")
    assert [(name, signal.unit) for name, signal in log.items()] == [
        *[("load", "N·m"), ("moment", "N·m"), ("pitch", "rad"), ("speed", "rad/s")]
    ]
    assert (log.info["outcome"], log.info["overrides"]) == ("completed", {"gain": "2e-8"})
    assert log["load"].time.tolist() == [n / 20 for n in range(40)]
    assert log["moment"].time.tolist() == [n / 40 for n in range(80)]
    pitch, loads = 0.0, []
    for now in log["load"].time:
        loads.append(1e6 * (1 + 0.3 * np.cos(now)) - 1e6 * pitch)
        pitch = 0.125 + 2e-8 * loads[-1]
    # The swap array has single precision.
    np.testing.assert_allclose(log["load"].values, loads, 2e-7)
    np.testing.assert_allclose(log["moment"].values[::2], loads, 2e-7)
    np.testing.assert_allclose(log["pitch"].values[-1], [pitch, 0.125], 2e-7)
    np.testing.assert_allclose(log["speed"].values, 1, 1e-8)
    assert log.info["deck"] == Case(plan(load("graph.yaml"), None, Problems()), 0).digest()
    assert '"BldPitch2"' in Path("kept/parts/structure.dat").read_text()


def test_the_shipped_baseline_runs_on_a_packages_deck_and_a_report_knows_its_rotor(rig):
    run("--duration", "8", "--seed", "3", graph=GRAPHS / "nrel5mw/baseline.yaml")
    log = read_log("log.h5")
    assert list(log)[1:] == [
        *("root_moment", "blade_pitch", "rotor_speed", "rotor_azimuth", "power", "tower_moment"),
        *("shaft_moment", "yaw_moment", "wind"),
    ]
    assert fields_made() == ["16 3"]
    assert (log["wind"].values == 16.3).all()
    np.testing.assert_allclose(log["blade_pitch"].values, 0.25, 1e-8)
    record = read_record(Path("log.h5"), "", dict.fromkeys(("loads", "pitch", "azimuth")))
    assert record.turns_per_second == pytest.approx(1 / (2 * np.pi))
    assert record.signals["loads"].values.shape == (320, 3)


def test_signals_keep_their_rate_and_type_and_a_stop_block_ends_the_run(rig, write):
    rig("wrap: none")
    write(ENDING.replace("END", "{type: Stop}"))
    result = run()
    assert "the run was ended by block end" in result.stdout
    log = read_log("log.h5")
    assert log["slow"].time.tolist() == log["slow"].values.tolist() == [0.1, 0.3, 0.5]
    assert log["fast"].time.tolist() == log["fast"].values.tolist() == [n / 20 for n in range(14)]
    assert (log["late"].values.dtype, log.info["outcome"]) == (bool, "ended by block end")

    assert f"warning: {WARNING}" in result.stderr
    assert [str(warning) for warning in warnings_in(log.info)] == [WARNING]
    write("graphs: [graph.yaml]\nmetrics: {last: max(fast)}", "study.yaml")
    sweep()
    assert "it is late" in Path("out/results.csv").read_text()


def test_a_stop_block_does_not_hide_an_earlier_nan(rig, write):
    rig("set: {OpenFAST: {Trouble: nan}}\nlog: {power: ServoDyn.GenPwr}")
    write(ENDING.replace("END", "{type: Stop}"))
    assert "stopped at t = 0.5 s: OpenFAST gave NaN or infinity for power" in run(code=3).stderr


def test_another_value_or_seed_reuses_the_graphs_machine_code(rig):
    run()
    first = read_log("log.h5")["load"].values
    with (
        mock.patch("rategraph.engine.codegen.LinkedProgram.module", side_effect=AssertionError),
        mock.patch("rategraph.tools.export.model.tunables", side_effect=AssertionError),
    ):
        run("--set", "gain=3e-8", "--seed", "1")
    # The stand-in's load falls by 1e6 N·m for each radian of pitch.
    second = read_log("log.h5")["load"].values
    assert first[1] - second[1] == pytest.approx(1e6 * 2e-8 * first[0], rel=1e-4)


def test_a_fault_of_the_graph_is_the_cause_and_its_warnings_still_come(rig, write):
    write(ENDING.replace("END", "{type: Trip, message: too late, start: 0.8 s}"))
    said = run(code=3).stderr
    assert said == f"warning: {WARNING}\nstopped at t = 0.9 s: block end tripped: too late\n"


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        ("abort", "OpenFAST failed (exit code 1)\n  | The blade has struck the tower."),
        ("crash", "OpenFAST failed (SIGSEGV)\n  | The blade has struck the tower."),
        ("quit", "OpenFAST ended early (exit code 0)"),
        ("nan", "OpenFAST gave NaN or infinity for power"),
    ],
)
def test_a_failed_run_gives_the_last_lines_and_keeps_the_log_so_far(rig, trouble, message):
    rig(f"set: {{OpenFAST: {{Trouble: {trouble}}}}}\nlog: {{power: ServoDyn.GenPwr}}")
    assert f"stopped at t = 0.5 s: {message}" in run(code=3).stderr
    log = read_log("log.h5")
    assert message in log.info["outcome"]
    # The wrapped controller counts its calls, and the stand-in gives that as the power in kW.
    assert (log["power"].values / 1000).tolist() == list(range(1, 41))
    assert len(log["load"].time) == 10
    assert left_behind() == {}


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (
            "log: {a: RotSped}",
            "6: OpenFAST has no output 'RotSped' here\n  did you mean 'RotSpeed'?",
        ),
        ("log: {a: GenPwr}", "for another module's output, write it like AeroDyn.GenPwr"),
        ("log: {a: TeetPya}", "6: OpenFAST has no output 'TeetPya'"),
        ("log: {a: [RotSpeed, Azimuth]}", "6: these outputs differ in unit: rpm, deg"),
        (
            "set: {ElastoDyn: {BldFile: gone}}",
            "could not start the simulation (exit code 1)\n  | The input file",
        ),
        ("set: {ServoDyn: {Ptch_Cntrl: 0}}", "set Ptch_Cntrl to 1"),
    ],
)
def test_what_only_openfast_can_refuse_gives_no_log(rig, more, message):
    rig(more)
    assert message in run(code=2).stderr
    assert not Path("log.h5").exists()


def test_a_field_is_made_once_even_if_two_want_it_and_never_kept_half_made(rig, tmp_path):
    def field(model, folder):
        rig(f"wind: {{speed: 9, turbulence: B}}\nset: {{TurbSim: {{TurbModel: {model}}}}}")
        recipe = Case(plan(load("graph.yaml"), None, Problems()), 0).recipe
        return lambda: wind.field(recipe, tmp_path / folder, None, lambda: None).read_text()

    with ThreadPoolExecutor(2) as pool:
        fields = [pool.submit(make) for make in [field("SLOW", "a"), field("SLOW", "b")]]
    assert [made.result() for made in fields] == ["9.0\n0.2\n"] * 2
    assert fields_made() == ["9 0"]
    rig("wind: {speed: 9, turbulence: B}\nset: {TurbSim: {TurbModel: OTHER}}")
    for _ in range(2):
        said = run(code=2).stderr
        assert "rig.yaml:6: TurbSim made no wind field (exit code 1)\n  | The turbulence" in said
    assert len(fields_made()) == 3


@pytest.mark.skipif(sys.platform != "linux", reason="this needs Linux's signals")
@pytest.mark.parametrize(
    ("ending", "more"),
    [
        (signal.SIGINT, "set: {OpenFAST: {Trouble: hang}}"),
        (signal.SIGTERM, "wind: {speed: 9, turbulence: B}\nset: {TurbSim: {TurbModel: HANG}}"),
        (signal.SIGKILL, "set: {OpenFAST: {Trouble: hang}}"),
    ],
    ids=["Ctrl-C", "SIGTERM", "SIGKILL"],
)
def test_no_process_or_scratch_folder_outlives_the_command(rig, ending, more):
    rig(more)
    code = "from rategraph.tools.cli import main; main()"
    with subprocess.Popen([sys.executable, "-c", code, "run", "graph.yaml", "--out=a.h5"]) as ours:
        while len(noted()) < 2:
            assert ours.poll() is None
            time.sleep(0.02)
        ours.send_signal(ending)
    assert left_behind() == {}
    if ending == signal.SIGINT:
        log = read_log("a.h5")
        assert (ours.returncode, log.info["outcome"]) == (130, "interrupted")
        assert len(log["load"].time) == 10


def test_a_study_shares_its_wind_fields_and_repeats_runs_when_the_deck_changes(rig, write):
    rig(
        "parameters: {speed: 10 m/s, pitch: 0.25}\n"
        "wind: {speed: $speed, turbulence: B, shear: 0}\n"
        "set: {controller: {Pitch: $pitch}}\nlog: {moment: RootMyc2}"
    )
    write(
        """
        graphs: {plain: graph.yaml, other: {file: graph.yaml, set: {rig.pitch: 0.5}}}
        seeds: [1, 2]
        grid: {rig.speed: [20 m/s]}
        metrics: {moment: final(moment) / 1000}
        """,
        "study.yaml",
    )
    assert sweep() == 4
    assert [float(row["moment"]) for row in rows()] == [1760, 1770, 1510, 1520]
    assert sorted(fields_made()) == ["20 1", "20 2"]
    write("not a part of the deck", "deck/main/notes.txt")
    assert sweep() == 0
    write("8  Mass", "deck/parts/blades/blade.dat")
    assert sweep() == 4
    assert len(fields_made()) == 2


def test_a_study_notices_a_changed_package_or_program(rig, write, stand_in_package):
    write(
        f"graphs: [{GRAPHS / 'nrel5mw/baseline.yaml'}]\nduration: 1 s\nmetrics: {{w: max(wind)}}",
        "study.yaml",
    )
    assert (sweep(), sweep()) == (1, 0)
    for path in (Path("bin/openfast"), next(stand_in_package.rglob("blade.dat"))):
        path.write_text(path.read_text() + "\n")
        assert sweep() == 1
    assert rows()[0]["w"] == "16.0"
    shutil.rmtree("out")
    newer = mock.patch("rategraph.tools.study.sweep.package_versions", return_value={"rosco": "9"})
    with newer, pytest.raises(RunFault):
        sweep()
    assert "this worker has rosco 0, but the sweep was started with 9" in rows()[0]["reason"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("changes: [{at: 0.5 s, set: {gain: 0}}]", "cannot be changed during a run in OpenFAST"),
        ("grid: {rig.idle: [1, 2]}", "varying rig.idle changes no block"),
        ("traces: {a: {formula: momnet, over: 0.1 s}}", "did you mean 'moment'?"),
    ],
)
def test_a_study_that_cannot_work_is_refused(rig, write, keys, message):
    rig("parameters: {idle: 1}\nlog: {moment: RootMyc1}")
    write(STUDY + keys, "study.yaml")
    with pytest.raises(GraphError, match=re.escape(message)):
        sweep()


def test_on_a_cluster_the_deck_travels_and_a_run_that_is_stopped_ends_openfast(
    rig, write, monkeypatch
):
    def perform(self, job, bundle, time_limit, stop_check, usual=Workers.perform):
        shutil.rmtree("deck", ignore_errors=True)
        # This ends a run as a time limit does, but only once it hangs, in a second process.
        stuck = len(noted()) + 2
        return usual(self, job, bundle, None, lambda _: "stuck" if len(noted()) == stuck else "")

    monkeypatch.setattr(Workers, "perform", perform)
    for slow in ("write_study_report", "FirstRuns"):
        monkeypatch.setattr(f"rategraph.tools.study.command.{slow}", mock.MagicMock())
    rig("parameters: {does: none}\nset: {OpenFAST: {Trouble: $does}}\nlog: {moment: RootMyc2}")
    write(STUDY + "grid: {rig.does: [none, hang]}", "study.yaml")
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        assert command("--cluster", cluster.scheduler_address).exit_code == 0
    assert [(row["moment"], row["reason"]) for row in rows()] == [("550000.0", ""), ("", "stuck")]
    assert left_behind() == {}
