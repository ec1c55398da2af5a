"""The text of one function in LLVM's intermediate representation."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np


class Listing:
    """Instructions are appended to the body. What the whole function shares goes into its preamble."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.floats, self.doubles, self.words, self.truths = (
            f"<{lanes} x {element}>" for element in ("float", "double", "i32", "i1")
        )
        self._declarations: dict[str, None] = {}
        self._preamble: list[str] = []
        self._body: list[str] = []
        self._names = 0

    def new_name(self) -> str:
        self._names += 1
        return f"%v{self._names}"

    def do(self, instruction: str) -> None:
        self._body.append(instruction)

    def let(self, instruction: str, *, in_preamble: bool = False) -> str:
        """Appends an instruction that has a result, and returns the result's name."""
        name = self.new_name()
        (self._preamble if in_preamble else self._body).append(f"{name} = {instruction}")
        return name

    def label(self, name: str) -> None:
        self.do(f"{name[1:]}:")

    @contextmanager
    def set_aside(self) -> Iterator[list[str]]:
        """Collects the instructions of a block, in place of appending them."""
        body, self._body = self._body, []
        yield self._body
        self._body = body

    @contextmanager
    def indivisible(self) -> Iterator[None]:
        """Instructions between which no other pass of an interleaved loop may come."""
        with self.set_aside() as instructions:
            yield
        self.do("\n".join(instructions))

    def intrinsic(self, name: str, argument: str, flags: str = "") -> str:
        """Calls one of LLVM's own functions of a vector of floats."""
        function = f"@llvm.{name}.v{self.lanes}f32"
        self._declarations[f"declare {self.floats} {function}({self.floats})"] = None
        return self.let(f"call {flags} {self.floats} {function}({self.floats} {argument})")

    def call(self, function: str, kind: str, argument: str) -> str:
        """Of one of LLVM's own, which is named with its result's type."""
        self._declarations[f"declare {function}({kind})"] = None
        return self.let(f"call {function}({kind} {argument})")

    def float_constant(self, value: float) -> str:
        return self._in_every_lane(_float_text(value))

    def word_constant(self, value: int) -> str:
        return self._in_every_lane(f"i32 {value}")

    def text(self, name: str) -> str:
        """The function takes one argument: the addresses of its arrays."""
        head = f"define void @{name}(ptr %addresses) nounwind {{"
        return "\n".join([*self._declarations, head, "entry:", *self._preamble, *self._body, "ret void", "}"])

    def _in_every_lane(self, element: str) -> str:
        return f"<{', '.join([element] * self.lanes)}>"


@lru_cache(maxsize=1024)
def _float_text(value: float) -> str:
    """LLVM wants a float written as the bits of the double that equals it."""
    with np.errstate(over="ignore"):
        return f"float 0x{np.float64(np.float32(value + 0.0)).view(np.uint64):016X}"
