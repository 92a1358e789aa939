"""The wind of an OpenFAST rig: TurbSim's input file, and a cache of the fields that it makes."""

import hashlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rategraph.engine import BadValue
from rategraph.engine.codegen import cache_folder
from rategraph.engine.files import write_whole, writing
from rategraph.engine.rigs import DeckValue, Wind

from . import programs
from .deck import Deck, key
from .input_file import InputFile, written

#: The field's name in the copy of the deck, beside InflowWind's input file.
FIELD = "rategraph_wind.bts"
_STEADY_TYPE, _TURBSIM_TYPE = 1, 3
_SHEAR, _POINTS, _LENGTH = 0.2, 15, 720  # The length is in s.
#: The grid's width, in rotor diameters. The margin is for the motion of the blades and the tower.
_WIDTH = 1.15
_POLL = 0.2  # s

# TurbSim reads its entries by position, and skips two lines before each of these groups.
_GROUPS: tuple[dict[str, DeckValue], ...] = (
    {
        "Echo": False,
        "RandSeed1": 0,
        "RandSeed2": "RanLux",
        **dict.fromkeys(("WrBHHTP", "WrFHHTP", "WrADHH"), False),
        "WrADFF": True,
        "WrBLFF": False,
        "WrADTWR": True,
        **dict.fromkeys(("WrHAWCFF", "WrFMTFF", "WrACT"), False),
        "ScaleIEC": 0,
    },
    {
        "NumGrid_Z": _POINTS,
        "NumGrid_Y": _POINTS,
        "TimeStep": 0.05,
        "AnalysisTime": _LENGTH,
        "UsableTime": "ALL",
        **dict.fromkeys(("HubHt", "GridHeight", "GridWidth", "VFlowAng", "HFlowAng"), 0),
    },
    {
        "TurbModel": "IECKAI",
        "UserFile": "unused",
        "IECstandard": "1-Ed3",
        "IECturbc": "B",
        "IEC_WindType": "NTM",
        "ETMc": "default",
        "WindProfileType": "PL",
        "ProfileFile": "unused",
        "RefHt": 0,
        "URef": 0,
        "ZJetMax": "default",
        "PLExp": _SHEAR,
        "Z0": "default",
    },
    {
        "Latitude": "default",
        "RICH_NO": 0,
        **dict.fromkeys(("UStar", "ZI", "PC_UW", "PC_UV", "PC_VW"), "default"),
    },
    dict.fromkeys(
        ("SCMod1", "SCMod2", "SCMod3", "InCDec1", "InCDec2", "InCDec3", "CohExp"), "default"
    ),
)


def set_inflow(deck: Deck, wind: Wind) -> dict[str, DeckValue]:
    """Points InflowWind to the rig's wind. Returns the entries that it has set."""
    values: dict[str, DeckValue] = {"WindType": _TURBSIM_TYPE, "FileName_BTS": FIELD}
    if wind.is_steady:
        shear = _SHEAR if wind.shear is None else wind.shear
        values = {"WindType": _STEADY_TYPE, "HWindSpeed": wind.speed, "PLExp": shear}
        values["RefHt"] = _hub_height(deck, wind)
    for name, value in values.items():
        deck.module("InflowWind").set(name, value)
    return values


def turbsim_input(deck: Deck, wind: Wind, seed: int) -> tuple[Deck, dict[str, DeckValue]]:
    """TurbSim's input file, with the files that it names; and the entries that the rig has set."""
    height, width = wind.hub_height, wind.width
    if wind.turbsim:
        recipe = Deck(wind.turbsim)
        # TurbSim takes the speed at RefHt, so that must be the hub's height.
        height = height or float(recipe.main.number("HubHt"))
    else:
        lines = ["Written by rategraph"]
        for group in _GROUPS:
            lines += ["", "---", *(f"{written(value)}  {name}" for name, value in group.items())]
        content = "".join(f"{line}\n" for line in lines).encode()
        recipe = Deck(deck.main.path.with_name("rategraph_wind.inp"), content)
        height = _hub_height(deck, wind)
        diameter = 2 * deck.module("ElastoDyn").number("TipRad")
        # The grid must stay above the ground.
        width = width or min(math.ceil(_WIDTH * diameter), math.ceil(2 * height) - 1)
    given = {
        "RandSeed1": seed,
        "WrADFF": True,
        "URef": wind.speed,
        "PLExp": wind.shear,
        "IECturbc": wind.turbulence,
        "AnalysisTime": wind.length,
        "UsableTime": wind.length and "ALL",
        **dict.fromkeys(("NumGrid_Z", "NumGrid_Y"), wind.points),
        **dict.fromkeys(("HubHt", "RefHt"), height),
        **dict.fromkeys(("GridHeight", "GridWidth"), width),
    }
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        recipe.main.set(name, value)
    return recipe, values


def for_turbsim(value: DeckValue) -> DeckValue:
    """TurbSim reads only the first number of a list, unless the whole list is in quotes."""
    return " ".join(map(written, value)) if isinstance(value, tuple) else value


def length(recipe: InputFile) -> float:
    """For how long the field lasts before it repeats or ends, in seconds."""
    is_periodic = recipe.value("UsableTime").upper() == "ALL"
    return float(recipe.number("AnalysisTime" if is_periodic else "UsableTime"))


def _hub_height(deck: Deck, wind: Wind) -> float:
    if wind.hub_height is not None:
        return float(wind.hub_height)
    structure = deck.module("ElastoDyn")
    tower, shaft, overhang, tilt = (
        float(structure.number(name)) for name in ("TowerHt", "Twr2Shft", "OverHang", "ShftTilt")
    )
    return round(tower + shaft + overhang * math.sin(math.radians(tilt)), 2)


def field(recipe: Deck, folder: Path, scratch: Path | None, poll: Callable[[], None]) -> Path:
    """The field in the cache. If it is not there yet, TurbSim makes it, working in `folder`."""
    turbsim = programs.find(programs.TURBSIM)
    whole = hashlib.sha256(programs.digest(turbsim).encode())
    for file in recipe.files():
        whole.update(hashlib.sha256(recipe.content(file)).digest())
    path = cache_folder() / "wind" / f"{whole.hexdigest()[:32]}.bts"
    if path.exists():
        return path
    with _alone(path.with_suffix(".lock"), poll):
        if not path.exists():
            file = recipe.copy_to(folder)[key(recipe.main.path)]
            (made := file.with_suffix(".bts")).unlink(missing_ok=True)
            ending = programs.run(turbsim, file, scratch, poll)
            if ending.code or not made.is_file():
                cause = f"TurbSim made no wind field ({ending.how})"
                raise BadValue(cause, "\n  ".join(ending.last_lines))
            write_whole(path, made.read_bytes())
            made.unlink()
    return path


@contextmanager
def _alone(lock: Path, poll: Callable[[], None]) -> Iterator[None]:
    """Waits until no other process holds the lock. The system frees that of a process that dies.

    On Windows two processes may both make a field. Each writes it whole, so that costs only time.
    """
    with writing(lock):
        lock.parent.mkdir(parents=True, exist_ok=True)
        file = lock.open("ab")
    with file:
        while not _try_to_lock(file.fileno()):
            poll()
            time.sleep(_POLL)
        yield


def _try_to_lock(descriptor: int) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # Any other error means that the file system has no locks.
            return not isinstance(error, BlockingIOError)
    return True
