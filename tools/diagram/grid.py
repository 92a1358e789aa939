"""The sheet as columns of items, and the wires in the gaps between them.

Gap g lies to the left of column g. A net, which is an output with all its links, crosses a column
as one trunk, whichever way it runs.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from .columns import Columns
from .marks import Figure, Pin
from .sheet import Link


@dataclass(eq=False)
class Item:
    """A box, or with no figure a trunk."""

    column: int
    figure: Figure | None = None
    #: Whether it belongs to a return path.
    returns: bool = False
    x: float = 0


@dataclass(frozen=True)
class Stop:
    """Where a net enters a gap: at a box's pin, or at a trunk."""

    item: Item
    pin: Pin

    @property
    def gap(self) -> int:
        return self.item.column + (self.pin.side > 0)


@dataclass(eq=False)
class Bundle:
    """A net's part in one gap. The first stop is the one that its signal comes from."""

    stops: list[Stop]


@dataclass
class Grid:
    boxes: dict[str, Item]
    columns: list[list[Item]]
    gaps: list[list[Bundle]]
    #: For each link, the bundles that it passes, each with the stop by which it leaves.
    routes: dict[Link, list[tuple[Bundle, Stop]]] = field(default_factory=dict)


def make_grid(layering: Columns, figures: dict[str, Figure]) -> Grid:
    boxes = {
        n: Item(layering.of[n], figure, n in layering.flipped) for n, figure in figures.items()
    }
    count = max(layering.of.values()) + 1
    grid = Grid(boxes, [[] for _ in range(count)], [[] for _ in range(count + 1)])
    for item in boxes.values():
        grid.columns[item.column].append(item)
    nets: dict[tuple[str, str], list[Link]] = defaultdict(list)
    for link in dict.fromkeys(layering.sheet.links):
        nets[link.source, link.output].append(link)
    for (source, output), links in nets.items():
        start = Stop(boxes[source], figures[source].outputs[output])
        bundles, exits = {start.gap: Bundle([start])}, dict[tuple[int, int], Stop]()
        for link in links:
            end = Stop(boxes[link.target], figures[link.target].inputs[link.input])
            way, route = 1 if end.gap > start.gap else -1, []
            for gap in range(start.gap, end.gap, way):
                if (gap, way) not in exits:
                    trunk = Item(gap - (way < 0), returns=way < 0)
                    grid.columns[trunk.column].append(trunk)
                    exits[gap, way] = Stop(trunk, Pin(0, 0, -way))
                    bundles[gap].stops.append(exits[gap, way])
                    bundles[gap + way] = Bundle([Stop(trunk, Pin(0, 0, way))])
                route.append((bundles[gap], exits[gap, way]))
            bundles[end.gap].stops.append(end)
            grid.routes[link] = [*route, (bundles[end.gap], end)]
        for gap, bundle in bundles.items():
            grid.gaps[gap].append(bundle)
    return grid
