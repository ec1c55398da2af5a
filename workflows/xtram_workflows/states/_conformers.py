"""Conformers: the combinations of wells that are populated most, with those that symmetry makes alike as one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram.data import OTHER
from xtram.numerics import Floats, Ints
from xtram_workflows.coordinates import AngleTable, angles_of
from xtram_workflows.states._wells import WeightedAngles, Wells, wells_of

Combination = tuple[int, ...]
"""A well of each angle."""
_DRAWN = 20_000  # frames of each run, which rank conformers of 0.5 % to a tenth of that
_CANDIDATES, _FLANKS = 300, 1000  # basins and combinations that are looked at. Any other has under 0.4 % and 0.1 %
_MOST, _LEAST_SHARE = 12, 0.005  # of the conformers that get names. Their mirror images come on top
_SLOW_ANGLES = 2  # along which the conformers without a name are split
_BLOCKS = 50  # of a walker: an angle is as slow as it is unchanged after one


@dataclass(frozen=True)
class Conformer:
    """It has several ``copies`` where symmetry makes some alike. ``angles`` are the means in the first, in degrees."""

    name: str
    combinations: list[Combination]
    copies: int
    angles: list[float]
    mirror_image: str | None


@dataclass(frozen=True)
class Conformers:
    """``wells`` are by the angle's name. ``have_others`` says whether any frame is in none of the ``named`` ones.

    ``six_rings`` are the angles that are the pucker of a ring of six.
    """

    wells: dict[str, Wells]
    named: list[Conformer]
    have_others: bool
    six_rings: list[str]

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.named] + [OTHER] * self.have_others

    def wells_in(self, table: AngleTable, *, mirrored: bool = False) -> Ints:
        """(frames, angles): of the frames as they are, or of their mirror images."""
        pairs = zip(self.wells.values(), (table.mirrored if mirrored else table.symmetric)[0], strict=True)
        return np.column_stack([wells.of(table.values(image)).astype(np.uint8) for wells, image in pairs])

    def of(self, wells: Ints) -> Ints:
        """The place in ``names`` of each frame."""
        numbers = {copy: number for number, one in enumerate(self.named) for copy in one.combinations}
        distinct, rows = np.unique(_as_keys(wells), return_inverse=True)
        return np.array([numbers.get(tuple(key), len(self.named)) for key in distinct.tolist()])[rows]


class _Sample:
    """Frames drawn by their weights, and the basin of each as it is, relabelled by each symmetry, and reflected."""

    def __init__(self, runs: Sequence[WeightedAngles], wells: list[Wells]) -> None:
        drawn = [(table, resampled(weights, _DRAWN)) for table, weights in runs]
        by_run = [
            [_angles_in(table, one, frames) for one in (*table.symmetric, *table.mirrored)] for table, frames in drawn
        ]
        angles = np.concatenate(by_run, axis=1)
        combinations = np.stack([own.of(angles[..., column]) for column, own in enumerate(wells)], axis=-1)
        keys, numbers = np.unique(_as_keys(np.concatenate(combinations)), return_inverse=True)
        self.combinations: list[Combination] = [tuple(key) for key in keys.tolist()]
        self.basin_of = _basins(self.combinations, numbers, np.concatenate(angles), wells)
        basins, count = self.basin_of[numbers].reshape(len(angles), -1), len(runs[0].table.symmetric)
        self.angles, self.symmetric, self.mirrored = angles[0], basins[:count], basins[count:]
        self.shares = np.bincount(basins[0], minlength=len(keys)) / basins.shape[1]

    def images_of(self, basin: int, relabelled: Ints) -> list[int]:
        """Where most of its frames go. Borders are not exactly symmetric, so a few go elsewhere."""
        return [int(np.bincount(one).argmax()) for one in relabelled[:, self.symmetric[0] == basin]]

    def orbits(self) -> list[list[int]]:
        """The basins that are copies of each other, from the most populated down."""
        orbits, taken = [], set[int]()
        for basin in np.argsort(-self.shares, kind="stable")[:_CANDIDATES].tolist():
            if self.shares[basin] and basin not in taken:
                orbits.append([one for one in dict.fromkeys(self.images_of(basin, self.symmetric)) if one not in taken])
                taken.update(orbits[-1])
        return sorted(orbits, key=lambda orbit: -self.shares[orbit].sum())

    def conformer(self, name: str, orbit: list[int], mirror_image: str | None) -> Conformer:
        members = [one for basin in orbit for one in (basin, *np.flatnonzero(self.basin_of == basin))]
        waves = np.exp(1j * np.radians(self.angles[self.symmetric[0] == orbit[0]]))
        combinations = [self.combinations[one] for one in dict.fromkeys(members)]
        return Conformer(name, combinations, len(orbit), np.angle(waves.mean(axis=0), deg=True).tolist(), mirror_image)


def conformers_of(runs: Sequence[WeightedAngles]) -> Conformers:
    """Several runs count alike. Their tables have the same angles and symmetries."""
    wells = {name: wells_of(runs, column) for column, name in enumerate(runs[0].table.names)}
    sample = _Sample(runs, list(wells.values()))
    orbits = sample.orbits()
    chosen = [k for k, orbit in enumerate(orbits[:_MOST]) if not k or sample.shares[orbit].sum() >= _LEAST_SHARE]
    partners: dict[int, int] = {}
    for number in chosen:
        for image in sample.images_of(orbits[number][0], sample.mirrored[:1]):
            partner = next((k for k, orbit in enumerate(orbits) if image in orbit), number)
            if partner != number and not partners.keys() & {number, partner}:
                partners |= {number: partner, partner: number}
    letters = dict(zip(sorted({*chosen, *partners}), ascii_uppercase, strict=False))
    named = [sample.conformer(letter, orbits[k], letters.get(partners.get(k, -1))) for k, letter in letters.items()]
    quartets = angles_of(runs[0].table.graph)
    found = Conformers(wells, named, True, [name for name in wells if len(quartets[name]) == 6])
    return replace(found, have_others=any((found.of(found.wells_in(table)) == len(named)).any() for table, _ in runs))


def _basins(combinations: list[Combination], numbers: Ints, angles: Floats, wells: list[Wells]) -> Ints:
    """For each combination, the one whose basin it is in. ``numbers`` and ``angles`` are those of some frames.

    An angle's wells come from all conformers together, so a border may cut the flank off one whose own well lies
    elsewhere. A flank is densest at that border, and goes to the combination beyond it.
    """
    counts, places = np.bincount(numbers), {one: number for number, one in enumerate(combinations)}
    basins = np.arange(len(combinations))
    for number in np.argsort(-counts, kind="stable")[:_FLANKS].tolist():
        own, frames = combinations[number], angles[numbers == number]
        beyond = [
            places.get((*own[:column], well, *own[column + 1 :]), number)
            for column, one in enumerate(wells)
            for well in one.reached_from(own[column], frames[:, column])
        ]
        if larger := [one for one in beyond if counts[one] > counts[number]]:
            basins[number] = basins[max(larger, key=counts.__getitem__)]
    return basins


def slowest_angles(wells: list[Ints]) -> list[int]:
    """The columns of the walkers' (frames, angles) tables that keep their well longest."""
    everywhere = np.concatenate(wells)
    by_chance = np.array([np.square(np.bincount(column) / len(column)).sum() for column in everywhere.T])
    lags = [len(one) // _BLOCKS + 1 for one in wells]
    kept = np.concatenate([one[lag:] == one[:-lag] for one, lag in zip(wells, lags, strict=True)])
    memory = (kept.sum(axis=0) / max(len(kept), 1) - by_chance) / np.maximum(1 - by_chance, 1e-9)
    return [int(column) for column in np.argsort(-memory, kind="stable") if by_chance[column] < 1][:_SLOW_ANGLES]


def resampled(weights: Floats, count: int) -> Ints:
    """Evenly spaced along the summed weights, which leaves less noise than independent draws and needs no seed."""
    totals = np.cumsum(weights)
    return np.asarray(np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1], side="right"))


def _angles_in(table: AngleTable, images: Sequence[Any], frames: Ints) -> Floats:
    return np.column_stack([table.values(image, frames) for image in images])


def _as_keys(wells: Ints) -> NDArray[np.void]:
    """Each row as one value, which sorts far faster than rows do."""
    return np.ascontiguousarray(wells, np.uint8).view(f"V{wells.shape[1]}")[:, 0]
