"""Machine code for vector registers, written as Python that looks like NumPy.

A function is *traced*: it runs once on symbolic `Vector` values, each of which stands for one register of
single-precision numbers, and every operation on them is written down for LLVM. Python's ``if`` and ``for`` run while
tracing and leave no code. ``code.range`` and ``code.when`` make loops and branches that run later, with the kernel.

>>> values = zeros((100, 8))
>>> def double(code):
...     rows = code.vectors(values)
...     for row in code.range(len(values)):
...         rows[row] = 2 * rows[row]
>>> Compiler(lanes=8).compile(double)()

``xtram.numerics`` does not import this folder, so that LLVM is loaded only where it is needed.
"""

from xtram.numerics.simd._arrays import IntegerArray, Table, VectorArray, zeros
from xtram.numerics.simd._code import Code, Variable
from xtram.numerics.simd._compiler import WIDTHS, Compiler, Kernel, native_lanes
from xtram.numerics.simd._functions import acos, atan2, cos, exp, exp2, floor, log, sin, tanh
from xtram.numerics.simd._gradient import gradient
from xtram.numerics.simd._passes import run_fused
from xtram.numerics.simd._random import RandomStreams, random_states
from xtram.numerics.simd._values import (
    Index,
    Mask,
    Operand,
    Vector,
    inverse_root_and_inverse,
    inverse_sqrt,
    maximum,
    minimum,
    polynomial,
    sqrt,
    where,
)

__all__ = [
    "WIDTHS",
    "Code",
    "Compiler",
    "Index",
    "IntegerArray",
    "Kernel",
    "Mask",
    "Operand",
    "RandomStreams",
    "Table",
    "Variable",
    "Vector",
    "VectorArray",
    "acos",
    "atan2",
    "cos",
    "exp",
    "exp2",
    "floor",
    "gradient",
    "inverse_root_and_inverse",
    "inverse_sqrt",
    "log",
    "maximum",
    "minimum",
    "native_lanes",
    "polynomial",
    "random_states",
    "run_fused",
    "sin",
    "sqrt",
    "tanh",
    "where",
    "zeros",
]
