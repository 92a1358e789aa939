"""`make demo`: the baseline and the controllers in closed loop on the simulated tunnel."""

import math
from pathlib import Path

import rategraph.graphs
from rategraph.engine import Simulation, load

from .metrics import periodic_share, since, variance
from .terminal import print_table, progress_bar

GRAPHS = {"baseline": "baseline", "CIPC": "cipc", "SPRC 1P": "sprc_1p", "SPRC 1P2P": "sprc"}
SCORED_FROM = 30.0  # s


def main() -> None:
    logs = {}
    with progress_bar() as progress:
        for done, (label, name) in enumerate(GRAPHS.items()):
            progress(f"compiling and running {label}", done / len(GRAPHS))
            path = Path(rategraph.graphs.__file__).with_name(f"{name}.yaml")
            logs[label] = Simulation(load(path)).run()

    loads, azimuth = (since(logs["baseline"][name], SCORED_FROM) for name in ("loads", "azimuth"))
    ideal = periodic_share(loads, azimuth, (1, 2))
    rows = []
    for label, log in logs.items():
        reduction = 1 - variance(since(log["loads"], SCORED_FROM)) / variance(loads)
        pitch = variance(since(log["pitch"], SCORED_FROM)) * math.degrees(1) ** 2
        rows.append(
            [
                label,
                f"{100 * reduction:.1f} %",
                f"{100 * reduction / ideal:.1f} %",
                f"{pitch:.2f} deg²",
            ]
        )
    print(f"Simulated tunnel: static0, 5 m/s, seed 0; scored from {SCORED_FROM:g} s to the end.\n")
    print_table(
        ["controller", "load variance reduction", "share of ideal", "pitch variance"], rows, 3
    )
    print(
        f"\nIdeal cancellation of 1P and 2P would remove {100 * ideal:.1f} % from the baseline run."
    )


if __name__ == "__main__":
    main()
