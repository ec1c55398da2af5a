"""How the verdict's sentences name states, ensembles and times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xtram.data._macrostates import Macrostates
from xtram.numerics import Floats, Ints

OTHER = "other"
"""The macrostate of the frames that fit none of those that were defined."""


@dataclass(frozen=True)
class Wording:
    """``frame_time`` is the time between frames in ``time_unit``.

    ``suspects`` says what to check if the energies do not fit their ensembles, where the source narrows that down.
    """

    temperatures: Floats | None = None
    reduced: bool = False
    state_names: Sequence[str] | None = None
    frame_time: float = 1.0
    time_unit: str = "frames"
    suspects: str | None = None

    def states(self, numbers: Ints, among: Ints, macrostates: Macrostates | None) -> str:
        """As the caller reports them. A macrostate is whole if ``numbers`` has all that it holds ``among`` some."""
        if not macrostates:
            names = [self.state_names[number] if self.state_names else str(number) for number in numbers]
            noun = "cluster" if names[0].startswith("cluster ") else "state"
            return listed(noun, [name.removeprefix("cluster ") for name in names])
        marks, chosen = macrostates.marks(among), np.isin(among, numbers)
        touched = (marks[:, chosen].sum(axis=1) > 0).tolist()
        names = [name for name, is_touched in zip(macrostates, touched, strict=True) if is_touched]
        if names and not marks[touched][:, ~chosen].any():
            return listed("state", names)
        if names in ([], [OTHER]) and len(macrostates) > len(names):
            return f"a region outside {listed('state', [name for name in macrostates if name != OTHER])}"
        return f"a region within {listed('state', names)}"

    def temperature(self, value: float) -> str:
        return f"kT = {value:.4g}" if self.reduced else f"{value:.5g} K"

    def ensemble(self, number: int) -> str:
        known = "" if self.temperatures is None else f" ({self.temperature(self.temperatures[number])})"
        return f"ensemble {number}{known}"

    def time(self, frames: float) -> str:
        text = f"{frames * self.frame_time:.6g} {self.time_unit}"
        return text.removesuffix("s") if text in ("1 frames", "1 steps") else text


def listed(noun: str, names: Sequence[object], most: int = 6) -> str:
    """Such as "state 3" or "states 3, 4 and 7 more"."""
    words = [str(name) for name in names[:most]] + [f"{len(names) - most} more"] * (len(names) > most)
    return f"{noun} {words[0]}" if len(words) == 1 else f"{noun}s {', '.join(words[:-1])} and {words[-1]}"
