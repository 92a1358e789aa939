"""Shorthand that the tests share."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
GRAPHS = ROOT / "graphs"
#: These read logs that the user makes. graphs/test_large_turbine.py checks them on logs of its own.
NEED_LOGS = [GRAPHS / "rigs/nrel5mw_linear.yaml", GRAPHS / "studies/nrel5mw_tuning.yaml"]
_COMPLETE = [p for p in sorted(GRAPHS.rglob("*.yaml")) if p not in NEED_LOGS]
#: The other files that are graphs, subsystems or simulated rigs, and those that are studies.
SHIPPED = [p for p in _COMPLETE if "\nblocks:" in p.read_text("utf-8")]
STUDIES = [p for p in _COMPLETE if p.parent.name == "studies"]
#: Those that Python can run as they are. The others need OpenFAST, or have no duration.
RUNNABLE = [
    p for p in SHIPPED if "\nduration" in p.read_text("utf-8") and p.parent.name != "nrel5mw"
]


def public_recording(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        import pytest  # The benchmarks use this module without it.

        pytest.skip(f"the public recording {name} is not beside this checkout")
    return path


def since(signal, start):
    return signal.values[signal.time >= start]
