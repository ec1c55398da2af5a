"""What is known of each frame's configuration."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from xtram.numerics import Floats, Ints
from xtram_workflows.collective_variables import CollectiveVariable
from xtram_workflows.recording._lists import pick
from xtram_workflows.recording._trajectories import Trajectories


@dataclass(frozen=True)
class Feature:
    """A coordinate with one array for each walker. ``period`` is (low, high) where it wraps round.

    Where a bias acts on some of the stored ones, the states are cells of those alone. A counter tells no states
    apart.
    """

    name: str
    values: list[Floats]
    unit: str = ""
    period: tuple[float, float] | None = None
    is_biased: bool = False
    is_counter: bool = False

    @staticmethod
    def of(variable: CollectiveVariable, values: list[Floats]) -> Feature:
        return Feature(variable.name, values, variable.unit, variable.bounds)


@dataclass(frozen=True)
class Labels:
    """A state for each frame of each walker, and the name of each state if they are not just numbers."""

    states: list[Ints]
    names: list[str] | None = None


@dataclass(frozen=True)
class Coordinates:
    """Any of: values stored beside the energies, atoms' positions on disk, and states that came with the data."""

    features: list[Feature] = field(default_factory=list)
    trajectories: Trajectories | None = None
    labels: Labels | None = None

    @property
    def biased_features(self) -> list[Feature]:
        """Of a biased run. Where its files do not tell, the bias may act on any."""
        return [one for one in self.features if one.is_biased] or self.state_features

    @property
    def state_features(self) -> list[Feature]:
        """Those from which states may be made."""
        return [one for one in self.features if not one.is_counter]

    def picked(self, kept: list[Ints]) -> Coordinates:
        return Coordinates(
            [replace(feature, values=pick(feature.values, kept)) for feature in self.features],
            self.trajectories and replace(self.trajectories, places=pick(self.trajectories.places, kept)),
            self.labels and replace(self.labels, states=pick(self.labels.states, kept)),
        )

    def joined(self, other: Coordinates) -> Coordinates:
        pairs = zip(self.features, other.features, strict=True)
        return Coordinates(
            [replace(mine, values=mine.values + theirs.values) for mine, theirs in pairs],
            self.trajectories and other.trajectories and self.trajectories.joined(other.trajectories),
            self.labels and other.labels and replace(self.labels, states=self.labels.states + other.labels.states),
        )
