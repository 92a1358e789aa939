"""`rategraph probe`: checks a hardware rig's devices without moving them."""

from contextlib import ExitStack
from pathlib import Path

from rategraph.engine import BadValue
from rategraph.engine.files import absolute
from rategraph.engine.hardware import Caution, Cycle, Finding
from rategraph.engine.problems import Place, Problems
from rategraph.engine.reading import FileCache, Netlist, Overrides
from rategraph.engine.rigs import Devices, Hardware, OpenFastRig, read_rig
from rategraph.engine.values import Rate, evaluate, period_of

from ..parameters.settings import read_settings


def probe_rig(path: Path, rate: str, settings: list[str], emulate: bool) -> None:
    problems = Problems()
    with problems.at(Place("--rate")):
        period = period_of(evaluate(rate))
    overrides = Overrides(read_settings(settings, problems))
    with problems.at(Place(str(path))):
        rig, _ = read_rig(absolute(path), Netlist({}, {}), overrides, {}, FileCache(), problems)
        if isinstance(rig, OpenFastRig):
            raise BadValue("an OpenFAST rig has no devices", "try  rategraph check GRAPH --rig")
        if not isinstance(rig, Hardware):
            raise BadValue("this is no hardware rig", "one has a `devices:` section")
        overrides.report_unused(problems)
    problems.raise_if_any()
    assert isinstance(rig, Hardware)

    with ExitStack() as stack:
        if emulate:
            from ..emulators.lab import emulated

            rig = stack.enter_context(emulated(rig, None, 0))
        devices = Devices(rig.drivers)
        stack.callback(devices.close)
        found = devices.inspect(Cycle(float(period), float(period)))
    for name, findings in found.items():
        print(f"{name} (emulated)" if emulate else name)
        for finding in findings:
            print(f"  {_verdict(finding):<5}  {finding.text}", flush=True)
    rig.raise_for(found)
    count = sum(isinstance(f, Caution) for findings in found.values() for f in findings)
    warned = {0: "", 1: ", with 1 warning"}.get(count, f", with {count} warnings")
    print(f"ready for {Rate(period).written}{warned}; nothing was moved")


def _verdict(finding: Finding) -> str:
    if finding.remedy:
        return "FAULT"
    return "WARN" if isinstance(finding, Caution) else "ok"
