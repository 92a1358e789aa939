"""Applies an OpenFAST rig to its deck, in memory, and finds the mistakes that need no run."""

import hashlib
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from rategraph.engine import BadValue, ChannelsOut
from rategraph.engine.planning import Plan
from rategraph.engine.problems import Place, Problems, hint, located, refusal
from rategraph.engine.rigs import LARGEST_WIND_SEED, DeckChange, DeckValue, OpenFastRig
from rategraph.engine.values import Rate

from ..export import discon
from ..export.build import SUFFIX
from . import programs, wind
from .deck import MODULE_SWITCHES, MODULES, Deck, beside, key, locate, missing
from .input_file import InputFile, family
from .outputs import request_outputs

#: The names that `set` takes for files, besides those of the modules.
_MAIN, _CONTROLLER, _TURBSIM = "OpenFAST", "controller", "TurbSim"
#: The exported library and its input file, in the copy of the deck beside ServoDyn's file.
LIBRARY, LIBRARY_INPUT = f"rategraph_graph{SUFFIX}", "rategraph_graph_input.txt"
#: Text keeps all nine digits of an output, and is there if the run fails. A .outb file is not.
_TEXT_OUTPUT: dict[str, DeckValue] = {
    "TStart": 0,
    "OutFileFmt": 1,
    "TabDelim": True,
    "OutFmt": "ES16.8E2",
}
#: ServoDyn heeds these records only if the switch is `_BY_LIBRARY`.
_SWITCHES = {
    "PCMode": (42, 43, 44, 45),
    "VSContrl": (47,),
    "YCMode": (41, 48),
    "HSSBrMode": (36, 107),
    "AfCmode": (120, 121, 122),
}
_BY_LIBRARY = 5


class Case:
    """One simulation, ready to be copied to a scratch folder. The constructor raises GraphError."""

    def __init__(self, plan: Plan, seed: int) -> None:
        assert isinstance(plan.rig, OpenFastRig)
        self.plan, self.rig, self.seed = plan, plan.rig, seed
        #: TurbSim's input, unless the wind is steady or the deck's own.
        self.recipe: Deck | None = None
        #: The library of the wrapped controller.
        self.wrapped: Path | None = None
        #: By file and entry, why `set` cannot change it.
        self._reserved: dict[tuple[str, str], str] = {}
        problems, place = Problems(), self.rig.deck.place
        with located(place):
            self.deck = Deck(locate(self.rig.deck))
            if not self.deck.main.has("ServoFile"):
                cause = f"{self.deck.main.path.name} is not OpenFAST's main input file"
                raise BadValue(cause, "name the deck's .fst file")
            if self.deck.main.has("NRotors") and self.deck.main.number("NRotors") != 1:
                raise BadValue("the deck has several rotors, and a graph can control only one")
        self._add_files(problems)
        changed = self._change([c for c in self.rig.changes if c.file != _TURBSIM], problems)
        with problems.at(place):
            self.servo = self.deck.module("ServoDyn")
            self._check_switches()
            self._set(self.deck.main, _TEXT_OUTPUT, "rategraph needs its own value to read the run")
            self._reserve(self.deck.main, ["TMax"], "give the run a duration")
            self._reserve(self.servo, ["DLL_FileName"], "name the library under `wrap`")
            self._find_wrapped()
            self.step, self.output_rate = self._steps()
        with problems.at(self.rig.places.get("wind", place)):
            self._set_wind()
            changed += self._change([c for c in self.rig.changes if c.file == _TURBSIM], problems)
        for file, change in changed:
            if remedy := self._reserved.get((key(file.path), family(change.name))):
                problems.add(change.place, f"{change.name} cannot be set here", remedy)
        problems.raise_if_any()
        self.outputs = request_outputs(self.deck, self.rig.log, plan.schedule.netlist.log)

    @property
    def programs(self) -> list[str]:
        return [programs.OPENFAST, programs.TURBSIM] if self.recipe else [programs.OPENFAST]

    def files(self) -> list[Path]:
        """Every file that the run reads."""
        files = self.deck.files()
        if self.recipe and self.rig.wind and self.rig.wind.turbsim:
            files += self.recipe.files()
        return [*files, self.wrapped] if self.wrapped else files

    def digest(self) -> str:
        """A hash of all that OpenFAST and TurbSim are given, apart from the graph."""
        whole = hashlib.sha256(self.wrapped.read_bytes() if self.wrapped else b"")
        for deck in filter(None, (self.deck, self.recipe)):
            for path in deck.files():
                whole.update(hashlib.sha256(deck.content(path)).digest())
        return whole.hexdigest()

    def check_reaches(self, until: Fraction) -> None:
        if self.recipe is None:
            return
        with located(place := self.rig.places["wind"]):
            length = wind.length(self.recipe.main)
        if until > length:
            cause = f"the wind field lasts {length:g} s, but the run lasts {float(until):g} s"
            raise refusal(place, cause, "give the wind a greater `length`, or set rig.wind.length")

    def _add_files(self, problems: Problems) -> None:
        for named in self.rig.files:
            with problems.at(named.place):
                self.deck.extra += _files_in(locate(named))

    def _change(
        self, changes: list[DeckChange], problems: Problems
    ) -> list[tuple[InputFile, DeckChange]]:
        """Files that name others are changed first, in case they are made to name new ones."""
        first = [_MAIN, *MODULES]
        changed = []
        for change in sorted(changes, key=lambda c: (c.file != _MAIN, c.file not in first)):
            with problems.at(change.file_place):
                for file in self._files(change.file):
                    with problems.at(change.place):
                        file.check_kind(change.name, change.value)
                        is_turbsims = change.file == _TURBSIM
                        value = wind.for_turbsim(change.value) if is_turbsims else change.value
                        file.set(change.name, value)
                        changed.append((file, change))
        for file, change in changed:
            with problems.at(change.file_place):
                self._check_is_read(file, change.file)
        return changed

    def _check_is_read(self, file: InputFile, name: str) -> None:
        """Refuses a change to a file that the run would not read. `name` is as under `set`."""
        if file not in self._files(name):
            cause = f"{file.path.name} is changed, but a later change puts another in its place"
            raise BadValue(cause, f"write that change under {_MAIN} or a module, and before this")
        if name == _CONTROLLER and self.rig.wrap is False:
            raise BadValue("no controller is wrapped, so its file would be ignored")
        if name not in MODULE_SWITCHES:
            return
        switch, values = MODULE_SWITCHES[name]
        # A rig that sets the switch itself may be comparing runs with and without the module.
        is_chosen = any(change.name.lower() == switch.lower() for change in self.rig.changes)
        main = self.deck.main
        if main.has(switch) and not is_chosen and main.number(switch) not in values:
            raise _switched_off(_MAIN, switch, values[0], f"{name}'s file would be ignored")

    def _files(self, name: str) -> list[InputFile]:
        """There is none for TurbSim while the wind is steady."""
        if name == _MAIN:
            return [self.deck.main]
        if name == _TURBSIM:
            if self.rig.wind is None:
                raise BadValue("TurbSim is not run, since the rig has no `wind`")
            return [self.recipe.main] if self.recipe else []
        if name == _CONTROLLER:
            return [self.deck.follow(self.deck.module("ServoDyn"), "DLL_InFile")]
        if name in MODULES:
            return self.deck.module_files(name)
        files = self.deck.files()
        found = [path for path in files if Path(key(path)).as_posix().endswith(f"/{name}")]
        if len(found) > 1:
            raise BadValue(f"the deck has {len(found)} files {name}", "put its folder before it")
        if not found:
            known = {_MAIN, _CONTROLLER, _TURBSIM, *MODULES, *(path.name for path in files)}
            remedy = f"write {_MAIN}, a module such as ServoDyn, {_CONTROLLER}, or a file's name"
            raise BadValue(f"the deck has no file {name!r}{hint(name, known)}", remedy)
        return [self.deck.open(found[0])]

    def _set(self, file: InputFile, values: dict[str, DeckValue], remedy: str) -> None:
        for name, value in values.items():
            file.set(name, value)
        self._reserve(file, list(values), remedy)

    def _reserve(self, file: InputFile, names: list[str], remedy: str) -> None:
        self._reserved |= {(key(file.path), family(name)): remedy for name in names}

    def _check_switches(self) -> None:
        """Refuses a deck that would run, but without heeding the graph."""
        if self.deck.main.number("CompServo") != 1:
            raise _switched_off(_MAIN, "CompServo", 1, "no controller is run")
        channels = self.rig.drivers["openfast"].outputs
        ends = self.plan.schedule.netlist.channel_ends(ChannelsOut)
        written = {channels[end.channel].record for end in ends}
        for switch, records in _SWITCHES.items():
            if written & set(records) and self.servo.number(switch) != _BY_LIBRARY:
                effect = f"record {min(written & set(records))} would be ignored"
                raise _switched_off("ServoDyn", switch, _BY_LIBRARY, effect)
        present = filter(self.servo.has, _SWITCHES)
        if all(self.servo.number(switch) != _BY_LIBRARY for switch in present):
            raise _switched_off("ServoDyn", "PCMode", _BY_LIBRARY, "the graph would not be run")

    def _find_wrapped(self) -> None:
        wrap = self.rig.wrap
        if wrap is True:
            self.wrapped = beside(self.servo, self.servo.value("DLL_FileName"))
            if not self.wrapped.is_file():
                remedy = (
                    f"DLL_FileName in {self.servo.path.name} names it as the controller; "
                    "name another under `wrap`, or write  wrap: none"
                )
                raise BadValue(missing(self.wrapped).cause, remedy)
        elif wrap:
            named = locate(wrap)
            self.wrapped = named if named.is_file() else named.parent / f"{named.stem}{SUFFIX}"
            if not self.wrapped.is_file():
                raise refusal(wrap.place, missing(named).cause)
        self.servo.set("DLL_FileName", LIBRARY)

    def _steps(self) -> tuple[Fraction, Rate]:
        """OpenFAST's time step, and the rate of its outputs."""
        main = self.deck.main
        if (step := main.number("DT")) <= 0:
            raise BadValue(f"DT in {main.path.name} must be above 0")
        served, call, output = discon.served_period(self.plan.schedule), step, step
        for name in ("DT", "DLL_DT"):
            with suppress(BadValue):  # It is "default".
                call = self.servo.number(name) or call
        with suppress(BadValue):
            output = main.number("DT_Out")
        if not _divides(call, served):
            cause = (
                f"the controller's time step of {float(call):g} s does not divide "
                f"the graph's {float(served):g} s"
            )
            raise BadValue(cause, "change the graph's rates, or DT under `set`")
        if not _divides(step, output):
            cause = f"DT_Out, {float(output):g} s, is no multiple of DT, {float(step):g} s"
            raise BadValue(cause, f"change one under `set`, as in  {_MAIN}: {{DT_Out: default}}")
        return step, Rate(step * round(output / step))

    def _set_wind(self) -> None:
        if (given := self.rig.wind) is None:
            return
        if self.deck.main.number("CompInflow") != 1:
            raise _switched_off(_MAIN, "CompInflow", 1, "the rig's wind would be ignored")
        remedy = "it follows from the rig's `wind`"
        inflow = wind.set_inflow(self.deck, given)
        self._reserve(self.deck.module("InflowWind"), list(inflow), remedy)
        if given.is_steady:
            return
        seed = self.seed if given.seed is None else given.seed
        if not 0 <= seed <= LARGEST_WIND_SEED:
            cause = f"TurbSim takes a seed from 0 to {LARGEST_WIND_SEED}, not {seed}"
            raise refusal(Place("seed"), cause, "choose another, or give the wind its own `seed`")
        self.recipe, values = wind.turbsim_input(self.deck, given, seed)
        # A class only says that the wind is turbulent, and an intensity may take its place.
        self._reserve(self.recipe.main, [name for name in values if name != "IECturbc"], remedy)


def _files_in(path: Path) -> list[Path]:
    if not path.exists():
        raise missing(path)
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]


def _switched_off(file: str, switch: str, needed: int, effect: str) -> BadValue:
    cause = f"the deck's {switch} is not {needed}, so {effect}"
    return BadValue(cause, f"under `set`, write  {file}: {{{switch}: {needed}}}")


def _divides(step: Fraction, period: Fraction) -> bool:
    """As far as a deck's digits can say: it may write 1/300 s as 0.003333333."""
    return period > 0 and abs(round(period / step) * step - period) <= period / 1_000_000
