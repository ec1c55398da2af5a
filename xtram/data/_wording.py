"""How the verdict's sentences name states, ensembles and times."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from xtram.numerics import Floats


@dataclass(frozen=True)
class Wording:
    """``frame_time`` is the time between frames in ``time_unit``.

    ``suspects`` says what to check if the energies do not fit their ensembles, where the source narrows that down.
    ``groups`` are named sums of states that the caller reports in their place.
    """

    temperatures: Floats | None = None
    reduced: bool = False
    state_names: Sequence[str] | None = None
    frame_time: float = 1.0
    time_unit: str = "frames"
    suspects: str | None = None
    groups: Mapping[str, Sequence[int]] | None = None

    def states(self, numbers: Iterable[int], among: Iterable[int] | None = None) -> str:
        """A group counts as whole if ``numbers`` has all of its states that are ``among`` those given."""
        if not self.groups:
            names = [self.state_names[number] if self.state_names else str(number) for number in numbers]
            if all(name.startswith("cluster ") for name in names):
                return listed("cluster", [name.removeprefix("cluster ") for name in names])
            return listed("state", names)
        chosen = set(numbers)
        touched = {name: set(members) for name, members in self.groups.items() if not chosen.isdisjoint(members)}
        everything = set().union(*touched.values())
        is_whole = (everything if among is None else everything.intersection(among)) <= chosen
        return ("" if is_whole else "part of ") + listed("state", list(touched))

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
