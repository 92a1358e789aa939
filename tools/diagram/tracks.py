"""Gives each bundle in a gap a vertical track, so that few wires cross and none overlap."""

from dataclasses import dataclass, field

import networkx as nx

from .grid import Bundle
from .marks import GRID


@dataclass(eq=False)
class Track:
    """The heights at which wires join it from the left and from the right."""

    left: set[float]
    right: set[float]
    number: int = 0
    #: If the bundle needs two tracks: the one to the right, and the height that leads there.
    onward: "tuple[Track, float] | None" = None
    span: tuple[float, float] = field(init=False)

    def __post_init__(self) -> None:
        self.span = min(self.left | self.right), max(self.left | self.right)

    def crossings_if_left_of(self, other: "Track") -> int:
        return sum(other.span[0] <= y <= other.span[1] for y in self.right) + sum(
            self.span[0] <= y <= self.span[1] for y in other.left
        )


def number_tracks(tracks: dict[Bundle, Track]) -> int:
    """Numbers them from the left, and gives how many places they take."""
    while (cycle := _cycle(demands := _demands(tracks))) is not None:
        _split(tracks, cycle)
    placed: list[Track] = []
    waiting = [track for track in demands if track.span[0] < track.span[1]]
    while waiting:
        ready = (t for t in waiting if not any(other in waiting for other in demands.pred[t]))
        track = min(
            ready,
            key=lambda t: sum(
                max(0, t.crossings_if_left_of(o) - o.crossings_if_left_of(t)) for o in waiting
            ),
        )
        waiting.remove(track)
        beside = (
            o
            for o in placed
            if o.span[0] <= track.span[1] + GRID and track.span[0] <= o.span[1] + GRID
        )
        track.number = max((other.number + 1 for other in beside), default=0)
        placed.append(track)
    return max((track.number + 1 for track in placed), default=0)


def _demands(tracks: dict[Bundle, Track]) -> "nx.DiGraph[Track]":
    """Of two wires that face each other at one height, the left one must turn off first."""
    demands: nx.DiGraph[Track] = nx.DiGraph()
    demands.add_nodes_from(tracks.values())
    demands.add_nodes_from(track.onward[0] for track in tracks.values() if track.onward)
    leaving = {y: track for track in demands for y in track.right}
    for track in list(demands):
        for y in sorted(track.left):
            if leaving.get(y, track) is not track and y % GRID == 0:
                demands.add_edge(track, leaving[y])
    demands.add_edges_from((track, track.onward[0]) for track in tracks.values() if track.onward)
    return demands


def _cycle(demands: "nx.DiGraph[Track]") -> list[Track] | None:
    try:
        return [edge[0] for edge in nx.find_cycle(demands)]
    except nx.NetworkXNoCycle:
        return None


def _split(tracks: dict[Bundle, Track], cycle: list[Track]) -> None:
    """One bundle takes two tracks, joined between two lines of the grid."""
    bundle, whole = next((b, t) for b, t in tracks.items() if t in cycle and not t.onward)
    taken = {track.onward[1] for track in tracks.values() if track.onward}
    y = sum(whole.span) // (2 * GRID) * GRID + GRID / 2
    while y in taken:
        y += GRID
    tracks[bundle] = Track(whole.left, {y}, onward=(Track({y}, whole.right), y))
