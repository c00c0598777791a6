"""The product of small matrices, in vector registers.

The influence product multiplies matrices of a few dozen rows, millions of times in a run. At that size
a BLAS call spends as long on packing and dispatch as on arithmetic, and its threads only interfere.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from railsim.arrays import Floats
from railsim.jit import inner
from railsim.solvers.lanes import LANES, VECTOR, broadcast


def _tile_product(rows: int, vectors: int) -> Any:
    """An intrinsic that sets the `rows` by `vectors * LANES` tile of c = a b that starts at [i, j].

    A tile that would overhang the edge of c repeats its last row.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        a, b, c = (context.make_array(signature.args[n])(context, builder, arguments[n]) for n in range(3))
        index = arguments[3].type
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(VECTOR, [VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64"
        )

        def clamped(wanted: Any, last: Any) -> Any:
            return builder.select(builder.icmp_signed("<", wanted, last), wanted, last)

        def address(array: Any, n: int, row: Any, column: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, signature.args[n], array, [row, column])

        def vector_at(array: Any, n: int, row: Any, column: Any) -> Any:
            return builder.bitcast(address(array, n, row, column), VECTOR.as_pointer())

        last_row = builder.sub(builder.extract_value(c.shape, 0), index(1))
        tile_rows = [clamped(builder.add(arguments[3], index(r)), last_row) for r in range(rows)]
        tile_columns = [builder.add(arguments[4], index(v * LANES)) for v in range(vectors)]
        sums = [[cgutils.alloca_once_value(builder, VECTOR(None)) for _ in tile_columns] for _ in tile_rows]
        with cgutils.for_range(builder, builder.extract_value(b.shape, 0)) as loop:
            right = [builder.load(vector_at(b, 1, loop.index, column), align=8) for column in tile_columns]
            for row, row_sums in zip(tile_rows, sums, strict=True):
                left = broadcast(builder, builder.load(address(a, 0, row, loop.index)))
                for factor, running in zip(right, row_sums, strict=True):
                    builder.store(builder.call(multiply_add, [left, factor, builder.load(running)]), running)
        for row, row_sums in zip(tile_rows, sums, strict=True):
            for column, running in zip(tile_columns, row_sums, strict=True):
                builder.store(builder.load(running), vector_at(c, 2, row, column), align=8)

    def typer(_: Any, a: Any, b: Any, c: Any, i: Any, j: Any) -> Any:
        if b.layout == c.layout == "C":
            return types.void(a, b, c, types.intp, types.intp), emit
        return None

    return intrinsic(typer)


_three_wide = _tile_product(rows=4, vectors=3)
_two_wide = _tile_product(rows=4, vectors=2)
_one_wide = _tile_product(rows=8, vectors=1)


@inner
def matmul(a: Floats, b: Floats, c: Floats) -> None:
    """c = a b, for contiguous matrices. The rows of b and c are whole vectors; a may be larger than needed."""
    height, width = c.shape
    j = 0
    while j < width:
        left = (width - j) // LANES
        if left == 1:
            for i in range(0, height, 8):
                _one_wide(a, b, c, i, j)
            j += LANES
        elif left == 2 or left == 4:
            for i in range(0, height, 4):
                _two_wide(a, b, c, i, j)
            j += 2 * LANES
        else:
            for i in range(0, height, 4):
                _three_wide(a, b, c, i, j)
            j += 3 * LANES
