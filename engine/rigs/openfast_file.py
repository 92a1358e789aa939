"""Reads an OpenFAST rig's file. The deck is not opened here, so that an export does not need it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..model.block import Declared
from ..model.parameter import Parameter
from ..model.registry import load_driver
from ..problems import BadValue, GraphError, Place, hint, refusal
from ..reading.arguments import construct
from ..reading.namespace import Namespace
from ..reading.overrides import Overrides
from ..units import Quantity
from ..values.document import Item
from ..values.expressions import Value
from .hardware_file import Hardware, HardwareReader
from .policy import Policy

KEYS = (
    *("version", "description", "parameters", "openfast", "wrap", "files", "wind", "set"),
    *("inputs", "outputs", "log"),
)
STEADY = "steady"
#: TurbSim's seed is a 32-bit integer, whose sign it ignores.
LARGEST_WIND_SEED = 2**31 - 1
_TURBULENCE_CLASSES = ("A", "B", "C")
#: The wind's `seed` when it follows the run's.
_RUNS_SEED = "run"

DeckValue = str | bool | float | tuple[str | bool | float, ...]


@dataclass(frozen=True)
class NamedFile:
    """A file that the rig names. With a `package`, the path is relative to that package's files."""

    path: Path
    package: str | None
    place: Place


@dataclass(frozen=True)
class DeckChange:
    """A new value for the entry `name` in one file of the deck."""

    file: str
    name: str
    value: DeckValue
    place: Place
    file_place: Place


class Wind(Declared):
    """What is left out is None. It then comes from the user's TurbSim file, or has a default."""

    speed = Parameter(unit="m/s", above=0, doc="the mean at the hub")
    shear = Parameter(None, doc="the exponent of the power law")
    turbulence = Parameter(None, dtype=str, doc="steady, or an IEC class")
    seed = Parameter(None, dtype=int, at_least=0, at_most=LARGEST_WIND_SEED)
    length = Parameter(None, unit="s", above=0, doc="of the field")
    points = Parameter(None, dtype=int, at_least=2, at_most=1000, doc="on each side of the grid")
    width = Parameter(None, unit="m", above=0, doc="of the grid, which is as high")
    hub_height = Parameter(None, unit="m", above=0)
    turbsim = Parameter(None, dtype=Path, doc="the user's own input file for TurbSim")

    def check(self) -> None:
        choices = (STEADY, *_TURBULENCE_CLASSES)
        if self.turbulence is not None and self.turbulence not in choices:
            cause = f"there is no turbulence {self.turbulence!r}{hint(self.turbulence, choices)}"
            remedy = "for an intensity in percent, write  TurbSim: {IECturbc: 12}  under `set`"
            raise BadValue(cause, remedy, field="turbulence")

    @property
    def is_steady(self) -> bool:
        return bool(self.turbulence == STEADY or not (self.turbulence or self.turbsim))


@dataclass(frozen=True, kw_only=True)
class OpenFastRig(Hardware):
    """To a graph and to an export, this is a rig whose one device is the simulator's swap array."""

    deck: NamedFile
    #: The library of the controller to wrap. True is the deck's own, and False is none.
    wrap: NamedFile | bool
    #: Further files and folders that the run needs.
    files: list[NamedFile]
    #: None leaves the deck's wind as it is.
    wind: Wind | None
    changes: list[DeckChange]
    #: For each logged signal, the name of one of OpenFAST's outputs, or a list of them.
    log: dict[str, Item]


def read_openfast(path: Path, top: dict[str, Item], overrides: Overrides) -> OpenFastRig:
    """Builds the rig from the file's top-level entries. Raises with all its problems at once."""
    reader = HardwareReader(top, overrides)
    scope, problems = reader.scope, reader.problems
    places = {key: item.place for key, item in top.items()}
    driver = load_driver("Bladed")()
    driver.inputs = reader.channels(driver.Input, "inputs", "inputs", top)
    driver.outputs = reader.channels(driver.Output, "outputs", "outputs", top)
    with problems.at(places.get("outputs", places["openfast"])):
        driver.check_channels()
    wind = _wind(top["wind"], reader) if "wind" in top else None
    changes = _changes(top, wind, reader) if "set" in top else []
    with problems.at(places["openfast"]):
        rig = OpenFastRig(
            path,
            {"openfast": driver},
            Policy(),
            places,
            deck=_named_file(top["openfast"], scope),
            wrap=_wrapped(top["wrap"], scope) if "wrap" in top else True,
            files=[_named_file(f, scope) for f in top["files"].entries()] if "files" in top else [],
            wind=wind,
            changes=changes,
            log=_log(top["log"]) if "log" in top else {},
        )
    problems.raise_if_any()
    return rig


def _named_file(item: Item, scope: Namespace) -> NamedFile:
    item = scope.follow(item)[0]
    if isinstance(item.value, str) and item.value.strip():
        return NamedFile(scope.path(item), None, item.place)
    if not isinstance(item.value, dict) or set(item.value) != {"package", "file"}:
        remedy = "write a path, or  {package: NAME, file: PATH}  for a file of a Python package"
        raise refusal(item.place, "a file is needed here", remedy)
    package, file = (scope.text(item.value[key], f"`{key}`") for key in ("package", "file"))
    return NamedFile(Path(file.replace("\\", "/")), package, item.place)


def _wrapped(item: Item, scope: Namespace) -> NamedFile | bool:
    return False if scope.follow(item)[0].value == "none" else _named_file(item, scope)


def _wind(item: Item, reader: HardwareReader) -> Wind | None:
    with reader.problems.at(item.place):
        arguments = {key: (value, reader.scope) for key, value in item.mapping("`wind`").items()}
        arguments |= reader.overridden("wind.", list(Wind._fields))
        seed = reader.scope.follow(arguments["seed"][0])[0] if "seed" in arguments else None
        if seed and seed.value == _RUNS_SEED:
            del arguments["seed"]
        elif seed and isinstance(seed.value, str) and seed.value.isalpha():
            remedy = f"write a whole number, or  {_RUNS_SEED}  for the run's seed"
            raise refusal(seed.place, f"{seed.value!r} cannot be the wind's seed", remedy)
        return construct(Wind, arguments, "wind", item.place, reader.problems)[0]
    return None


def _changes(top: dict[str, Item], wind: Wind | None, reader: HardwareReader) -> list[DeckChange]:
    changes = []
    for file, entries in top["set"].mapping("`set`").items():
        with reader.problems.at(entries.place):
            for name, item in entries.mapping(f"what is set in {file}").items():
                with reader.problems.at(item.place, name):
                    value: DeckValue
                    if not isinstance(table := reader.scope.follow(item)[0].value, dict):
                        value = _deck_value(item, reader.scope)
                    elif "wind" in top:  # A faulty wind is reported already.
                        value = _at_wind_speed(table, wind.speed if wind else 0.0, reader.scope)
                    else:
                        raise BadValue("a table over the wind speed needs the rig's `wind`")
                    changes.append(DeckChange(file, name, value, item.place, entries.place))
    return changes


def _at_wind_speed(table: dict[str, Item], speed: float, scope: Namespace) -> float:
    """Interpolates in a table of `wind speed: value`, whose first and last values are held."""
    speeds = [
        Parameter(unit="m/s").accept(scope.number(Item(key, v.place)))[0]
        for key, v in table.items()
    ]
    if not speeds or sorted(set(speeds)) != speeds:
        raise BadValue("a table's wind speeds must rise", "write it like {11 m/s: 0, 25 m/s: 23}")
    return float(np.interp(speed, speeds, [_bare_number(scope.number(v)) for v in table.values()]))


def _deck_value(item: Item, scope: Namespace) -> DeckValue:
    source = scope.follow(item)[0]
    if isinstance(source.value, list) and source.value:
        return tuple(_single_value(entry, scope) for entry in source.value)
    return _single_value(item, scope)


def _single_value(item: Item, scope: Namespace) -> str | bool | float:
    """What is not a number or a formula is text."""
    text = scope.text(item, "a value in a deck")
    try:
        return _bare_number(scope.number(item))
    except GraphError:
        if "$" in text or not text:
            raise
    if '"' in text or not text.isprintable():
        raise BadValue("a deck's text cannot hold a quotation mark or a line break")
    return text


def _bare_number(value: Value) -> bool | float:
    """Each entry of a deck has a unit of its own, so a number converted to SI could be wrong."""
    if isinstance(value, bool):
        return value
    if not isinstance(value, Quantity):
        raise BadValue("a list in a deck holds single values", "write it like [$first, $second]")
    if value.unit or value.is_ratio:
        cause = "a deck takes a bare number, in the unit that its file states"
        raise BadValue(cause, "leave the unit out, or divide by it, as in  $pitch / (1 deg)")
    number: float = Parameter().accept(value)[0]
    return number


def _log(section: Item) -> dict[str, Item]:
    signals = section.mapping("`log`")
    for name, item in signals.items():
        if not name.isidentifier():
            remedy = "use letters, digits and underscores, and do not start with a digit"
            raise refusal(item.place, f"{name!r} cannot be the name of a logged signal", remedy)
        if not item.entries() or not all(entry.text("an output") for entry in item.entries()):
            remedy = "write it like  RotSpeed  or  [RootMyc1, RootMyc2]"
            raise refusal(item.place, f"{name} names no output of OpenFAST", remedy)
    return signals
