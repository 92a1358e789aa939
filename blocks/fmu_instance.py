"""All that the Fmu block asks of FMPy."""

import io
import math
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterable, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rategraph.engine import BadValue, Parameter
from rategraph.engine.extras import optional
from rategraph.engine.problems import hint, shown
from rategraph.engine.text import check_file
from rategraph.engine.units import is_known, is_si

_DISCARD, _TERMINATED = 2, 3  # A status of FMI 2.0, and the question that follows it.


class Signature(NamedTuple):
    name: str
    reference: int
    #: FMI's name for its type, as in getReal.
    kind: str
    dtype: type
    shape: tuple[int, ...]
    unit: str | None


@dataclass(frozen=True)
class Description:
    path: Path
    model: Any

    def __deepcopy__(self, memo: object) -> "Description":
        return self

    def check_step(self, dt: float) -> None:
        interface, usual = self.model.coSimulation, self.model.defaultExperiment
        fixed = float(usual.stepSize) if usual and usual.stepSize else dt
        if (
            not interface.canHandleVariableCommunicationStepSize
            and abs(dt / fixed - round(dt / fixed)) > 1e-6
        ):
            raise BadValue(
                f"the FMU's fixed step of {fixed:g} s does not divide {dt:g} s",
                "change the block's rate",
            )


def described(path: Path) -> Description:
    """Reads the model's description. None of its code is run."""
    try:
        check_file(path, 1 << 32)
        fmpy = optional("fmpy", "fmu", "an FMU")
        model, platforms = (
            fmpy.read_model_description(path, validate=False),
            fmpy.supported_platforms(path),
        )
    except BadValue as bad:
        raise BadValue(bad.cause, bad.remedy, field="path") from None
    except Exception as error:  # FMPy raises every sort of error on a damaged file.
        raise BadValue(
            f"cannot read {shown(path)} as an FMU: {str(error)[:200]}", field="path"
        ) from None
    if model.fmiVersion.startswith("1") or model.coSimulation is None:
        cause = f"{shown(path)} is not for co-simulation in FMI 2.0 or 3.0"
        raise BadValue(cause, "export it again as that", field="path")
    if fmpy.platform not in platforms:
        others = ", ".join(platforms) or "nothing"
        cause = f"{shown(path)} has no code for {fmpy.platform}, only for {others}"
        raise BadValue(cause, "export it again for this system", field="path")
    return Description(path, model)


def signature(description: Description, side: str, names: Sequence[str] | None) -> list[Signature]:
    """Of the inputs, the outputs, or what has a start value."""
    every = [
        v for v in description.model.modelVariables if v.type not in ("String", "Binary", "Clock")
    ]
    offered = {
        "input": [v for v in every if v.causality == "input"],
        "output": [v for v in every if names or v.causality == "output"],
        "parameter": [v for v in every if v.start is not None and v.variability != "constant"],
    }
    known = {variable.name: variable for variable in offered[side]}
    for name in (name for name in names or () if name not in known):
        raise BadValue(
            f"the FMU has no numeric {side} {name!r}{hint(name, known)}", field=f"{side}s"
        )
    return [
        _signature(known[name], description.model.fmiVersion)
        for name in (known if names is None else names)
    ]


def _signature(variable: Any, version: str) -> Signature:
    kind = {"Enumeration": "Integer" if version == "2.0" else "Int64"}.get(
        variable.type, variable.type
    )
    dtype = bool if kind == "Boolean" else float if kind.startswith(("Real", "Float")) else int
    unit = variable.unit or getattr(variable.declaredType, "unit", None)
    return Signature(
        variable.name, variable.valueReference, kind, dtype, tuple(variable.shape or ()), unit
    )


def start_values(description: Description, given: Mapping[str, Any]) -> list[tuple[Signature, Any]]:
    """A quantity is converted to the variable's own unit, and a bare number is in that already."""
    found = []
    for variable in signature(description, "parameter", list(given)):
        unit = variable.unit if variable.unit and is_known(variable.unit) else None
        try:
            value, brought = Parameter(shape=..., dtype=variable.dtype, unit=unit).accept(
                given[variable.name]
            )
            if brought and variable.unit and not is_si(variable.unit):
                raise BadValue(f"cannot be converted to {variable.unit}", "give a bare number")
            if value.size != math.prod(variable.shape):
                raise BadValue(f"must have {math.prod(variable.shape)} numbers, not {value.size}")
            own = next(v for v in description.model.modelVariables if v.name == variable.name)
            low, high = float(own.min or "-inf"), float(own.max or "inf")
            if not ((low <= value) & (value <= high)).all():
                raise BadValue(f"must be from {low:g} to {high:g}")
        except BadValue as bad:
            raise BadValue(f"{variable.name} {bad.cause}", bad.remedy, field="parameters") from None
        found.append((variable, value))
    return found


class Instance:
    """It is freed, and its unpacked files with it, when nothing refers to it any more."""

    def __init__(
        self, description: Description, starts: Iterable[tuple[Signature, Any]], time: float
    ) -> None:
        fmpy, model = optional("fmpy", "fmu", "an FMU"), description.model
        self._start, self._steps, self._is_3 = time, 0, model.fmiVersion != "2.0"
        self.has_ended = False
        folder, held = tempfile.mkdtemp(prefix="rategraph-fmu-"), list[Any]()
        weakref.finalize(self, _release, held, folder)
        here = os.getcwd()
        try:
            unpacked = fmpy.extract(description.path, folder)
            self._fmu = fmpy.instantiate_fmu(
                unpacked,
                model,
                "CoSimulation",
                require_functions=False,
            )
        finally:
            os.chdir(here)  # FMPy loads the library from its folder, and stays there if that fails.
        held.append(self._fmu)
        if not self._is_3:
            self._fmu.setupExperiment(startTime=time)
        for variable, value in starts:
            self.set(variable, value)
        self._fmu.enterInitializationMode(**({"startTime": time} if self._is_3 else {}))

    def start(self) -> None:
        self._fmu.exitInitializationMode()

    def set(self, variable: Signature, value: Any) -> None:
        getattr(self._fmu, f"set{variable.kind}")([variable.reference], np.ravel(value).tolist())

    def get(self, variable: Signature) -> Any:
        count = [math.prod(variable.shape)] * self._is_3
        values = getattr(self._fmu, f"get{variable.kind}")([variable.reference], *count)
        return np.reshape(np.array(values, variable.dtype), variable.shape)

    def step(self, inputs: Iterable[tuple[Signature, Any]], size: float) -> None:
        """Its time stands still while its subsystem is disabled."""
        for variable, value in inputs:
            self.set(variable, value)
        # FMPy prints the FMU's messages. A logger of our own would replace the whole process's.
        try:
            with redirect_stdout(said := io.StringIO()):
                answer = self._fmu.doStep(self._start + self._steps * size, size)
            self.has_ended = self._is_3 and bool(answer[1])
        except Exception as error:
            is_discarded = not self._is_3 and getattr(error, "status", None) == _DISCARD
            self.has_ended = is_discarded and bool(self._fmu.getBooleanStatus(_TERMINATED))
            if not self.has_ended:
                raise RuntimeError(f"{error} {said.getvalue()[-500:]}".strip()) from None
        sys.stderr.write(said.getvalue())
        self._steps += 1


def _release(held: list[Any], folder: str) -> None:
    for fmu in held:
        for action in (fmu.terminate, fmu.freeInstance):
            with suppress(Exception):  # After an error, an FMU may refuse to terminate.
                action()
    shutil.rmtree(folder, ignore_errors=True)
