"""The energy expressions of OpenMM's custom forces. They are parsed, and never run as Python."""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from xtram.numerics import simd
from xtram.numerics.simd import Vector
from xtram_workflows.sampling.engines.batched.forces._term import NotCovered

_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")
_LONGEST = 10_000  # characters, which bounds the time to compile
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
}


class Expression:
    """Such as ``"k*d^2; d=r-r0"``. Its variables may be numbers, arrays, vectors, or whatever else has arithmetic."""

    def __init__(self, text: str) -> None:
        if len(text) > _LONGEST:
            raise NotCovered(f"has an expression of over {_LONGEST} characters")
        main, *definitions = text.split(";")
        pairs = (definition.partition("=") for definition in definitions if definition.strip())
        self._main, self._definitions = _parsed(main), {name.strip(): _parsed(value) for name, _, value in pairs}

    def evaluate(self, names: Mapping[str, Any]) -> Any:
        """``names`` has the variables and the functions."""
        known = dict(names)

        def value_of(node: ast.expr) -> Any:
            match node:
                case ast.Constant(value=int(number) | float(number)):
                    return float(number)
                case ast.Name(id=marked):
                    name = marked.removesuffix("_")
                    if name not in known and name not in self._definitions:
                        raise NotCovered(f"uses {name} in its expression")
                    if name not in known:
                        known[name] = value_of(self._definitions[name])
                    return known[name]
                case ast.BinOp(left=left, op=ast.Pow(), right=right):
                    return _power(value_of(left), value_of(right))
                case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                    return _OPERATORS[type(sign)](value_of(left), value_of(right))
                case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                    return _OPERATORS[type(sign)](value_of(operand))
                case ast.Call(func=function, args=arguments):
                    return value_of(function)(*map(value_of, arguments))
            raise NotCovered("has an expression that cannot be read")

        try:
            return value_of(self._main)
        except (ArithmeticError, IndexError, RecursionError, TypeError, ValueError):
            raise NotCovered("has an expression that cannot be evaluated") from None


def vector_functions(example: Vector) -> dict[str, Callable[..., Vector]]:
    """OpenMM's functions, for the vectors of the function that ``example`` belongs to."""
    functions: dict[str, Callable[..., Vector]] = {
        "sqrt": simd.sqrt,
        "exp": simd.exp,
        "log": simd.log,
        "sin": simd.sin,
        "cos": simd.cos,
        "acos": simd.acos,
        "atan2": simd.atan2,
        "tanh": simd.tanh,
        "min": simd.minimum,
        "max": simd.maximum,
        "abs": abs,
        "floor": simd.floor,
        "step": lambda x: simd.where(x < 0, 0.0, 1.0),
        "delta": lambda x: simd.where(x.equals(0), 1.0, 0.0),
        "select": lambda x, if_not_zero, if_zero: simd.where(x.equals(0), if_zero, if_not_zero),
    }

    def call(name: str, *arguments: Vector | float) -> Vector:
        result = functions[name](*map(example.like, arguments))
        result.discards = name in ("select", "min", "max")
        return result

    return {name: partial(call, name) for name in functions}


def _parsed(text: str) -> ast.expr:
    """Names get a trailing underscore, since OpenMM's may be Python's keywords, as ``or`` and ``lambda`` are."""
    try:
        return ast.parse(_NAME.sub(r"\g<0>_", " ".join(text.split())).replace("^", "**"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise NotCovered("has an expression that cannot be read") from None


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, float) and isinstance(exponent, float):
        return math.pow(base, exponent)
    if not isinstance(exponent, float) or not exponent.is_integer() or exponent == 0:
        raise NotCovered("has a power that is not a whole number in its expression")
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if exponent == 1:
        return base
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half
