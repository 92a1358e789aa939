"""What diagrams say, and the geometry that makes them readable."""

import itertools
import random
from collections import Counter, namedtuple
from pathlib import Path
from xml.etree import ElementTree

import pygraphviz
import pytest
from typer.testing import CliRunner

from rategraph.engine import GraphBuilder, load
from rategraph.engine.planning.graph import read_graph
from rategraph.engine.problems import Problems
from rategraph.tools.cli import app
from rategraph.tools.diagram import Diagram
from rategraph.tools.diagram.marks import RED, Line, Shape, Text

from support import GRAPHS, ROOT, SHIPPED

LOOP = """
    rates: {fast: 1 kHz, slow: 100 Hz}
    blocks:
      target: {type: Step, rate: slow, time: 1 s, after: [1 m, 2 m]}
      error: {type: Sum, signs: "+-"}
      k: {type: Gain, gain: 4}
      hold: {type: RateTransition, rate: fast}
      plant: {type: TransferFunction, num: [1], den: [0.2, -1, 0], domain: s}
      sensor: {type: RateTransition, rate: slow}
    wires: [target -> error.u1 -> k -> hold -> plant -> sensor -> error.u2]
    log: {response: plant}
"""


def draw(*words):
    return CliRunner().invoke(app, ["draw", *map(str, words)])


def texts(svg):
    found = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return [element.text.replace("\xa0", " ") for element in found]


def shapes_and_wires(diagram):
    marks = diagram._figure.marks
    shapes = {m.path: m for m in marks if isinstance(m, Shape) and m.path}
    return shapes, [m for m in marks if isinstance(m, Line) and m.ends]


Connector = namedtuple("Connector", "name note back tip")


def rounded(point):
    return round(point[0], 3), round(point[1], 3)


def connectors(diagram):
    """Each is drawn as a closed line with five corners, then its name, then its note."""
    found, marks = [], diagram._figure.marks
    for n, mark in enumerate(marks):
        if isinstance(mark, Line) and len(mark.points) == 6 and mark.points[0] == mark.points[-1]:
            back, tip = (mark.points[0][0], mark.points[2][1]), mark.points[2]
            found.append(
                Connector(marks[n + 1].text, marks[n + 2].text, rounded(back), rounded(tip))
            )
    return found


def overlap(first, second):
    """Of two rectangles, each given by two corners: the least of the two shared lengths."""
    return min(
        min(max(p[n] for p in first), max(p[n] for p in second))
        - max(min(p[n] for p in first), min(p[n] for p in second))
        for n in (0, 1)
    )


def assert_readable(diagram):
    shapes, wires = shapes_and_wires(diagram)
    boxes = {p: ((s.x, s.y), (s.x + s.width, s.y + s.height)) for p, s in shapes.items()}
    for first, second in itertools.combinations(boxes.values(), 2):
        assert overlap(first, second) < 0
    segments = [(w, pair) for w in wires for pair in itertools.pairwise(w.points)]
    for _, (a, b) in segments:
        assert a[0] == b[0] or a[1] == b[1]
        for (left, top), (right, bottom) in boxes.values():
            assert overlap((a, b), ((left + 1, top + 1), (right - 1, bottom - 1))) < 0
    for (one, a), (other, b) in itertools.combinations(segments, 2):
        is_parallel = (a[0][0] == a[1][0]) == (b[0][0] == b[1][0])
        if is_parallel and one.points[0] != other.points[0] and not {*a} & {*b}:
            assert overlap(a, b) < 0
    resumed = {flag.tip for flag in connectors(diagram)}
    for wire in wires:
        for path, point in zip(wire.ends, (wire.points[0], wire.points[-1]), strict=True):
            if path in boxes and rounded(point) not in resumed:
                assert overlap((point, point), boxes[path]) > -1e-6


@pytest.mark.slow
@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_graphs_have_no_wire_through_a_box_or_along_another(path):
    graph = load(path)
    diagram = Diagram(graph, expand=True, with_rig=graph._rig is not None, order=True)
    assert_readable(diagram)
    assert diagram._figure.width < 1600


@pytest.fixture(scope="module")
def drive():
    graph = load(Path(__file__).with_name("motor_drive.yaml"))
    return graph, Diagram(graph)


@pytest.mark.slow
def test_a_motor_drive_is_folded_to_fit_a_page(drive):
    figure = drive[1]._figure
    assert figure.width < 1400
    assert 0.7 < figure.width / figure.height < 2
    assert_readable(drive[1])


def test_the_picture_of_the_drive_in_the_docs_is_current(drive):
    shipped = (ROOT / "docs/motor_drive.svg").read_bytes()
    assert sorted(texts(drive[1]._repr_svg_())) == sorted(texts(shipped))


def test_a_reader_can_follow_every_wire_across_the_folds(drive):
    """Goes by what is on the page: where the lines end, and what the connectors say."""
    graph, diagram = drive
    (shapes, wires), flags = shapes_and_wires(diagram), connectors(diagram)
    titles = [m for m in diagram._figure.marks if isinstance(m, Text) and m.text.startswith("row ")]

    def row_at(point):
        return [title.text for title in titles if title.y < point[1]][-1].removeprefix("row ")

    def block_at(point):
        corners = {p: ((s.x, s.y), (s.x + s.width, s.y + s.height)) for p, s in shapes.items()}
        (path,) = (p for p in shapes if overlap((point, point), corners[p]) > -1e-6)
        return path

    def source_of(wire):
        start = next((flag for flag in flags if flag.tip == rounded(wire.points[0])), None)
        if start is None:
            return block_at(wire.points[0])
        (end,) = (flag for flag in flags if flag.name == start.name and flag.note.startswith("to"))
        assert start.note == f"from row {row_at(end.back)}"
        assert row_at(start.tip) in end.note.removeprefix("to row ").split(", ")
        (feeder,) = (other for other in wires if rounded(other.points[-1]) == end.back)
        assert (feeder.port, feeder.pen) == (wire.port, wire.pen)
        return block_at(feeder.points[0])

    backs = {flag.back for flag in flags}
    arriving = [wire for wire in wires if rounded(wire.points[-1]) not in backs]
    seen = Counter((source_of(wire), block_at(wire.points[-1])) for wire in arriving)
    assert len(titles) > 2
    assert seen == Counter((w.source.node, w.target.node) for w in graph._netlist.wires.values())
    assert seen == Counter(wire.ends for wire in arriving)  # These are the edges of a DOT file.


def test_a_folded_subsystem_keeps_its_ports_on_its_frame(write):
    names = [f"gain{n}" for n in range(30)]
    gains = ", ".join(f"{name}: {{type: Gain, gain: 2}}" for name in names)
    chain = " -> ".join(names)
    blocks = f"blocks: {{a: {{type: Inport}}, {gains}, b: {{type: Outport}}}}"
    write(f"{blocks}\nwires: [a -> {chain} -> b]", "long.yaml")
    text = """
        rates: {r: 1 Hz}
        blocks:
          clock: {type: Clock}
          long: {type: Subsystem, graph: long.yaml}
          end: {type: Terminator}
        wires: [clock -> long -> end]
    """
    diagram = Diagram(load(write(text)), expand=True)
    assert_readable(diagram)
    assert diagram._figure.width < 1600
    assert {flag.note for flag in connectors(diagram)} >= {"to row 2", "from row 1"}
    wires = {wire.ends: wire.points for wire in shapes_and_wires(diagram)[1]}
    assert wires["clock", "long"][-1] == pytest.approx(wires["long.a", "long.gain0"][0])
    assert wires["long.gain29", "long.b"][-1] == pytest.approx(wires["long", "end"][0])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_nor_have_random_graphs(write, seed):
    dice, builder = random.Random(seed), GraphBuilder(rates={"r": "1 Hz"})
    kinds = [
        ("Clock", {}, []),
        ("Gain", {"gain": 2}, ["u"]),
        ("UnitDelay", {}, ["u"]),
        ("Sum", {}, ["u1", "u2"]),
        ("Sum", {"signs": "+-+"}, ["u1", "u2", "u3"]),
        ("Expression", {"formula": "a + b + c"}, ["a", "b", "c"]),
        ("Demux", {}, ["u"]),
    ]
    chosen = {f"b{n}": dice.choice(kinds) for n in range(dice.randint(1, 10))}
    outputs = [
        n + p for n, k in chosen.items() for p in ([".y1", ".y2"] if k[0] == "Demux" else [""])
    ]
    for name, (kind, keys, ports) in chosen.items():
        builder.add(name, kind, **keys)
        for port in ports:
            builder.wire(dice.choice(outputs), f"{name}.{port}")
    diagram = Diagram(read_graph(write(str(builder)), {}, Problems()))
    assert_readable(diagram)
    assert len(shapes_and_wires(diagram)[1]) == sum(len(ports) for _, _, ports in chosen.values())


def test_a_loop_looks_as_in_a_textbook(write):
    graph = load(write(LOOP))
    shapes, wires = shapes_and_wires(Diagram(graph))
    ahead = [shapes[name] for name in ("target", "error", "k", "hold", "plant")]
    assert all(a.x + a.width < b.x for a, b in itertools.pairwise(ahead))
    assert len({shape.y + shape.height / 2 for shape in ahead}) == 1
    assert shapes["sensor"].flipped
    assert shapes["sensor"].y > shapes["plant"].y + shapes["plant"].height
    assert (shapes["error"].form, shapes["k"].form) == ("circle", "triangle")
    assert shapes["hold"].fills == (*shapes["k"].fills, *shapes["plant"].fills)
    assert shapes["k"].fills != shapes["plant"].fills
    assert all(wire.pen > 2 for wire in wires)
    said = texts(graph._repr_svg_())
    assert {"[2] m", "0.2 s² − s", "response", "fast (1 kHz)", "slow (100 Hz)", "D1", "D2"} <= {
        *said
    }


@pytest.mark.slow
def test_each_format_and_the_order_of_execution(write):
    write(LOOP)
    for name, start in {"a.svg": b"<?xml", "a.PNG": b"\x89PNG", "a.pdf": b"%PDF"}.items():
        assert draw("graph.yaml", "--out", name).exit_code == 0
        assert Path(name).read_bytes().startswith(start)
    draw("graph.yaml", "--out", "a.dot")
    assert pygraphviz.AGraph("a.dot").has_edge("sensor", "error")
    assert draw("graph.yaml", "--out", "graph.yaml").exit_code == 2
    assert draw("graph.yaml", "--out", "absent/a.svg").exit_code == 2
    diagram = Diagram(load("graph.yaml"), order=True)
    badges = [m for m in diagram._figure.marks if isinstance(m, Text) and m.colour == "#FFFFFF"]
    lines = CliRunner().invoke(app, ["check", "graph.yaml"]).stdout.splitlines()[-6:]
    order = {line.split()[1]: line.split()[0] for line in lines}
    assert [badge.text for badge in badges] == [
        order[name] for name in shapes_and_wires(diagram)[0]
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sound", "faulty", "red"),
    [
        ("k -> hold -> plant", "k -> hold, plant, plant -> plant", None),
        ("plant -> sensor -> error.u2", "plant -> error.u2", {("plant", "error")}),
        ("sensor -> error.u2", "sensor, k -> error.u2", {("error", "k"), ("k", "error")}),
        ("-> error.u2", "-> eror.u2", {("sensor", "eror")}),
        ("-> error.u2", "-> error.u9", {("sensor", "error")}),
        ("type: Gain", "type: Gian", set()),
    ],
)
def test_a_graph_with_errors_is_drawn_with_its_fault_in_red(write, sound, faulty, red):
    write(LOOP.replace(sound, faulty))
    assert draw("graph.yaml", "--out", "a.svg").exit_code == 2
    assert any(text.startswith("graph.yaml:") for text in texts(Path("a.svg").read_bytes()))
    shapes, wires = shapes_and_wires(Diagram(read_graph("graph.yaml", {}, Problems())))
    assert red is None or {wire.ends for wire in wires if wire.colour == RED} == red
    assert red != set() or [path for path, s in shapes.items() if s.stroke == RED] == ["k"]


@pytest.mark.parametrize(
    "name", ['a"b', "<b>x</b>", "&amp;&", "\\N\\l\\", "θ制御ש", "a'];x[", "{a|b}", "-->", "a.b"]
)
def test_names_stay_text(write, name):
    builder = GraphBuilder(rates={"r": "1 Hz"})
    builder.add(name, "Clock", unit=name)
    builder.add("trip", "Trip", message=name)
    builder.wire("clock", "trip")
    builder.save("g.yaml")
    for out in ("a.svg", "a.dot", "a.pdf"):
        draw("g.yaml", "--out", out)
    redrawn = pygraphviz.AGraph("a.dot").draw(format="svg", prog="nop2")
    for svg in (Path("a.svg").read_bytes(), redrawn):
        assert {name, f"message = {name}"} <= set(texts(svg))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expand"),
    [("predictive", True), ("sprc", True), ("cipc", True), ("examples/motor_cascade", False)],
)
def test_the_pictures_in_the_docs_are_current(name, expand):
    now = Diagram(load(GRAPHS / f"{name}.yaml"), expand=expand)._repr_svg_()
    assert sorted(texts(now)) == sorted(texts((ROOT / f"docs/{Path(name).name}.svg").read_bytes()))
