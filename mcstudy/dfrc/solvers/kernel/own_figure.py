"""The figure metric. The user's function is Python, so the kernel calls back for it."""

import ctypes
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types

from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, primitive

Callback = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)
"""It gets n, and the addresses of R, of the slope to fill and of `OwnFigure.exchange`, all in lanes."""
VALUE, CANDIDATE, ANTENNAS = range(3)
"""Rows of `OwnFigure.exchange`: the answer; each lane's candidate; and then its chains' antennas."""


class OwnFigure(NamedTuple):
    callback: int  # the address of a `Callback`
    exchange: Block  # (2 + n,), or empty if the figure is not in force


@primitive
def _call(typing: Any, address: Any, size: Any, covariance: Any, slope: Any, exchange: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.IntType(64)
        function = builder.inttoptr(values[0], ir.FunctionType(ir.VoidType(), [whole] * 4).as_pointer())
        starts = [builder.ptrtoint(builder.extract_value(block, 0), whole) for block in values[2:]]
        builder.call(function, [values[1], *starts])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, covariance, slope, exchange), lower


@inlined
def excess(figure: OwnFigure, covariance: Block, slope: Block) -> Lanes:
    """How far the metric is above its ceiling, on a scale like a logarithm's. `slope` gets the derivative."""
    _call(figure.callback, len(covariance), covariance, slope, figure.exchange)
    return figure.exchange[VALUE]
