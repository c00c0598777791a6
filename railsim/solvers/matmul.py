"""The product of small matrices, in vector registers.

The influence product multiplies matrices of a few dozen rows, millions of times in a run. At that size
a BLAS call spends as long on packing and dispatch as on arithmetic, and its threads only interfere.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from railsim.arrays import Floats
from railsim.jit import kernel

LANES = 8 if binding.get_host_cpu_features().get("avx512f") else 4  # doubles in a vector


def _tile_product(rows: int, vectors: int) -> Any:
    """An intrinsic that sets the `rows` by `vectors * LANES` tile of c = a b that starts at [i, j].

    A tile that would overhang the edge of c repeats its last row or steps its last vector back.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        a, b, c = (context.make_array(signature.args[n])(context, builder, arguments[n]) for n in range(3))
        index = arguments[3].type
        vector = ir.VectorType(ir.DoubleType(), LANES)
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f64"
        )

        def clamped(start: Any, offset: int, size: Any, extent: int) -> Any:
            wanted, last = builder.add(start, index(offset)), builder.sub(size, index(extent))
            return builder.select(builder.icmp_signed("<", wanted, last), wanted, last)

        def address(array: Any, n: int, row: Any, column: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, signature.args[n], array, [row, column])

        def vector_at(array: Any, n: int, row: Any, column: Any) -> Any:
            return builder.bitcast(address(array, n, row, column), vector.as_pointer())

        def broadcast(scalar: Any) -> Any:
            first = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        height, width = cgutils.unpack_tuple(builder, c.shape)
        tile_rows = [clamped(arguments[3], r, height, 1) for r in range(rows)]
        tile_columns = [clamped(arguments[4], v * LANES, width, LANES) for v in range(vectors)]
        sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in tile_columns] for _ in tile_rows]
        with cgutils.for_range(builder, builder.extract_value(b.shape, 0)) as loop:
            right = [builder.load(vector_at(b, 1, loop.index, column), align=8) for column in tile_columns]
            for row, row_sums in zip(tile_rows, sums, strict=True):
                left = broadcast(builder.load(address(a, 0, row, loop.index)))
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


_wide_tile = _tile_product(rows=4, vectors=2)
_tall_tile = _tile_product(rows=8, vectors=1)


@kernel
def matmul(a: Floats, b: Floats, c: Floats) -> None:
    """c = a b, for C-contiguous matrices."""
    height, width = c.shape
    if width < LANES:
        for i in range(height):
            for j in range(width):
                total = 0.0
                for k in range(b.shape[0]):
                    total += a[i, k] * b[k, j]
                c[i, j] = total
        return
    for j in range(0, width, 2 * LANES):
        if width - j > LANES:
            for i in range(0, height, 4):
                _wide_tile(a, b, c, i, j)
        else:
            for i in range(0, height, 8):
                _tall_tile(a, b, c, i, j)
