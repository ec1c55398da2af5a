"""The one form in which the analysis sees a simulation, whichever engine ran it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xtram import Dataset, InputError
from xtram._arrays import Floats, Ints
from xtram_workflows.storage._trajectories import Trajectories
from xtram_workflows.study._quantities import Quantity


@dataclass(frozen=True)
class Feature:
    """A coordinate with one array for each walker. ``period`` is (low, high) where it wraps round."""

    name: str
    values: list[Floats]
    unit: str = ""
    period: tuple[float, float] | None = None


@dataclass(frozen=True)
class Content:
    """What a reader fills in. Lists have one entry for each walker.

    Either ``energies`` (U + pV on a temperature ladder) or ``matrix`` (reduced energies) is set. With a matrix,
    ``target_energies`` are those of the unbiased Hamiltonian, and ``fixed_temperature`` says that they lack
    a term that all ensembles share. ``doubts`` go into the verdict, and ``details`` into the report.
    """

    source: str
    ensembles: list[Ints]
    next_ensembles: list[Ints] | None = None
    temperatures: Floats | None = None
    energy_unit: str = "reduced"
    energies: list[Floats] | None = None
    matrix: list[Floats] | None = None
    target_energies: list[Floats] | None = None
    fixed_temperature: bool = False
    protocol: str = "equilibrium"
    frame_time: Quantity | None = None
    runs: list[int] | None = None
    labels: list[Ints] | None = None
    label_names: list[str] | None = None
    features: list[Feature] = field(default_factory=list)
    trajectories: Trajectories | None = None
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def following(self) -> list[Ints]:
        return self.next_ensembles or [np.concatenate([one[1:], one[-1:]]) for one in self.ensembles]

    def dataset(self, states: Sequence[ArrayLike]) -> Dataset:
        runs = np.array(self.runs or [0] * len(self.ensembles))
        if len(states) != len(runs):
            raise InputError(f"There are {len(runs)} walkers, but states for {len(states)}.")
        if self.energies is not None and self.temperatures is not None:
            ladder = self.energies, self.temperatures, self.energy_unit
            whole = Dataset.from_temperatures(states, self.ensembles, *ladder, self.protocol, self.next_ensembles)
        else:
            whole = Dataset(states, self.ensembles, self.matrix or [], self.protocol, self.next_ensembles)
        return Dataset._of(replace(whole._frames, runs=runs))

    def frames_in(self, time: Quantity | None, name: str) -> int | None:
        """A time as a whole number of frames."""
        if time is None:
            return None
        value, unit, between = time.value, time.unit, self.frame_time
        if unit == "steps" and between and between.unit == "ps" and self.details.get("timestep"):
            value, unit = value * self.details["timestep"], "ps"
        if unit != "frames" and value:
            if between is None or between.unit != unit:
                known = f"is known only in {between.unit}" if between else "is not known"
                raise InputError(
                    f'The time between frames {known}, so give {name} in frames, like "2 frames", not {time}.'
                )
            value /= between.value
        if abs(value - round(value)) > 1e-3 * min(value, 100):
            raise InputError(f"{name} ({time}) is not a multiple of the time between frames ({between or '1 frame'}).")
        return round(value)

    def thinned(self, kept: list[Ints]) -> Content:
        """Only these frames of each walker."""
        if all(len(frames) == len(one) for frames, one in zip(kept, self.ensembles, strict=True)):
            return self
        stride = float(np.median(np.diff(kept[0]))) if len(kept[0]) > 1 else 1.0
        time = self.frame_time and Quantity(self.frame_time.value * stride, self.frame_time.unit)

        def pick(arrays: list[NDArray[Any]]) -> list[NDArray[Any]]:
            return [array[frames] for array, frames in zip(arrays, kept, strict=True)]

        following = self.following
        if self.protocol == "random-swapping":
            following = [_first_swap(*walker) for walker in zip(self.ensembles, following, kept, strict=True)]
        trajectories = self.trajectories and replace(self.trajectories, places=pick(self.trajectories.places))
        return self._each(lambda get: pick(get(self)), pick(following), frame_time=time, trajectories=trajectories)

    @staticmethod
    def join(parts: Sequence[Content]) -> Content:
        """Independent runs of one study."""
        first = parts[0]
        if len(parts) == 1:
            return first
        for number, part in enumerate(parts[1:], start=2):
            for (name, mine), theirs in zip(part._kind().items(), first._kind().values(), strict=True):
                if mine != theirs:
                    raise InputError(
                        f"Cannot combine these runs: the {name} of number {number} is {mine}, not {theirs}."
                    )
        starts = [np.ravel((part.energies or part.matrix or [np.zeros(0)])[0])[:20].tobytes() for part in parts]
        if copies := [number for number, start in enumerate(starts) if starts.index(start) < number and any(start)]:
            raise InputError(
                f"Runs {starts.index(starts[copies[0]]) + 1} and {copies[0] + 1} begin with the same energies, so they "
                "are not independent. Were they run with one seed?"
            )
        runs: list[int] = []
        trajectories = first.trajectories
        for part in parts:
            offset = max(runs, default=-1) + 1
            runs += [offset + run for run in part.runs or [0] * len(part.ensembles)]
            if part is not first and trajectories and part.trajectories:
                trajectories = trajectories.joined(part.trajectories)
        return first._each(
            lambda get: [array for part in parts for array in get(part)],
            [array for part in parts for array in part.following],
            runs=runs,
            trajectories=trajectories,
            doubts=list(dict.fromkeys(doubt for part in parts for doubt in part.doubts)),
        )

    def _each(self, make: Callable[[Callable[[Content], Any]], Any], following: list[Ints], **changes: Any) -> Content:
        """A copy with every per-walker list remade. ``make`` is given the function that picks one from a content."""
        for name in ("ensembles", "energies", "matrix", "target_energies", "labels"):
            if getattr(self, name) is not None:
                changes[name] = make(lambda content, name=name: getattr(content, name))  # type: ignore[misc]
        features = [
            replace(feature, values=make(lambda content, index=index: content.features[index].values))  # type: ignore[misc]
            for index, feature in enumerate(self.features)
        ]
        return replace(self, next_ensembles=following, features=features, **changes)

    def _kind(self) -> dict[str, object]:
        return {
            "source": self.source,
            "ladder": None if self.temperatures is None else [float(f"{t:.9g}") for t in self.temperatures],
            "number of reduced energies": self.matrix and self.matrix[0].shape[1],
            "energy unit": self.energy_unit,
            "protocol": self.protocol,
            "frame interval": str(self.frame_time),
            "set of states": (self.labels is not None, self.label_names),
            "set of features": [feature.name for feature in self.features],
            "presence of coordinates": self.trajectories is not None,
            "system": self.details.get("fingerprint"),
        }


def _first_swap(ensembles: Ints, following: Ints, kept: Ints) -> Ints:
    """Marks each kept frame with the first swap before the next one, so that a stay never seems to span a swap."""
    swaps = np.flatnonzero(following != ensembles)
    nearest = np.append(swaps, len(ensembles))[np.searchsorted(swaps, kept)]
    marked = following.copy()
    before_next = nearest < np.append(kept[1:], 0)
    marked[kept[before_next]] = following[nearest[before_next]]
    return marked
