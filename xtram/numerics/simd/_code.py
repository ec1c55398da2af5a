"""The loops, branches and variables of a traced function."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from xtram.numerics.simd._arrays import IntegerArray, Table, VectorArray
from xtram.numerics.simd._listing import Listing
from xtram.numerics.simd._values import Index, Operand, Vector

_Value = TypeVar("_Value", Vector, Index)


class Callee(Protocol):
    addresses: NDArray[np.uint64]


class Code:
    """What a traced function is given.

    The kernel reads and writes the very arrays that are named here, and checks no bounds. Their first axis may have any
    length, and so may a loop: the machine code stays the same, and is found in the cache.
    """

    def __init__(self, lanes: int) -> None:
        self.listing = Listing(lanes)
        self.arrays: list[NDArray[Any]] = []
        self.callees: list[Callee] = []

    def vectors(self, array: NDArray[Any]) -> VectorArray:
        """An array whose last axis is the lanes."""
        if array.shape[-1] != self.listing.lanes:
            raise ValueError(f"The last axis must be the {self.listing.lanes} lanes, not {array.shape[-1]} long.")
        return VectorArray(self.listing, self._address(array, np.float32, np.float64), array)

    def table(self, array: NDArray[np.float32]) -> Table:
        """An array of numbers that hold for all lanes."""
        return Table(self.listing, self._address(array, np.float32), array)

    def integers(self, array: NDArray[np.int64]) -> IntegerArray:
        return IntegerArray(self.listing, self._address(array, np.int64), array)

    def number(self, value: float) -> Vector:
        """A number that the machine code does not depend on."""
        return self.table(np.array([value], np.float32))[0]

    def integer(self, value: int) -> Index:
        """An integer that the machine code does not depend on."""
        return self.integers(np.array([value], np.int64))[0]

    def constant(self, value: float) -> Vector:
        return Vector(self.listing, self.listing.float_constant(value))

    def variable(self, first: Operand = 0.0) -> Variable[Vector]:
        """A vector that a loop or a branch may change."""
        return Variable(first if isinstance(first, Vector) else self.constant(first), self.listing.floats)

    def counter(self, first: Index | int = 0) -> Variable[Index]:
        """An integer that a loop or a branch may change."""
        return Variable(Index(self.listing, str(first)), "i64")

    def range(self, stop: Index | int, start: Index | int = 0) -> Iterator[Index]:
        """A loop. Its body is traced once, so it must not ``break`` or ``return``: see `until`."""
        listing, end = self.listing, stop if isinstance(stop, Index) else self.integer(stop)
        counter, test = self.counter(start), listing.new_name()
        self._go_to(test)
        now = counter.value
        with self.when(Index.of_truth(listing, f"icmp slt i64 {now}, {end}")):
            yield now
            counter.value = now + 1
            listing.do(f"br label {test}")
            listing.label(listing.new_name())

    def interleaved_range(self, stop: Index | int, passes: int = 2) -> Iterator[Index]:
        """A loop that takes several passes at once, an instruction of each in turn.

        A pass is mostly one long chain of operations that wait for each other, and a processor does not look far enough
        ahead to begin the next by itself. The body may have no loop or branch, and whatever the passes share they must
        change with an ``add``, or within `indivisible`.
        """
        end = stop if isinstance(stop, Index) else self.integer(stop)
        rounds = end // passes
        for number in self.range(rounds):
            bodies = []
            for offset in range(passes):
                with self.listing.set_aside() as body:
                    yield number * passes + offset
                bodies.append(body)
            for instructions in zip(*bodies, strict=True):
                self.listing.do("\n".join(instructions))
        yield from self.range(end, rounds * passes)

    def indivisible(self) -> AbstractContextManager[None]:
        return self.listing.indivisible()

    def until(self, is_done: Variable[Index], at_most: int) -> Iterator[None]:
        """A loop that ends once its body has set ``is_done``."""
        after = self.listing.new_name()
        for _ in self.range(at_most):
            yield
            with self.when(is_done.value):
                self.listing.do(f"br label {after}")
                self.listing.label(self.listing.new_name())
        self._go_to(after)

    @contextmanager
    def when(self, condition: Index) -> Iterator[None]:
        """A branch, which is taken unless ``condition`` is 0."""
        listing = self.listing
        inside, after = listing.new_name(), listing.new_name()
        holds = listing.let(f"icmp ne i64 {condition}, 0")
        listing.do(f"br i1 {holds}, label {inside}, label {after}")
        listing.label(inside)
        yield
        self._go_to(after)

    def call(self, kernel: Callee) -> None:
        self.callees.append(kernel)
        addresses = self._address(kernel.addresses, np.uint64)
        self.listing.do(f"call void {self.listing.let(f'load ptr, ptr {addresses}')}(ptr {addresses})")

    def _go_to(self, label: str) -> None:
        self.listing.do(f"br label {label}")
        self.listing.label(label)

    def _address(self, array: NDArray[Any], *dtypes: type) -> str:
        """The first of a kernel's addresses is that of its own machine code."""
        if array.dtype not in dtypes or not array.flags.c_contiguous:
            raise ValueError(f"A kernel needs a contiguous array of {dtypes[0].__name__}, not this {array.dtype}.")
        self.arrays.append(array)
        slot = self.listing.let(f"getelementptr ptr, ptr %addresses, i64 {len(self.arrays)}", in_preamble=True)
        return self.listing.let(f"load ptr, ptr {slot}", in_preamble=True)


class Variable(Generic[_Value]):
    def __init__(self, first: _Value, kind: str) -> None:
        self._listing, self._kind = first.listing, kind
        self._type: type[_Value] = type(first)
        self._address = self._listing.let(f"alloca {kind}", in_preamble=True)
        self.value = first

    def add(self, value: _Value) -> None:
        with self._listing.indivisible():
            self.value += value

    @property
    def value(self) -> _Value:
        return self._type(self._listing, self._listing.let(f"load {self._kind}, ptr {self._address}"))

    @value.setter
    def value(self, value: _Value) -> None:
        self._listing.do(f"store {self._kind} {value.name}, ptr {self._address}")
