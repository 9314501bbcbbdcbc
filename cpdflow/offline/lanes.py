"""Arithmetic on short rows, four numbers at a time.

The compiler's own vector loops take 16 at a time and check for overlap first, which on rows of 5 to
30 numbers is no quicker than one by one. Rows here must be contiguous, and as long as `padded`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cpdflow.core.checks import Floats
from cpdflow.core.inlined import inlined

LANES = 4


@inlined
def padded(count: int) -> int:
    """The next multiple of `LANES`, from `count` on."""
    return (count + LANES - 1) & -LANES


@inlined
def add_scaled(target: Floats, source: Floats, factor: float, start: int, end: int) -> None:
    """Add `factor` times `source` on [start, end), with both widened to multiples of `LANES`."""
    index = start & -LANES
    while index < end:
        _add_lanes(target, source, factor, np.intp(index))  # type: ignore[call-arg]
        index += LANES


@intrinsic
def _add_lanes(typing_context: Any, target: Any, source: Any, factor: Any, index: Any) -> Any:
    row, vector = types.float64[::1], ir.VectorType(ir.DoubleType(), LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first_values = (
            builder.gep(context.make_array(row)(context, builder, array).data, [arguments[3]])
            for array in arguments[:2]
        )
        into, out_of = (builder.bitcast(each, vector.as_pointer()) for each in first_values)
        factors = vector(None)
        for lane in range(LANES):
            factors = builder.insert_element(factors, arguments[2], ir.IntType(32)(lane))
        scaled = builder.fmul(factors, builder.load(out_of, align=8))
        builder.store(builder.fadd(builder.load(into, align=8), scaled), into, align=8)

    return types.void(row, row, types.float64, types.intp), generate
