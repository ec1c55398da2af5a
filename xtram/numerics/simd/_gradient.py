"""Automatic differentiation of traced values, in reverse mode."""

from __future__ import annotations

from collections.abc import Sequence

from xtram.numerics.simd._values import Vector, where


def gradient(result: Vector, arguments: Sequence[Vector]) -> list[Vector]:
    """The derivative of ``result`` with respect to each argument. LLVM drops whatever of it goes unused."""
    derivatives, maybe_discarded = {result: result.like(1.0)}, set()
    for value in sorted(_ancestors(result), key=lambda value: -value.age):
        for operand, chain_rule in value.operands:
            part = chain_rule(derivatives[value])
            if value.discards or value in maybe_discarded:  # zero times NaN must then be zero
                maybe_discarded.add(operand)
                part = where(derivatives[value].equals(0), 0.0, part)
            derivatives[operand] = derivatives[operand] + part if operand in derivatives else part
    return [derivatives.get(argument, result.like(0.0)) for argument in arguments]


def _ancestors(result: Vector) -> set[Vector]:
    found, waiting = {result}, [result]
    while waiting:
        for operand, _ in waiting.pop().operands:
            if operand not in found:
                found.add(operand)
                waiting.append(operand)
    return found
