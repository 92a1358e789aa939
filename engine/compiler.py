"""numba turns kernels into object code. Only a miss in the cache imports this module."""

import dis
import functools
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import (
    compiler,
    compiler_machinery,
    ir,
    ir_utils,
    lowering,
    typed_passes,
    types,
    untyped_passes,
)
from numba.core.datamodel import models, register_default
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import intrinsic, overload_method

from .kernel_source import BOTH, METHODS, is_own_module, names_in, own_function, references
from .problems import Place, refusal

# NumPy's error model gives inf for 1/0, as --interpret does. fastmath would change bits.
_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_BOTH = """
declare i32 @{prefix}output(ptr, ptr, ptr)
declare i32 @{prefix}update(ptr, ptr, ptr)
define i32 @{prefix}{name}(ptr %result, ptr %exception, ptr %record) {{
  %first = call i32 @{prefix}output(ptr %result, ptr %exception, ptr %record)
  %raised = icmp ne i32 %first, 0
  br i1 %raised, label %stop, label %go
go:
  %second = call i32 @{prefix}update(ptr %result, ptr %exception, ptr %record)
  ret i32 %second
stop:
  ret i32 %first
}}
"""

# numba stores a bool in a byte, but needs to be told so before a record can hold an array of them.
types.boolean.bitwidth = 8


def start_runtime() -> None:
    """Makes numba's allocator and helpers available to object code that calls them."""
    cpu_target.target_context.refresh()
    rtsys.initialize(cpu_target.target_context)


def compile_functions(
    label: str,
    methods: Mapping[str, FunctionType],
    entries: list[str],
    dtype: np.dtype[Any],
    checked: bool,
) -> dict[str, Any]:
    """numba's result for each of `entries`, with `self` as a record of `dtype`."""
    jit = _Jit(checked, {name: bool(dtype[name].shape) for name in dtype.names or ()})
    record = _record_type(
        dtype, {name: jit.function(method) for name, method in methods.items()}, jit.options
    )
    results = {}
    for name in entries:
        dispatcher = jit.function(methods[name])
        try:
            dispatcher.compile(types.void(record))
        except Exception as error:
            raise _explained(error, label, methods[name], jit.twins) from None
        results[name] = dispatcher.overloads[(record,)]
    return results


def linked(results: Mapping[str, Any], prefix: str, machine: Any) -> Any | None:
    """One optimised LLVM module that exports `prefix` + each name.

    None if the code holds addresses of this process, as `print` makes it do.
    """
    module = None
    for name, result in results.items():
        if result.library.has_dynamic_globals:
            return None
        part = llvm.parse_assembly(result.library.get_llvm_str())
        for value in (*part.functions, *part.global_variables):
            if value.name == result.fndesc.llvm_func_name:
                value.name, value.linkage = prefix + name, "external"
            elif not value.is_declaration and not value.name.startswith("llvm."):
                value.linkage = "internal"
        if module is None:
            module = part
        else:
            module.link_in(part)
    assert module is not None
    if tuple(results) == METHODS:
        module.link_in(llvm.parse_assembly(_BOTH.format(prefix=prefix, name=BOTH)))
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    return None if "missing Environment" in str(module) else module


def _one_number(context: Any, value: Any) -> Any:
    def only(array: Any) -> Any:
        if array.size != 1:
            raise ValueError("a vector was assigned to a scalar field; declare the field `like=u`")
        return array.flat[0]

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if isinstance(value, types.Array):
            return context.compile_internal(builder, only, signature, arguments)
        return arguments[0]

    return (value.dtype if isinstance(value, types.Array) else value)(value), build


_number = intrinsic(_one_number)


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's usual passes, after `_FillArrays`."""

    #: For each field, whether it is an array.
    arrays: dict[str, bool]

    def define_pipelines(self) -> list[Any]:
        self.state.array_fields = self.arrays
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_FillArrays, untyped_passes.IRProcessing)
        passes.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, about)
            for step, about in passes.passes
        ]
        passes.finalize()
        return [passes]


class _Lower(lowering.Lower):  # type: ignore[misc]
    """Tells LLVM that all of a record can be read, so that it vectorises loops with an `if`."""

    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        if description.argtypes and isinstance(record := description.argtypes[0], types.Record):
            self.call_conv.get_arguments(self.function)[0].attributes.dereferenceable = record.size


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "rategraph_lowering", _Lower


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _FillArrays(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Makes `self.y = value` mean `self.y[...] = value`, as it does when interpreted.

    For a number's field it checks the value's size, where numba would take its first element.
    """

    _name = "rategraph_fill_arrays"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for step in list(block.find_insts(ir.SetAttr)):
                if state.array_fields.get(step.attr) is False:
                    check, value = (block.scope.make_temp(step.loc) for _ in range(2))
                    call = ir.Expr.call(check, [step.value], (), step.loc)
                    at, step.value = block.body.index(step), value
                    block.body[at:at] = [
                        ir.Assign(ir.Global("number", _number, step.loc), check, step.loc),
                        ir.Assign(call, value, step.loc),
                    ]
                elif step.attr in state.array_fields:
                    array, whole = (block.scope.make_temp(step.loc) for _ in range(2))
                    at = block.body.index(step)
                    block.body[at : at + 1] = [
                        ir.Assign(
                            ir.Expr.getattr(step.target, step.attr, step.loc), array, step.loc
                        ),
                        ir.Assign(ir.Const(..., step.loc), whole, step.loc),
                        ir.SetItem(array, whole, step.value, step.loc),
                    ]
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


class _Jit:
    """Makes compiled twins of a kernel's functions, so that helpers need no decorator."""

    def __init__(self, checked: bool, arrays: dict[str, bool]) -> None:
        pipeline = type("Pipeline", (_Pipeline,), {"arrays": arrays})
        self.options = {
            "boundscheck": checked,
            "forceinline": True,
            "pipeline_class": pipeline,
            **_OPTIONS,
        }
        self.twins: dict[FunctionType, Any] = {}

    def function(self, function: FunctionType) -> Any:
        if function not in self.twins:
            code = function.__code__
            scope = dict(function.__globals__)
            cells = {name: CellType() for name in code.co_freevars}
            twin = FunctionType(code, scope, None, function.__defaults__, tuple(cells.values()))
            self.twins[function] = numba.njit(**self.options)(twin)
            for name, value in references(function).items():
                if name in cells:
                    cells[name].cell_contents = self._value(value, names_in(code))
                else:
                    scope[name] = self._value(value, names_in(code))
        return self.twins[function]

    def _value(self, value: Any, names: tuple[str, ...]) -> Any:
        if (function := own_function(value)) is not None:
            return self.function(function)
        if is_own_module(value):
            twin = ModuleType(value.__name__)
            for name in vars(value).keys() & names:
                rest = tuple(other for other in names if other != name)
                setattr(twin, name, self._value(vars(value)[name], rest))
            return twin
        return value


def _record_type(dtype: np.dtype[Any], methods: Mapping[str, Any], options: dict[str, Any]) -> Any:
    """A record type of its own for this kernel, which has the block's methods."""
    plain = numba.from_dtype(dtype)
    own = type("Self", (types.Record,), {})
    register_default(own)(models.RecordModel)
    for name, method in methods.items():
        overload_method(own, name, jit_options=options, strict=False)(_giving(method.py_func))
    fields = [(name, {"type": f.type, "offset": f.offset}) for name, f in plain.fields.items()]
    return own(fields, plain.size, plain.aligned)


def _giving(function: FunctionType) -> Callable[..., Any]:
    """numba takes the method's signature from this, and compiles what it returns."""
    return functools.wraps(function)(lambda *arguments, **named: function)


def _explained(
    error: Exception, label: str, method: FunctionType, functions: Iterable[FunctionType]
) -> Exception:
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    code = method.__code__
    found = [
        (f, int(n))
        for f, n in re.findall(r'File "([^"]+)", line (\d+)', text)
        if Path(f).name != Path(__file__).name
    ]
    if isinstance(error, KeyError):  # numba gives no line for a field that a record lacks.
        found += [
            (function.__code__.co_filename, step.positions.lineno or 0)
            for function in (method, *functions)
            for step in dis.get_instructions(function)
            if step.opname.endswith("_ATTR") and step.argval in error.args and step.positions
        ]
    place = Place(*found[0]) if found else Place(code.co_filename, code.co_firstlineno)
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    reason = next(
        (line for line in lines if not line.startswith("Failed in")), type(error).__name__
    )
    if "return_value" in reason:
        reason = "it returns a value; assign that to a field instead, as in self.y[i] = ..."
    return refusal(
        place,
        f"{label}.{code.co_name} does not compile",
        f"self has no field {reason}" if isinstance(error, KeyError) else reason[:300],
        "keep to numbers, arrays and declared fields, or set `compiled = False` in the class",
    )
