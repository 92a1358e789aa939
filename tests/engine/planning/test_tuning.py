"""Parameters that change during a run, files that extend others, and reading any signal."""

import numpy as np
import pytest
from scipy import signal

from rategraph.engine import GraphError, Simulation, load

from support import GRAPHS, RUNNABLE

TEXT = """
    rates: {r: $hertz}
    parameters: {hertz: 100 Hz, level: 1, k: 2, start: 0, idle: 1, lag: 2, cutoff: 5 Hz}
    blocks:
      level:  {type: Constant, value: $level}
      gain:   {type: Gain, gain: $k}
      total:  {type: Integrator}
      first:  {type: UnitDelay, initial: $start}
      late:   {type: Delay, samples: $lag}
      noise:  {type: Noise}
      filter: {type: Butterworth, order: 2, cutoff: $cutoff}
    wires: [level -> gain -> total -> first -> late, noise -> filter]
    log: {total: total, noise: noise, filter: filter}
"""


@pytest.mark.parametrize("interpret", [False, True])
def test_a_change_lands_between_two_ticks_and_keeps_the_state(write, interpret):
    simulation = Simulation(load(write(TEXT)), interpret=interpret)
    first = simulation.run(1)
    simulation.set({"level": 3, "gain.gain": -1})
    log = simulation.run(1)
    np.testing.assert_allclose(log["total"].values, 2 - 3 * np.arange(100) / 100, atol=1e-12)
    assert log.info["changes"] == [
        {"tick": 100, "time": "1", "set": {"level": "3", "gain.gain": "-1"}}
    ]
    assert simulation.value("gain") == -3
    simulation.reset()
    assert (simulation.run(1)["total"].values == first["total"].values).all()


def test_derived_values_are_worked_out_again(write):
    simulation = Simulation(load(write(TEXT)))
    simulation.run(1)
    simulation.set({"cutoff": "20 Hz"})
    after = simulation.run(2)
    expected = signal.sosfilt(signal.butter(2, 20, fs=100, output="sos"), after["noise"].values)
    np.testing.assert_allclose(after["filter"].values[100:], expected[100:], atol=1e-12)


@pytest.mark.parametrize(
    ("block", "name", "value"),
    [
        ("{type: Butterworth, cutoff: 5 Hz, order: 4}", "cutoff", 1),
        ("{type: Butterworth, cutoff: 5 Hz, order: 3, band: highpass}", "cutoff", 30),
        ("{type: Notch, frequency: 5 Hz}", "frequency", 1),
        ("{type: TransferFunction, num: [1], den: [0.1, 1], domain: s}", "den", [2, 1]),
    ],
)
def test_a_filter_at_rest_stays_there_when_it_is_tuned(write, block, name, value):
    text = f"blocks: {{u: {{type: Step, time: 0, rate: 100 Hz}}, b: {block}}}\nwires: u -> b"
    simulation = Simulation(load(write(text + "\nlog: {y: b}")))
    level = simulation.run(10)["y"].values[-1]
    simulation.set({f"b.{name}": value})
    np.testing.assert_allclose(simulation.run(5)["y"].values, level, atol=1e-9)


def test_a_denominator_that_would_ring_is_fixed():
    with pytest.raises(GraphError, match=r"rig.bending.den is fixed"):
        Simulation(load(GRAPHS / "cipc.yaml")).set({"rig.flap_damping": 0.5})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"k": 5, "cutoff": "80 Hz"}, "Nyquist"),
        ({"cutoff": "3 m"}, "cannot replace one in Hz"),
        ({"kk": 1}, "no parameter 'kk'; did you mean 'k'"),
        ({"lag": 3}, "late.samples is fixed"),
        ({"level": [1, 2]}, "would change its size"),
        ({"hertz": "50 Hz"}, "another rate"),
        ({"start": 1}, "only sets the state that a run starts from"),
        ({"idle": 2}, "would change no block"),
    ],
)
def test_a_refused_change_leaves_the_run_untouched(write, values, message):
    simulation, twin = (Simulation(load(write(TEXT))) for _ in range(2))
    simulation.run(1), twin.run(1)
    with pytest.raises(GraphError, match=message):
        simulation.set(values)
    simulation.set({"level": 2}), twin.set({"level": 2})
    ours, theirs = simulation.run(1), twin.run(1)
    assert all((ours[name].values == theirs[name].values).all() for name in ours)


def test_edits_to_the_files_do_not_slip_in_with_a_change(write):
    np.savez(write("").with_name("gains.npz"), k=2.0)
    simulation = Simulation(load(write(TEXT.replace("k: 2", "k: {file: gains.npz}"))))
    write(TEXT.replace("k: 2", "k: 9"))
    simulation.set({"level": 4})
    simulation.run(0.01)
    assert simulation.value("gain") == 8
    np.savez("gains.npz", k=[[7.0]])
    with pytest.raises(GraphError, match="has been edited since the run began"):
        simulation.set({"level": 5})


@pytest.mark.slow
@pytest.mark.parametrize("path", RUNNABLE, ids=lambda p: p.name)
def test_setting_nothing_new_changes_nothing(path):
    simulation, twin = Simulation(load(path)), Simulation(load(path))
    simulation.run(0.1), twin.run(0.1)
    simulation.set({})
    ours, theirs = simulation.run(0.1), twin.run(0.1)
    assert all((ours[name].values == theirs[name].values).all() for name in ours)


def test_a_file_extends_its_base(write, simulate):
    write(TEXT, "parts/base.yaml")
    log = simulate(
        """
        base: parts/base.yaml
        parameters: {k: 3, more: 10}
        blocks: {extra: {type: Gain, gain: $more}}
        wires: [gain -> extra -> total]
        log: {extra: extra}
        """,
        1,
    )
    assert log["extra"].values[0] == 30
    assert log["total"].values[-1] == pytest.approx(30 * 0.99)
    assert set(log.info["files"]) == {"graph.yaml", "parts/base.yaml"}


def test_a_faulty_base_is_refused(write, refused):
    write(TEXT, "base.yaml")
    assert "graph.yaml:2: base.yaml has no parameter 'levl'" in refused(
        "base: base.yaml\nparameters: {levl: 2}"
    )
    assert "graph.yaml -> graph.yaml" in refused("base: graph.yaml")
    assert "graph.yaml:1: there is no file gone.yaml" in refused("base: gone.yaml")


def test_another_subsystem_file_with_other_wires_is_refused(write):
    part = """
        blocks: {u: {type: Inport}, k: {type: Gain, gain: %d}, s: {type: Sum, signs: "+-"},
                 y: {type: Outport}}
        wires: [u -> k -> s.u%d, u -> s.u%d, s -> y]
    """
    write(part % (2, 1, 2), "a.yaml"), write(part % (3, 2, 1), "b.yaml")
    blocks = "{t: {type: Clock, rate: 1 Hz}, p: {type: Subsystem, graph: $which}}"
    graph = load(write(f"parameters: {{which: a.yaml}}\nblocks: {blocks}\nwires: t -> p"))
    with pytest.raises(GraphError, match="wired or logged otherwise"):
        Simulation(graph).set({"which": "b.yaml"})
