"""Whether the states of a biased run hide a slow coordinate on which the answer depends.

A bias speeds up its own coordinates alone. Where another is slow, the walkers keep what they started with, the states
are not in local equilibrium, and no block of the run shows it. States that are split along that coordinate do.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from xtram import Finding, InputError, estimate
from xtram.numerics import Floats, Ints, sums
from xtram.results import plain_sums
from xtram_workflows.coordinates import Catalog, torsions
from xtram_workflows.recording import Feature, Simulation, pick
from xtram_workflows.states import as_matrices, grid, pieces, without_gaps

_BLOCKS = 20  # as of the error bars, which see whatever is forgotten within one
_SLOW = 0.1  # the autocorrelation that is left after a block
_TRIED = 3  # of the slowest coordinates, each at the cost of one estimate
_PARTS = 6  # of a circle they are 60° each, which parts a torsion's three wells
_BEYOND = 0.5  # half-widths, or one standard error. See scripts/validation/hidden.py
_LOST = 0.02  # of the frames, the share from which the verdict takes a state to matter
_MOST_TORSIONS = 60  # among more, some are always slow, and few of those matter
_MOST_BINS, _FRAMES_PER_CELL = 72, 50  # 5° on a circle, and enough frames for a cell's mean


class Answer(NamedTuple):
    """The interval of each group, and the share of the frames whose states are linked to the rest."""

    intervals: Floats
    linked: float


@dataclass(frozen=True)
class Question:
    """The populations of ``groups`` of ``states``, at the target that ``where`` names. A state of -1 is skipped."""

    simulation: Simulation
    states: list[Ints]
    groups: dict[str, list[int]]
    where: dict[str, Any]
    lag: int
    discard: int | None

    @cached_property
    def answer(self) -> Answer:
        data = self.simulation.dataset(self.states)
        target = estimate(data, lag=self.lag, discard=self.discard).at(**self.where)
        # A sliver of a state that no transition links to the rest would open its group's interval wide.
        known = np.flatnonzero(target.populations > 0)
        intervals = plain_sums(target, [np.intersect1d(group, known) for group in self.groups.values()]).interval
        states = np.concatenate(self.states)
        return Answer(intervals, float(np.isin(states[states >= 0], known).mean()))

    @cached_property
    def cells(self) -> list[Ints]:
        """The states, cut so finely along the biased coordinates that what merely follows those is all but fixed."""
        cells, biased = self.states, self.simulation.coordinates.biased_features
        for feature in biased:
            bins = int(np.clip((sum(map(len, cells)) / _FRAMES_PER_CELL) ** (1 / len(biased)), 1, _MOST_BINS))
            cells = without_gaps(pieces(cells, grid([feature], bins)[0], bins))[0]
        return cells

    def split_along(self, feature: Feature) -> Question:
        return replace(
            self,
            states=pieces(self.states, grid([feature], _PARTS)[0], _PARTS),
            groups={
                name: [_PARTS * state + part for state in group for part in range(_PARTS)]
                for name, group in self.groups.items()
            },
        )

    def picked(self, kept: list[Ints]) -> Question:
        share = sum(map(len, kept)) / sum(map(len, self.states))
        if share == 1:
            return self
        where = dict(self.where)
        if "reduced_energies" in where:
            where["reduced_energies"] = pick(where["reduced_energies"], kept)
        lag, discard = math.ceil(share * self.lag), self.discard and math.ceil(share * self.discard)
        return Question(self.simulation.picked(kept), pick(self.states, kept), self.groups, where, lag, discard)


def hidden_coordinate(question: Question, catalog: Catalog, observed: Iterable[str]) -> Finding | None:
    """Suspects are the stored columns without a bias, what is observed, and a peptide's torsions."""
    coordinates = question.simulation.coordinates
    biased = {one.name for one in coordinates.biased_features}
    suspects = [one for one in coordinates.features if one.name not in biased]
    suspects += [catalog.feature(name) for name in observed if catalog.has(name) and not catalog.are_stored([name])]
    # The estimate itself may do without a damaged trajectory, and within limits that six times the states exceed.
    with suppress(InputError):
        if finding := _slow_among(question, suspects):
            return finding
        if catalog.has_topology and coordinates.trajectories:
            saved = question.picked(coordinates.trajectories.saved)
            return _slow_among(saved, torsions(coordinates.trajectories, _MOST_TORSIONS))
    return None


def _slow_among(question: Question, suspects: Iterable[Feature]) -> Finding | None:
    finite = (feature for feature in suspects if all(np.isfinite(one).all() for one in feature.values))
    scored = ((_memory(feature, question.cells), feature) for feature in finite)
    for memory, feature in heapq.nlargest(_TRIED, scored, key=lambda pair: pair[0]):
        if memory < _SLOW:
            break
        if change := _change(question.answer, question.split_along(feature).answer, list(question.groups)):
            return Finding(
                "hidden-coordinate",
                f"{feature.name} is slow, and the states do not show it. Once they are split along it, {change}.",
                f"Bias {feature.name} too, or run longer.",
                value=memory,
                threshold=_SLOW,
            )
    return None


def _change(usual: Answer, split: Answer, names: list[str]) -> str | None:
    """In words, if the split loses frames, or an interval reaches well beyond the usual one in log odds."""
    if (lost := usual.linked - split.linked) > _LOST:
        return f"{100 * lost:.0f} % of the frames are not linked to the rest by transitions both ways"
    ends, others = (special.logit(np.clip(one.intervals, 1e-12, 1 - 1e-12)) for one in (usual, split))
    reach = np.maximum(ends[:, 0] - others[:, 0], others[:, 1] - ends[:, 1])
    beyond = reach / np.maximum(np.ptp(ends, axis=1) / 2, 1e-9)
    k = int(beyond.round(6).argmax())  # of two groups, the first
    before, after = ("{:.3g} to {:.3g}".format(*one.intervals[k]) for one in (usual, split))
    return f"the interval of {names[k]} is {after}, not {before}" if beyond[k] > _BEYOND else None


def _memory(feature: Feature, cells: list[Ints]) -> float:
    """The autocorrelation, a block later, of the feature's distance from its mean in the frame's cell."""
    kept = [one[cell >= 0] for one, cell in zip(as_matrices([feature]), cells, strict=True)]
    if not any(np.ptp(one, axis=0).any() for one in kept if len(one)):  # a window's own parameter, not a coordinate
        return 0.0
    keys, values = np.concatenate([cell[cell >= 0] for cell in cells]), np.concatenate(kept).astype(float)
    for column in values.T:
        column -= (sums(keys, column, 0) / np.maximum(np.bincount(keys), 1))[keys]
    later = 0.0
    for walker in np.split(values, np.cumsum([len(one) for one in kept])[:-1]):
        lag = len(walker) // _BLOCKS + 1
        later += float(np.sum(walker[lag:] * walker[:-lag]))
    return later / max(float(np.sum(values**2)), 1e-300)
