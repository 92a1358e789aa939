"""Draws a graph above its rig, with their channels joining the two into one loop."""

from collections.abc import Collection
from pathlib import Path

from rategraph.engine import ChannelsIn, ChannelsOut
from rategraph.engine.reading import RIG_PATH_PREFIX
from rategraph.engine.rigs import Hardware, OpenFastRig, Recording

from .outline import Outline
from .sheet import Box, Link, Look, Sheet, Socket


def closed_loop(
    outline: Outline, graph: Path, rig: Path, outside: Hardware | Recording | None
) -> Sheet:
    ends = (outline.netlist.channel_ends(way) for way in (ChannelsIn, ChannelsOut))
    read, written = (
        {e.channel for e in way if not e.port.node.startswith(RIG_PATH_PREFIX)} for way in ends
    )
    top = _framed(outline, "", graph.name, read, written)
    if outside is None:
        plant = _framed(outline, RIG_PATH_PREFIX, rig.name, top.outputs, top.inputs)
        plant.kind = "simulated rig"
    else:
        plant = Box(RIG_PATH_PREFIX, rig.name, Look.SUBSYSTEM, "recording")
        plant.outputs = {name: Socket(name) for name in reversed(top.inputs)}
        if isinstance(outside, Recording):
            plant.outputs = {n: s for n, s in plant.outputs.items() if n in outside.tracks}
        else:
            plant.inputs = {name: Socket(name) for name in reversed(top.outputs)}
        if isinstance(outside, OpenFastRig):
            plant.kind, plant.details = "OpenFAST", (outside.deck.path.name,)
        elif isinstance(outside, Hardware):
            plant.kind = "hardware rig"
            plant.details = tuple(f"{n}: {type(d).__name__}" for n, d in outside.drivers.items())
    plant.flipped = True
    sheet = Sheet({"graph": top, "rig": plant})
    for source, target in (("graph", "rig"), ("rig", "graph")):
        for name in sheet.boxes[source].outputs:
            if name in sheet.boxes[target].inputs:
                sheet.links.append(Link(source, name, target, name, is_channel=True))
    return sheet


def _framed(
    outline: Outline, prefix: str, title: str, read: Collection[str], written: Collection[str]
) -> Box:
    """Frames the graph or the rig like an opened subsystem, with a port for each listed channel."""
    sheet = outline.sheet(prefix)
    frame = Box(prefix, title, Look.SUBSYSTEM, inner=sheet)
    for way, wanted in ((ChannelsIn, read), (ChannelsOut, written)):
        for end in outline.netlist.channel_ends(way):
            if end.channel not in wanted or end.port.node.startswith(RIG_PATH_PREFIX) != bool(
                prefix
            ):
                continue
            name, is_read = end.port.node.removeprefix(prefix).partition(".")[0], way is ChannelsIn
            edge, port = f"({way.__name__}){end.channel}", f"({end.channel})"
            box = sheet.boxes[name]
            box.inner = None  # A subsystem stays closed, as its frame has no port for a channel.
            look = Look.INPORT if is_read else Look.OUTPORT
            terminal = sheet.boxes.setdefault(edge, Box(prefix + edge, end.channel, look))
            if is_read:
                frame.inputs[end.channel] = terminal.outputs["y"] = box.inputs[port] = Socket()
                sheet.links.append(Link(edge, "y", name, port, is_channel=True))
            else:
                frame.outputs[end.channel] = terminal.inputs["u"] = box.outputs[port] = Socket()
                sheet.links.append(Link(name, port, edge, "u", is_channel=True))
    return frame
