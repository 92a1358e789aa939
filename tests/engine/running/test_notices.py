"""The Notice field and the Warn block, and how their warnings reach the user."""

import signal
import warnings
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rategraph.blocks import Warn
from rategraph.engine import (
    Block,
    Derived,
    Input,
    Notice,
    Output,
    Parameter,
    RunFault,
    RunWarning,
    Simulation,
    State,
    load,
    read_log,
)
from rategraph.engine.testing import run_block
from rategraph.tools.cli import app

from studies import rows, sweep

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Teller(Block):
    """Its input is its code."""

    compiled = False
    needed = Parameter(0.02)
    label = Parameter("the {fit}")
    u = Input(shape=())
    y = Output(optional=True)
    fit = State(initial=0.0123)
    ticks = State(dtype=int)
    trouble = Notice(
        {
            1: ("{label} is {fit:.1%} of {needed} after {ticks} ticks", "raise {{it}}"),
            2: ("no model", ""),
        },
        follows={2: "u"},
    )

    def output(self):
        self.y = self.u

    def update(self):
        self.trouble, self.ticks = self.u, self.ticks + 1


class Interrupter(Block):
    compiled = False
    u = Input(shape=())

    def update(self):
        signal.raise_signal(signal.SIGINT)


GRAPH = """
    rates: {r: 100 Hz}
    duration: 0.05 s
    parameters: {code: 1, most: 9}
    blocks:
      teller: {type: Teller}
      code:   {type: Constant, value: $code}
      clock:  {type: Clock}
      trip:   {type: Trip, above: $most}
    wires: [code -> teller, clock -> trip]
    log: {y: teller}
"""
CAUSE = "the {fit} is 1.2% of 0.02 after 5 ticks"
WARNING = RunWarning("teller", "trouble", 1, CAUSE, "raise {it}", "graph.yaml:5")


@pytest.fixture
def simulation(write):
    def simulation(text=GRAPH, rig=None, **overrides):
        graph = load(write(text), overrides, blocks=[Teller, Interrupter])
        return Simulation(graph, rig, interpret=True)

    return simulation


def test_the_code_that_stands_at_the_end_is_a_warning_with_the_fields_filled_in(simulation):
    running = simulation()
    with pytest.warns(UserWarning, match="teller") as caught:
        running.run()
    assert [(str(w.message), w.filename) for w in caught] == [
        (f"graph.yaml:5: teller: {CAUSE}\n  raise {{it}}", __file__)
    ]
    assert running.warnings == (WARNING,)
    running.set({"code": 0})
    assert running.run().info["warnings"] == []
    assert running.warnings == ()


def test_a_program_that_makes_errors_of_warnings_still_gets_its_log(simulation):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        assert len(simulation().run()["y"].values) == 5
    assert CAUSE in str(caught[0].message)


def test_a_program_that_steps_the_graph_can_ask_at_any_time(simulation):
    hosted = simulation(GRAPH.replace("Constant, value: $code", "DaqIn, channels: [c]"), "host")
    found = []
    for code in (0, 2, 7):
        hosted.step({"c": code})
        found.append([warning.cause for warning in hosted.warnings])
    assert found == [[], ["no model"], ["its `trouble` is 7, a code that has no message"]]
    hosted.reset()
    assert hosted.warnings == ()


@pytest.mark.parametrize(
    ("name", "realtime"),
    [("a.h5", False), ("a.mat", False), pytest.param("a.h5", True, marks=pytest.mark.slow)],
)
def test_a_log_keeps_the_warnings_even_after_a_fault(simulation, name, realtime):
    with pytest.raises(RunFault):
        simulation(most=0.045).run(1, out=name, realtime=realtime)
    assert read_log(name).info["warnings"] == [vars(WARNING)]


def test_ctrl_c_still_gives_the_warning(simulation):
    text = GRAPH.replace("Trip, above: $most", "Interrupter")
    with pytest.warns(UserWarning, match="after 1 ticks"), pytest.raises(KeyboardInterrupt):
        simulation(text).run(out="a.h5")
    assert read_log("a.h5").info["warnings"][0]["code"] == 1


@pytest.mark.parametrize(
    ("first", "second", "heard"),
    [(1, 2, ["a"]), (1, 1, ["b"]), (0, 2, ["b"]), (1, 0, ["a"])],
)
def test_of_two_blocks_with_one_cause_only_one_speaks(write, first, second, heard):
    class Feeder(Teller):
        def output(self):
            self.y = second

    text = f"""
        rates: {{r: 1 Hz}}
        blocks:
          code: {{type: Constant, value: {first}}}
          a: {{type: Feeder}}
          b: {{type: Teller}}
        wires: [code -> a -> b]
    """
    running = Simulation(load(write(text), blocks=[Feeder, Teller]), interpret=True)
    running.run(1)
    assert [warning.block for warning in running.warnings] == heard


@pytest.mark.parametrize(
    ("wires", "heard"),
    [
        ("[one -> a, a -> b.u, a -> b.v]", ["a"]),
        ("[b -> a, a -> b.u, one -> b.v]", ["a", "b"]),
    ],
    ids=["two inputs from one block", "a feedback loop"],
)
def test_two_blocks_never_silence_each_other(write, wires, heard):
    class Follower(Block):
        compiled = False
        u = Input(shape=(), feedthrough=False)
        y = Output(shape=(), optional=True)
        trouble = Notice({1: ("no model", "")}, follows={1: "u"})

        def output(self):
            self.y, self.trouble = 0.0, 1

    class Double(Follower):
        v = Input(shape=())
        trouble = Notice({1: ("no model", ""), 2: ("no gain", "")}, follows={1: "u", 2: "v"})

    blocks = "{one: {type: Constant, value: 1}, a: {type: Follower}, b: {type: Double}}"
    text = f"rates: {{r: 1 Hz}}\nblocks: {blocks}\nwires: {wires}"
    running = Simulation(load(write(text), blocks=[Follower, Double]), interpret=True)
    running.run(1)
    assert sorted(warning.block for warning in running.warnings) == heard


@pytest.mark.parametrize(
    ("messages", "follows", "complaint"),
    [
        ({1: ("{fti}", "")}, None, "Bad.trouble: {fti} is not a field; did you mean 'fit'"),
        ({1: ("x", "{u}")}, None, "{u} may hold several values"),
        ({1: ("{maybe}", "")}, None, "may have no value"),
        ({1: ("{word:.1f}", "")}, None, "text without a format"),
        ({1: ("{fit:>9}", "")}, None, "cannot show {fit:>9}"),
        ({1: ("{fit.real}", "")}, None, "a field's name alone"),
        ({1: ("a { b", "")}, None, "stray brace"),
        ({0: ("x", "")}, None, "from 1 on"),
        ({1: "just a cause"}, None, "the remedy"),
        ({1: ("x", "")}, {2: "u"}, "the code 2, but no message"),
        ({1: ("x", "")}, {1: "fit"}, "follows no input 'fit'"),
    ],
)
def test_a_faulty_notice_is_refused_when_its_class_is_declared(messages, follows, complaint):
    fields = {"u": Input(), "fit": State(), "maybe": Parameter(None), "word": Parameter("a")}
    with pytest.raises(TypeError) as caught:
        type("Bad", (Block,), fields | {"trouble": Notice(messages, follows=follows)})
    assert complaint in str(caught.value)


def test_a_quoted_constant_that_turns_out_to_be_a_vector_is_refused(refused):
    class Wide(Block):
        gains = Derived()
        trouble = Notice({1: ("{gains}", "")})

        def prepare(self):
            self.gains = [1.0, 2.0]

    assert "must then be one number" in refused(
        "blocks: {w: {type: Wide, rate: 1 Hz}}", blocks=[Wide]
    )


@pytest.mark.parametrize(
    ("settings", "u", "said"),
    [
        ({}, [0, 1, 0, 1], "hot (first at t = 1 s)"),
        ({}, [0, 0], None),
        ({"delay": 1}, [1, 0, 1, 1, 0], "hot (first at t = 3 s)"),
        ({"start": 2}, [1, 1, 0], None),
        ({"when": "never"}, [0, 0], "hot"),
        ({"when": "never"}, [0, 1, 0], None),
        ({"when": "at_end"}, [1, 0, 1, 1], "hot (since t = 2 s)"),
        ({"when": "at_end"}, [1, 1, 0], None),
    ],
)
def test_warn_judges_its_input_as_told(recwarn, settings, u, said):
    run_block(Warn(cause="hot", remedy="cool it", **settings), u=u, interpret=True)
    expected = [f"run_block: Warn: {said}\n  cool it"] if said else []
    assert [str(warning.message) for warning in recwarn] == expected


WARNS = r"""
    rates: {r: 10 Hz}
    duration: 1 s
    parameters: {at: 0.5 s}
    blocks:
      late: {type: Step, time: $at, before: false, after: true}
      warn: {type: Warn, cause: "<b>{t} %s [red]\e[2J", remedy: "wait\nlonger"}
      time: {type: Clock}
    wires: [late -> warn]
    log: {y: time}
"""
SAID = "graph.yaml:6: warn: <b>{t} %s [red] [2J (first at t = 0.5 s)\n  wait longer"


def command(*words):
    return CliRunner().invoke(app, list(words))


@pytest.mark.slow
def test_a_users_text_ends_the_run_and_stays_text_in_the_report_and_the_diagram(write):
    write(WARNS)
    result = command("run", "graph.yaml", "--out", "a.h5")
    assert (result.exit_code, result.stderr) == (0, f"warning: {SAID}\n")
    assert command("report", "a.h5", "--out", "a.html").exit_code == 0
    assert SAID.replace("<b>", "&lt;b&gt;") in Path("a.html").read_text("utf-8")
    assert "&lt;b&gt;{t}" in load("graph.yaml")._repr_svg_()


@pytest.mark.slow
def test_a_sweep_groups_the_warnings_and_keeps_them_with_the_runs(write, capsys):
    write(WARNS)
    keys = "metrics: {m: mean(y)}\ngrid: {at: [0.5 s, 0.7 s, 5 s]}\nseeds: [0, 1]"
    write(f"graphs: [graph.yaml]\n{keys}", "study.yaml")
    for made in (6, 0):
        assert sweep() == made
        said = capsys.readouterr().err
        assert said.startswith("warning: in 4 of 6 runs of graph (such as at")
        assert said.endswith(f"seed 0):\n  {SAID}\n")
        assert said.count("warning") == 1
        assert [row["warnings"][-21:] for row in rows()[::2]] == [
            "= 0.5 s); wait longer",
            "= 0.7 s); wait longer",
            "",
        ]


@pytest.mark.slow
def test_a_yaml_case_lists_just_the_warnings_that_it_expects(write):
    text = """
        block: Warn
        parameters: {cause: too hot}
        cases:
          warns: {inputs: {u: [true]}, warnings: [hot]}
          quiet: {inputs: {u: [false]}, warnings: []}
          missing: {inputs: {u: [false]}, warnings: [hot]}
          surprise: {inputs: {u: [true]}, warnings: []}
    """
    output = command("test", str(write(text, "test_it.yaml"))).output
    assert "test_it.yaml:6: there was no warning with 'hot'" in output
    assert "test_it.yaml:7: this warning was not expected: Warn: too hot" in output
    assert "2 passed" in output


def test_the_catalogue_lists_a_blocks_warnings():
    assert "the fit reached {lowest_fit:.2%}" in command("blocks", "MarkovIdentifier").output
