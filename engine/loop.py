"""The loop that walks the instruction table. It is compiled once, and serves every graph."""

import math
from typing import Any

from llvmlite import ir
from numba import carray
from numba.core import cgutils, types
from numba.extending import intrinsic

from . import instructions as op
from .instructions import MARK, OPERATION, A, B, N

_BYTES = ir.IntType(8).as_pointer()


def _pointer_to(element: Any) -> Any:
    def pointer(context: Any, address: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return types.CPointer(element)(types.int64), build

    return intrinsic(pointer)


def _call(context: Any, function: Any, record: Any) -> Any:
    """Calls a kernel. Gives 0, or if it raised, the address of numba's note of that (or -1)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        result, exception = cgutils.alloca_once(builder, word), cgutils.alloca_once(builder, word)
        kernel = ir.FunctionType(ir.IntType(32), [result.type, exception.type, _BYTES])
        target = builder.inttoptr(arguments[0], kernel.as_pointer())
        status = builder.call(target, [result, exception, builder.inttoptr(arguments[1], _BYTES)])
        # 0 and -2 are plain returns, and a positive status is an exception with a note.
        failed = builder.icmp_signed("!=", builder.and_(status, status.type(1)), status.type(0))
        noted = builder.icmp_signed(">", status, status.type(0))
        return builder.select(noted, builder.load(exception), builder.sext(failed, word))

    return types.int64(types.int64, types.int64), build


def _copy(context: Any, source: Any, target: Any, size: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = (builder.inttoptr(address, _BYTES) for address in arguments[:2])
        cgutils.raw_memcpy(builder, target, source, arguments[2], 1)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64), build


integers, floats = _pointer_to(types.int64), _pointer_to(types.float64)
call, copy = intrinsic(_call), intrinsic(_copy)


def all_finite(address: int, count: int) -> bool:
    values = floats(address)
    finite = True
    for i in range(count):
        finite &= math.isfinite(values[i])
    return finite


def run(control: Any) -> None:
    clocks = carray(integers(control.clocks), (control.clock_count, 2))
    table, rows, row, tick = control.table, control.rows, control.row, control.tick
    while True:
        if row == 0:
            tick = op.NEVER
            for clock in range(len(clocks)):
                tick = min(tick, clocks[clock, 0])
            control.tick = tick
            if tick >= control.stop:
                control.row, control.status = 0, op.REACHED_STOP
                return
            control.time = tick * control.numerator / control.denominator

        while row < rows:
            line = integers(table + 8 * op.COLUMNS * row)
            operation, a, b = line[OPERATION], line[A], line[B]
            row += 1
            if operation == op.CALL:
                exception = call(a, b)
                if exception != 0:
                    control.row, control.status = row, op.KERNEL_RAISED
                    control.exception = max(exception, 0)
                    return
            elif operation == op.COPY_FLOAT:
                value = floats(a)[0]
                floats(b)[0] = value
                if not math.isfinite(value) and line[MARK] == op.UNMARKED:
                    line[MARK] = tick
            elif operation == op.WHEN:
                if clocks[a, 0] != tick:
                    row = b
            elif operation == op.COPY_FLOATS:
                copy(a, b, 8 * line[N])
                if not all_finite(a, line[N]) and line[MARK] == op.UNMARKED:
                    line[MARK] = tick
            elif operation == op.GUARD:
                if not all_finite(a, line[N]):
                    control.row, control.status = row, op.NOT_FINITE
                    return
            elif operation == op.PYTHON:
                control.row, control.status = row, op.NEEDS_PYTHON
                return
            else:
                copy(a, b, line[N])
                if operation == op.RECORD:
                    line[B] += line[N]
                elif operation == op.FEED:
                    line[A] += line[N]

        row = 0
        for clock in range(len(clocks)):
            if clocks[clock, 0] == tick:
                clocks[clock, 0] += clocks[clock, 1]
