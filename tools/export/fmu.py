"""--format fmu: FMI 2.0 or 3.0, for co-simulation."""

import io
import math
import platform
import re
import sys
import uuid
import xml.etree.ElementTree as ET
import zipfile
from dataclasses import dataclass
from importlib.metadata import version

from rategraph.engine.units import BASE_UNITS, is_known, of_elements, parse_unit

from .build import SUFFIX, library
from .model import Kind, Model, Variable
from .tables import defines, elements, identity, string

_CAUSALITY = {
    Kind.INPUT: "input",
    Kind.OUTPUT: "output",
    Kind.LOGGED: "output",
    Kind.PARAMETER: "parameter",
}
_PREFIX = {
    Kind.INPUT: "in.",
    Kind.OUTPUT: "out.",
    Kind.LOGGED: "log.",
    Kind.PARAMETER: "parameter.",
}
_ILLEGAL = re.compile("[^\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class _Scalar:
    name: str
    variable: Variable
    element: int
    unit: str | None


def content(model: Model, fmi: int, for_this_cpu: bool) -> bytes:
    token = f"{{{uuid.UUID(identity(model))}}}"
    built = library(model, f"fmi{fmi}.c", {"token.h": defines(TOKEN=string(token))}, for_this_cpu)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("modelDescription.xml", _description(model, fmi, token))
        archive.writestr(f"binaries/{_platform(fmi)}/{model.name}{SUFFIX}", built)
    return packed.getvalue()


def _platform(fmi: int) -> str:
    system = {"win32": "windows"}.get(sys.platform, sys.platform)
    processor = "aarch64" if platform.machine().lower() in ("arm64", "aarch64") else "x86_64"
    return f"{processor}-{system}" if fmi == 3 else f"{system.replace('windows', 'win')}64"


def _scalars(model: Model) -> list[_Scalar]:
    """The elements, by value reference. A name that clashes is prefixed with its kind."""
    taken, found = {"time"}, dict[int, list[_Scalar]]()
    for variable in sorted(model.variables, key=lambda v: v.kind is not Kind.OUTPUT):
        name, size = _ILLEGAL.sub("_", variable.name), elements(variable)
        suffixes = [f"[{n}]" for n in range(size)] if size != 1 else [""]
        while any(name + suffix in taken for suffix in ("", *suffixes)):
            name = _PREFIX[variable.kind] + name
        taken.update(name + suffix for suffix in ("", *suffixes))
        own = found[id(variable)] = []
        for n, unit in enumerate(of_elements(variable.unit, size)):
            unit = unit and _ILLEGAL.sub("_", unit).replace("·", ".")
            own.append(_Scalar(name + suffixes[n], variable, n, unit))
    return [scalar for variable in model.variables for scalar in found[id(variable)]]


def _description(model: Model, fmi: int, token: str) -> bytes:
    schedule, scalars = model.schedule, _scalars(model)
    state = "FMUState" if fmi == 3 else "FMUstate"
    root = ET.Element(
        "fmiModelDescription",
        {"instantiationToken" if fmi == 3 else "guid": token},
        fmiVersion=f"{fmi}.0",
        modelName=_ILLEGAL.sub("_", model.plan.graph.path.stem),
        description=_ILLEGAL.sub(" ", schedule.netlist.groups[""].description),
        generationTool=f"rategraph {version('rategraph')}",
        variableNamingConvention="flat",
    )
    can = ["canHandleVariableCommunicationStepSize", f"canGetAndSet{state}", f"canSerialize{state}"]
    if fmi == 2:
        can.append("canNotUseMemoryManagementFunctions")
    flags = dict.fromkeys(can, "true")
    interface = ET.SubElement(root, "CoSimulation", flags, modelIdentifier=model.name)
    if fmi == 3:
        interface.set("fixedInternalStepSize", _real(schedule.base_period))
    units = ET.SubElement(root, "UnitDefinitions")
    for unit in sorted({"s", *filter(None, (scalar.unit for scalar in scalars))}):
        _define(ET.SubElement(units, "Unit", name=unit), unit)
    categories = ET.SubElement(root, "LogCategories")
    for category in ("logStatusError", "logStatusWarning"):
        ET.SubElement(categories, "Category", name=category)
    rates = [v.ticks.period * schedule.base_period for v in model.of(Kind.INPUT) if v.ticks]
    step = _real(min([schedule.pace.period, *rates]))
    run = ET.SubElement(root, "DefaultExperiment", startTime="0", stepSize=step)
    data_end = schedule.data_end[0] if schedule.data_end else None
    if ends := [end for end in (schedule.netlist.duration, data_end) if end]:
        run.set("stopTime", _real(min(ends)))
    _add_variables(root, scalars, fmi)
    ET.indent(root)
    return bytes(ET.tostring(root, "UTF-8", xml_declaration=True))


def _define(element: ET.Element, unit: str) -> None:
    """A unit with `g` is left undefined, since that may be grams or standard gravity."""
    if not is_known(unit) or (one := parse_unit(unit)).as_gravity:
        return
    base = {name: str(n) for name, n in zip(BASE_UNITS, one.dimension, strict=True) if n}
    if one.value != 1:
        base["factor"] = _real(one.value)
    if one.zero:
        base["offset"] = _real(one.zero)
    ET.SubElement(element, "BaseUnit", base)


def _add_variables(root: ET.Element, scalars: list[_Scalar], fmi: int) -> None:
    listing = ET.SubElement(root, "ModelVariables")

    def add(about: dict[str, str], typed: dict[str, str]) -> None:
        about = about | {"valueReference": str(len(listing))}
        if fmi == 3:
            ET.SubElement(listing, "Float64", about | typed)
        else:
            ET.SubElement(ET.SubElement(listing, "ScalarVariable", about), "Real", typed)

    for scalar in scalars:
        about = {"name": scalar.name, "causality": _CAUSALITY[scalar.variable.kind]}
        typed = {"unit": scalar.unit} if scalar.unit else {}
        if scalar.unit and is_known(scalar.unit) and parse_unit(scalar.unit).is_difference:
            typed["relativeQuantity"] = "true"
        if scalar.variable.kind is Kind.INPUT:
            typed["start"] = "0"
        if tunable := scalar.variable.tunable:
            about["variability"] = "tunable"
            if tunable.doc:
                about["description"] = _ILLEGAL.sub(" ", tunable.doc)
            for key, end in (("min", tunable.low), ("max", tunable.high)):
                if abs(end) < 1e300:
                    typed[key] = _real(end if abs(end) > 1e-300 else 0)
            typed["start"] = _real(tunable.values[scalar.element])
        add(about, typed)
    add({"name": "time", "causality": "independent", "variability": "continuous"}, {"unit": "s"})
    outputs = [n for n, one in enumerate(scalars) if _CAUSALITY[one.variable.kind] == "output"]
    structure = ET.SubElement(root, "ModelStructure")
    # After the start, an output changes only in a step, so no importer has a loop to solve.
    for tag, keys in (("Output", {"dependencies": ""}), ("InitialUnknown", {})):
        group = ET.SubElement(structure, f"{tag}s") if fmi == 2 and outputs else structure
        for n in outputs:
            if fmi == 3:
                ET.SubElement(group, tag, keys, valueReference=str(n))
            else:
                ET.SubElement(group, "Unknown", keys, index=str(n + 1))


def _real(value: object) -> str:
    number = float(value)  # type: ignore[arg-type]
    return repr(number) if math.isfinite(number) else "INF" if number > 0 else "-INF"
