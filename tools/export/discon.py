"""--format discon: the Bladed-style controller library that OpenFAST loads."""

import math
import re
from fractions import Fraction
from pathlib import Path

from rategraph.engine import BadValue
from rategraph.engine.checking import Schedule
from rategraph.engine.planning import Plan
from rategraph.engine.rigs import Hardware
from rategraph.engine.units import alike, of_elements

from .bladed import BLADE_RECORDS, Bladed
from .build import SUFFIX, library, names_library
from .model import Kind, Model, identifier
from .tables import array, defines, identity, number, string

#: The most logged numbers in the swap array. The log file has them all.
_MOST_LOGGED = 64
_BLADED_UNITS = {"rad": "A", "rad/s": "A/T", "N·m": "FL", "s": "T", "m/s": "L/T", "W": "P"}
_HEAD = """\
# The input file of a controller that rategraph has exported. Remove a # to use its line.
# A bare number is SI, and a path is relative to this file.

# Another controller, to whose commands this one's are added:
# wrap.library = libdiscon.so
# wrap.input = DISCON.IN
# wrap.procedure = DISCON

# Where the logged signals go, or none. By default they go beside the simulator's output file.
# log.file = signals.out

# A file that gets the blocks' warnings as JSON when the run ends. They are shown in any case.
# warnings.file = warnings.json

"""


def paths(out: Path, name: str) -> list[Path]:
    """The library and its input file. `out` is a folder, or the library's path."""
    file = out if names_library(out) else out / f"{name}{SUFFIX}"
    return [file, file.with_name(f"{file.stem}_input.txt")]


def check(plan: Plan) -> None:
    drivers = plan.rig.drivers.values() if isinstance(plan.rig, Hardware) else ()
    if len(drivers) != 1 or not all(isinstance(driver, Bladed) for driver in drivers):
        remedy = "give --rig an OpenFAST rig, or a file whose one device has `type: Bladed`"
        raise BadValue("this format needs to know each channel's record", remedy)


def served_period(schedule: Schedule) -> Fraction:
    """How often the library runs the graph: whenever that takes inputs or gives outputs."""
    rates = [schedule.steps[end.port.node].rate for end in schedule.logged_readers.values()]
    ticks = [rate.ticks(schedule.base_period) for rate in (*rates, schedule.pace)]
    return schedule.base_period * math.gcd(*(n for own in ticks for n in (own.offset, own.period)))


def contents(model: Model, for_this_cpu: bool) -> list[bytes]:
    assert model.hardware is not None
    schedule, inputs, outputs = model.schedule, model.hardware.inputs, model.hardware.outputs
    records = [inputs[v.name].record for v in model.of(Kind.INPUT)]  # type: ignore[attr-defined]
    records += [outputs[v.name].record for v in model.of(Kind.OUTPUT)]  # type: ignore[attr-defined]
    used = {record for record, v in zip(records, model.variables, strict=False) if v.words}
    blades = max((n for n, own in enumerate(BLADE_RECORDS, 1) if used & set(own[1:])), default=0)
    served = served_period(schedule) // schedule.base_period
    columns = _columns(model)
    logged = [f"{name}:{_BLADED_UNITS.get(unit or '', '-')};" for name, unit in columns.items()]
    del logged[_MOST_LOGGED:]
    units = [
        (n, string(name), number(size))
        for n, variable in enumerate(model.variables)
        if variable.tunable
        for name, size in alike(variable.unit or "1").items()
    ]
    tables = "".join(
        [
            defines(
                NAME=string(model.name),
                IDENTITY=string(identity(model)),
                BLADES=blades,
                SERVED=f"INT64_C({served})",
                IS_INDIVIDUAL=int(not used.isdisjoint(demand for *_, demand in BLADE_RECORDS)),
                LAST_RECORD=max(records, default=0),
                LOGGED_COUNT=len(logged),
                LOGGED_NAMES=string("".join(logged)),
                LOG_HEADER=string(_log_header(model.name, columns)),
            ),
            array("int", "records", records),
            array("Unit", "units", units),
        ]
    )
    built = library(model, "discon.c", {"records.h": tables}, for_this_cpu)
    return [built, _input_file(model).encode()]


def _columns(model: Model) -> dict[str, str | None]:
    """The unit of each logged number, by its name. A name that clashes gets `_` appended."""
    columns: dict[str, str | None] = {}
    for variable in model.of(Kind.LOGGED):
        for n, unit in enumerate(of_elements(variable.unit, variable.size), 1):
            name = identifier(variable.name) + (str(n) if variable.size > 1 else "")
            while name in columns or name.lower() == "time":
                name += "_"
            columns[name] = unit
    return columns


def _log_header(name: str, columns: dict[str, str | None]) -> str:
    """As in OpenFAST's text output: six lines of description, the names, and the units."""
    description = ["", f"The logged signals of {name}, a controller exported by rategraph."]
    units = [re.sub(r"[·\s]+", "*", unit or "-") for unit in ("s", *columns.values())]
    lines = [*description, "", "", "", ""]
    lines += ["\t".join(["Time", *columns]), "\t".join(f"({unit})" for unit in units)]
    return "".join(f"{line}\n" for line in lines)


def _input_file(model: Model) -> str:
    lines = [_HEAD]
    for tunable in filter(None, (variable.tunable for variable in model.variables)):
        unit = "deg" if tunable.unit == "rad" else tunable.unit or ""
        size = alike(tunable.unit or "1").get(unit)
        texts = (f"{v / size:.12g} {unit}" if size else f"{v:.12g}" for v in tunable.values)
        lines.append(f"# {tunable.name} = {', '.join(texts)}\n")
    return "".join(lines)
