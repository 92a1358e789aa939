"""Someone else's model as a block."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from rategraph.engine import BadValue, Block, Input, Output, Parameter, Time
from rategraph.engine.fields import Finish

from .fmu_instance import Instance, Signature, described, signature, start_values
from .variants import MOST_PORTS, variant


class Fmu(Block):
    """Runs an FMU for co-simulation, of FMI 2.0 or 3.0, with one step for each tick.

    Each input and output of the FMU is a port with its name and unit. In a name, what is not a
    letter or a digit becomes `_`. An input that is not wired keeps its start value.

    Without `feedthrough`, y[k] is the FMU's output at that time, and u[k] acts from then on, which
    suits a plant. With it, y[k] is the output after that step, which suits a sampled controller.
    If the FMU asks for the end, the run ends as with a Stop.
    The FMU's own code is run, through FMPy (the extra `fmu`), so this is a Python block.
    """

    compiled = False

    path = Parameter(dtype=Path, doc="the .fmu file")
    inputs = Parameter(None, dtype=str, shape=(None,), doc="the FMU's names; by default all")
    outputs = Parameter(None, dtype=str, shape=(None,), doc="may name its local variables too")
    parameters = Parameter(None, dtype=dict, doc="start values, by the FMU's names")
    feedthrough = Parameter(False)
    t = Time()
    has_ended = Finish()

    def check(self) -> None:
        self._description, self._ports = described(self.path), []
        taken = {*dir(Fmu), "type", "dt", "rate", "unit"}
        for side, names in (("input", self.inputs), ("output", self.outputs)):
            for variable in signature(self._description, side, names):
                port = re.sub(r"^(?=\d)|^$", "v", re.sub(r"\W+", "_", variable.name).strip("_"))
                while port in taken:
                    port += "_"
                taken.add(port)
                self._ports.append((port, side == "input", variable))
        if len(self._ports) > MOST_PORTS:
            cause = f"the FMU has {len(self._ports)} inputs and outputs; the limit is {MOST_PORTS}"
            raise BadValue(cause, "choose some with `inputs` and `outputs`", field="path")
        self._starts = start_values(self._description, self.parameters or {})

    def _variant(self) -> type[Block]:
        base: Any = type(self)
        return _with_ports(base, tuple(self._ports))

    def prepare(self) -> None:
        self._description.check_step(self.dt)
        self._instance: Instance | None = None

    def output(self) -> None:
        if self._instance is None:
            self._instance = Instance(self._description, self._starts, self.t)
            for variable, value in self._sent() if self.feedthrough else ():
                self._instance.set(variable, value)
            self._instance.start()
        if self.feedthrough:
            self._instance.step(self._sent(), self.dt)
        self.has_ended = self._instance.has_ended
        for port, is_input, variable in self._ports:
            if not is_input:
                setattr(self, port, self._instance.get(variable))

    def update(self) -> None:
        if self._instance is not None and not (self.feedthrough or self.has_ended):
            self._instance.step(self._sent(), self.dt)

    def _sent(self) -> list[tuple[Signature, Any]]:
        return [
            (v, getattr(self, port))
            for port, is_in, v in self._ports
            if is_in and port in self._wired
        ]


@cache
def _with_ports(base: type[Block], ports: tuple[tuple[str, bool, Signature], ...]) -> type[Block]:
    fields: dict[str, Any] = {}
    for port, is_input, variable in ports:
        about: dict[str, Any] = {
            "shape": variable.shape,
            "dtype": variable.dtype,
            "unit": variable.unit,
        }
        if is_input:
            fields[port] = Input(
                feedthrough=lambda block: block.feedthrough, optional=True, guarded=True, **about
            )
        else:
            fields[port] = Output(optional=True, **about)
    return variant(base, **fields)
