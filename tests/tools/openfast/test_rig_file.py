"""What an OpenFAST rig makes of its deck, and the mistakes that are found without a run."""

import math
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rategraph.engine import GraphError, Simulation, load
from rategraph.engine.planning import plan
from rategraph.engine.problems import Problems
from rategraph.tools.cli import app
from rategraph.tools.openfast.case import Case
from rategraph.tools.openfast.deck import Deck
from rategraph.tools.openfast.input_file import InputFile

from support import GRAPHS

BASELINE = GRAPHS / "nrel5mw/baseline.yaml"


def case(graph="graph.yaml", rig=None, seed=0, **overrides):
    overrides = {f"rig.{name}": value for name, value in overrides.items()}
    return Case(plan(load(graph, overrides), rig, Problems()), seed)


def rategraph(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.mark.parametrize(
    ("line", "name", "value", "changed"),
    [
        ("  60   TMax  - s", "tmax", 7.0, "  7   TMax  - s"),
        ("0.1\tDT\t- s\r", "DT", 1e-8, "1e-08\tDT\t- s\r"),
        ("30,  60   LinTimes - s", "LinTimes", (1.0, 2.5), "1  2.5   LinTimes - s"),
        ("-1.D+3  0. ! IPC_KI\t\t- gain", "IPC_KI", (0.5, 0.0), "0.5  0 ! IPC_KI\t\t- gain"),
        ("default DT_Out - s", "DT_Out", 0.05, "0.05 DT_Out - s"),
        ("F  Echo - flag", "Echo", True, "True  Echo - flag"),
        ('"a b.dat"  EDFile - the DT', "EDFile", "c.dat", '"c.dat"  EDFile - the DT'),
        ("1  NumTabs  ! tables", "NumTabs", 2.0, "2  NumTabs  ! tables"),
        (
            "0 Cone(1) -\n0 Cone(2) -\n0 ConeF(1) -",
            "Cone",
            3.0,
            "3 Cone(1) -\n3 Cone(2) -\n0 ConeF(1) -",
        ),
        ("0 Cone(1) -\n0 Cone(2) -", "Cone", (3.0, 4.0), "3 Cone(1) -\n4 Cone(2) -"),
        ("0 Cone(1) -\n0 Cone(2) -", "Cone(2)", 3.0, "0 Cone(1) -\n3 Cone(2) -"),
        (
            "Small DT in the title\n! 4 DT -\n1 DT -",
            "DT",
            2.0,
            "Small DT in the title\n! 4 DT -\n2 DT -",
        ),
    ],
)
def test_only_the_value_of_an_entry_changes(line, name, value, changed):
    file = InputFile(Path("a.dat"), b"caf\xe9 \xb0\n" + line.encode() + b"\n")
    file.set(name, value)
    assert file.content == b"caf\xe9 \xb0\n" + changed.encode() + b"\n"


def test_the_copy_has_what_the_deck_leads_to_and_leads_nowhere_else(write, tmp_path):
    far = write("1  Depth", "elsewhere/sea.dat")
    write(f'"{far}"  SeaFile\nlink/foil.dat  Foil -\n"hull/body"  PotFile', "deck/main.fst")
    write('@"shape.txt"  Coordinates\n"..\\common.dat"  Common', "store/foils/foil.dat")
    for name in ("store/foils/shape.txt", "store/common.dat", "deck/hull/body.1", "deck/old.out"):
        write(name, name)
    Path("deck/link").symlink_to(tmp_path / "store/foils")
    Deck(tmp_path / "deck/main.fst").copy_to(Path("copy"))
    copied = {p.relative_to("copy").as_posix() for p in Path("copy").rglob("*") if p.is_file()}
    inside = ("main.fst", "link/foil.dat", "link/shape.txt", "common.dat", "hull/body.1")
    assert copied == {"elsewhere/sea.dat", *(f"deck/{name}" for name in inside)}
    assert Path("copy/deck/common.dat").read_text() == "store/common.dat"
    assert Path("copy/deck/main.fst").read_text().startswith('"../elsewhere/sea.dat"')


def test_a_title_that_starts_with_end_does_not_end_the_outputs():
    file = InputFile(Path("a.dat"), b'---\nEnd of life\n  OutList - next\n"Azimuth"\nEND\n')
    file.add_output("RotSpeed")
    assert file.outputs() == ["Azimuth", "RotSpeed"]


def test_a_file_without_quotes_or_a_suffix_is_copied_with_its_changes(write, tmp_path):
    write(f"{write('1  Mass', 'far/tower')}  TwrFile - a name\nservo.5  ServoFile", "main.fst")
    write("5  PCMode", "servo.5")
    deck = Deck(tmp_path / "main.fst")
    deck.follow(deck.main, "TwrFile").set("Mass", 2.0)
    deck.copy_to(Path("copy"))
    copy = Deck(tmp_path / "copy/main.fst")
    assert copy.follow(copy.main, "TwrFile").value("Mass") == "2"
    assert copy.module("ServoDyn").value("PCMode") == "5"


def test_beamdyn_is_changed_for_every_blade_and_only_if_it_is_used(rig, write):
    main = Path("deck/main/turbine.fst")
    names = "".join(f'"beam{n}.dat"  BDBldFile({n})\n' for n in (1, 2, 3))
    main.write_text(f"{main.read_text()}1  CompElast\n{names}")
    beams = [write("5  order_elem", f"deck/main/beam{n}.dat") for n in (1, 2)]
    rig("set: {BeamDyn: {order_elem: 7}}")
    with pytest.raises(GraphError, match="CompElast is not 2, so BeamDyn's file would be ignored"):
        case()
    rig("set: {BeamDyn: {order_elem: 7}, OpenFAST: {CompElast: 2}}")
    deck = case().deck
    assert [deck.open(beam).value("order_elem") for beam in beams] == ["7", "7"]


def test_a_change_to_a_file_that_another_change_replaces_is_refused(rig, write):
    write(Path("deck/parts/structure.dat").read_text(), "deck/parts/other.dat")
    rig("set: {turbine.fst: {EDFile: ../parts/other.dat}, ElastoDyn: {TipRad: 60}}")
    with pytest.raises(GraphError, match="is changed, but a later change puts another"):
        case()


def test_a_brake_that_servodyn_would_ignore_is_refused(rig):
    Path("rig.yaml").write_text(Path("rig.yaml").read_text().replace("record: 44", "record: 36"))
    with pytest.raises(GraphError, match="HSSBrMode is not 5, so record 36 would be ignored"):
        case()


@pytest.mark.parametrize("name", ["main/turbine.fst", "parts/structure.dat"])
def test_a_deck_in_utf_16_is_refused_as_that(rig, name):
    (path := Path("deck", name)).write_text(path.read_text(), "utf-16")
    with pytest.raises(GraphError, match="is saved as UTF-16"):
        case()


def test_values_are_set_by_module_or_file_and_may_follow_the_wind(rig, write):
    write(Path("deck/main/pitch.in").read_text(), "deck/main/other.in")
    rig(
        "parameters: {angle: 90 deg}\nwind: {speed: 36 km/h}\nset:\n"
        "  controller: {IPC_aziOffset: [$angle / (1 rad), 0]}\n"
        "  ServoDyn: {DLL_InFile: other.in}\n"
        "  ElastoDyn: {BlPitch: {8 m/s: 1, 16 m/s: 9}, RotSpeed: {3 m/s: 5, 4 m/s: 6}}\n"
        "  blades/blade.dat: {mass: 8}"
    )
    deck = case().deck
    assert deck.open(Path("deck/main/other.in").absolute()).value("IPC_aziOffset") == (
        f"{math.pi / 2}  0"
    )
    structure, inflow = deck.module("ElastoDyn"), deck.module("InflowWind")
    assert [structure.value(name) for name in ("BlPitch(3)", "RotSpeed")] == ["3", "6"]
    assert deck.follow(structure, "BldFile").value("Mass") == "8"
    # The hub is 77 m + 1 m + 4 m · sin 30° high.
    assert [inflow.number(name) for name in ("HWindSpeed", "RefHt")] == [10, 80]


def test_turbsims_input_comes_from_the_deck_or_from_the_users_file(rig, write):
    rig("wind: {speed: 12 m/s, turbulence: A}\nset: {TurbSim: {IEC_WindType: 1ETM}}")
    ours = case(seed=5).recipe.main
    expected = {"RandSeed1": "5", "URef": "12", "IECturbc": "A", "PLExp": "0.2", "HubHt": "80"}
    expected |= {"GridWidth": "115", "NumGrid_Y": "15", "IEC_WindType": "1ETM"}
    assert {name: ours.value(name) for name in expected} == expected
    # TurbSim 2 counts lines: the seed is on the 5th, and the speed on the 40th.
    lines = ours.text.splitlines()
    assert (lines[4].split()[1], lines[39].split()[1]) == ("RandSeed1", "URef")
    assert case(**{"wind.turbulence": "steady"}).recipe is None

    mine = ours.text.replace("15  NumGrid_Y", "31  NumGrid_Y").replace("80  RefHt", "10  RefHt")
    write(mine, "mine.inp")
    rig("wind: {speed: 9 m/s, seed: 7, turbsim: mine.inp}\nset: {TurbSim: {InCDec1: [12, 0.5]}}")
    theirs = case(seed=5).recipe.main
    expected |= {"RandSeed1": "7", "URef": "9", "NumGrid_Y": "31", "RefHt": "80"}
    assert '"12 0.5"  InCDec1' in theirs.text
    assert {name: theirs.value(name) for name in expected} == expected


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (
            "set: {ServoDyn: {BPCutof: 1}}",
            "servo.dat has no entry 'BPCutof'; did you mean 'BPCutoff'?",
        ),
        ("set: {ServoDin: {BPCutoff: 1}}", "no file 'ServoDin'; did you mean 'ServoDyn'?"),
        ("set: {AeroDyn: {UA_Mod: 1}}", "AeroFile in turbine.fst names it"),
        ("set: {ElastoDyn: {BlPitch: 12 deg}}", "a deck takes a bare number"),
        ("set: {ElastoDyn: {BlPitch: twelve}}", 'BlPitch is a number, not "twelve"'),
        ("set: {ElastoDyn: {BlPitch: $pich}}", "unknown parameter $pich"),
        ("set: {ElastoDyn: {BlPitch: {9 m/s: 1}}}", "needs the rig's `wind`"),
        ("set: {ElastoDyn: {BlPitch: {9: 1, 8: 2}}}\nwind: {speed: 9}", "wind speeds must rise"),
        ("set: {ElastoDyn: {BlPitch: [1, 2]}}", "a list of 2 does not fit BlPitch(1), BlPitch(2)"),
        ("set: {controller: {Pitch: 1}}\nwrap: none", "no controller is wrapped"),
        ("wrap: /", "there is no file"),
        ("set: {controller: {IPC_KI: 1e-8}}", "IPC_KI holds 2 numbers"),
        ("set: {OpenFAST: {TabDelim: fast}}", 'TabDelim is true or false, not "fast"'),
        ("set: {OpenFAST: {Trouble: 'a\" b'}}", "cannot hold a quotation mark"),
        ("set: {OpenFAST: {TMax: 5}}", "TMax cannot be set here\n  give the run a duration"),
        ("set: {InflowWind: {HWindSpeed: 5}}\nwind: {speed: 9}", "follows from the rig's `wind`"),
        ("set: {TurbSim: {URef: 5}}", "TurbSim is not run"),
        ("wind: {speed: 9, seed: random}", "or  run  for the run's seed"),
        ("wind: {speed: 9 m}", "cannot be used as m/s"),
        ("wind: {speeed: 9 m/s}", "did you mean 'speed'?"),
        ("wind: {speed: 9, turbulence: stedy}", "did you mean 'steady'?"),
        ("wind: {speed: 9, turbulence: B, length: 0.5 s}", "the wind field lasts 0.5 s"),
        ("wind: {speed: 9, turbsim: gone.inp}", "there is no file gone.inp"),
        ("wrap: deck/main/colective.so", "did you mean 'collective.so'?"),
        ("wrap: {package: no-such-package, file: a.so}", "pip install no-such-package"),
        ("wrap: {file: a.so}", "{package: NAME, file: PATH}"),
        ("files: [gone]", "there is no file gone"),
        ("log: {load: RootMyc1}", "the graph logs a signal of this name too"),
        ("log: {power: ServoDin.GenPwr}", "did you mean 'ServoDyn'?"),
        ("log: {power: 'Gen\"Pwr'}", "cannot be the name of an output"),
        ("log: {power: []}", "power names no output"),
        ("sett: {}", "no key 'sett'; did you mean 'set'?"),
    ],
)
def test_a_mistake_in_the_rig_is_refused_with_its_line(rig, more, message):
    rig(more)
    result = rategraph("check", "graph.yaml")
    assert (result.exit_code, result.stderr[:11]) == (2, "rig.yaml:6:"), result.output
    assert message in result.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("ServoDyn: {PCMode: 0}", "record 42 would be ignored\n  under `set`, write  ServoDyn: {"),
        ("OpenFAST: {CompServo: 0}", "no controller is run"),
        ("OpenFAST: {CompInflow: 0}", "the rig's wind would be ignored"),
        ("OpenFAST: {DT: 0.02}", "time step of 0.02 s does not divide the graph's 0.05 s"),
        ("ServoDyn: {DLL_DT: 0.1}", "time step of 0.1 s does not divide"),
        ("OpenFAST: {DT_Out: 0.02}", "is no multiple of DT"),
        ("OpenFAST: {ServoFile: serve.dat}", "did you mean 'servo.dat'?"),
    ],
)
def test_a_deck_that_would_not_heed_the_graph_is_refused(rig, changes, message):
    rig(f"wind: {{speed: 9}}\nset: {{{changes}}}")
    assert message in rategraph("check", "graph.yaml").stderr


def test_a_missing_program_stops_a_run_but_only_warns_in_a_check(rig, monkeypatch):
    rig("wind: {speed: 9, turbulence: B}")
    assert rategraph("check", "graph.yaml").stderr == ""
    monkeypatch.setenv("PATH", "")
    checked, run = (rategraph(command, "graph.yaml") for command in ("check", "run"))
    assert (checked.exit_code, run.exit_code) == (0, 2)
    for name in ("openfast", "turbsim"):
        assert f"warning: there is no program {name}" in checked.stderr
        assert f"put the folder that has {name} on the PATH" in run.stderr


def test_what_needs_the_engine_to_step_the_graph_is_refused(rig):
    for option in ("--scope", "--realtime", "--interpret", "--emulate", "--final=a.npz"):
        said = rategraph("run", "graph.yaml", option).stderr
        assert f"{option.partition('=')[0]}: this does not work on an OpenFAST rig" in said
    assert "is not an empty folder" in rategraph("run", "graph.yaml", "--keep", "deck").stderr
    assert "only an OpenFAST rig" in rategraph("run", GRAPHS / "cipc.yaml", "--keep", "a").stderr
    assert "has no devices" in rategraph("probe", "rig.yaml").stderr
    with pytest.raises(GraphError, match="TurbSim takes a seed from 0"):
        case(BASELINE, seed=2**31)
    with pytest.raises(GraphError, match="cannot be stepped from Python"):
        Simulation(load("graph.yaml"))


@pytest.mark.parametrize(("name", "pitch"), [("nrel5mw", 17.5), ("nrel2p8", 21.5)])
def test_a_shipped_rig_has_the_wrapped_ipc_off_unless_asked(rig, name, pitch):
    def controller(**overrides):
        deck = case(BASELINE, GRAPHS / f"rigs/{name}.yaml", wind_speed=20, **overrides).deck
        assert deck.module("ElastoDyn").number("BlPitch") == pitch
        assert deck.module("ServoDyn").number("BPCutoff") == 1
        file = deck.follow(deck.module("ServoDyn"), "DLL_InFile")
        return [file.value(f"IPC_{entry}") for entry in ("ControlMode", "KI", "KP", "aziOffset")]

    assert controller() == ["0", "0  0", "0  0", "0  0"]
    tuned = controller(ipc_mode=2, ipc_ki_1p=1e-8, ipc_kp_2p=3e-9, ipc_offset_2p="180 deg")
    assert tuned == ["2", "1e-08  0", "0  3e-09", f"0  {math.pi}"]


@pytest.mark.slow
def test_an_export_and_a_diagram_need_no_deck(rig):
    Path("deck").rename("gone")
    assert "there is no file deck/main/turbine.fst" in rategraph("check", "graph.yaml").stderr
    exported = rategraph("export", "graph.yaml", "--rig=rig.yaml", "--format=discon", "--out=a.so")
    assert (exported.exit_code, Path("a.so").exists()) == (0, True)
    assert rategraph("draw", "graph.yaml", "--with-rig", "--out", "a.svg").exit_code == 0
    assert ">turbine.fst<" in Path("a.svg").read_text()
