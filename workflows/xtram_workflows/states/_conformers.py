"""Conformers: the combinations of wells that are populated most, with those that symmetry makes alike as one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram.data import OTHER
from xtram.numerics import Bools, Floats, Ints
from xtram_workflows.coordinates import AngleTable
from xtram_workflows.states._wells import WeightedAngles, Wells, wells_of

Combination = tuple[int, ...]
"""A well of each angle."""
_DRAWN = 20_000  # frames of each run, which rank conformers of 0.5 % to a tenth of that
_CANDIDATES = 300  # combinations. Any further one has under 0.4 % of the population
_MOST, _LEAST_SHARE = 12, 0.005  # of the conformers that get names. Their mirror images come on top
_SLOW_ANGLES = 2  # along which the conformers without a name are split
_BLOCKS = 50  # of a walker: an angle is as slow as it is unchanged after one


@dataclass(frozen=True)
class Conformer:
    """``copies`` are the combinations that symmetry makes alike. ``angles`` are the means in the first, in degrees."""

    name: str
    copies: list[Combination]
    angles: list[float]
    mirror_image: str | None


@dataclass(frozen=True)
class Conformers:
    """``wells`` are by the angle's name. ``have_others`` says whether any frame is in none of the ``named`` ones."""

    wells: dict[str, Wells]
    named: list[Conformer]
    have_others: bool

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.named] + [OTHER] * self.have_others

    def wells_in(self, table: AngleTable) -> Ints:
        """(frames, angles)."""
        return _wells_in(table, list(self.wells.values()), table.symmetric[0], slice(None))

    def of(self, wells: Ints) -> Ints:
        """The place in ``names`` of each frame."""
        numbers = {copy: number for number, one in enumerate(self.named) for copy in one.copies}
        distinct, rows = np.unique(_as_keys(wells), return_inverse=True)
        return np.array([numbers.get(tuple(key), len(self.named)) for key in distinct.tolist()])[rows]


def conformers_of(runs: Sequence[WeightedAngles]) -> Conformers:
    """Several runs count alike. Their tables have the same angles and symmetries."""
    names = runs[0].table.names
    wells = [wells_of(runs, column) for column in range(len(names))]
    drawn = [resampled(weights, _DRAWN) for _, weights in runs]

    def images(*, mirrored: bool) -> Ints:
        """(symmetries, frames, angles)."""
        parts = [
            [_wells_in(table, wells, image, frames) for image in (table.mirrored if mirrored else table.symmetric)]
            for (table, _), frames in zip(runs, drawn, strict=True)
        ]
        return np.concatenate(parts, axis=1) if parts[0] else np.zeros((0, 0, 0), int)

    symmetric, mirrored = images(mirrored=False), images(mirrored=True)
    counts, keys = Counter(map(tuple, symmetric[0].tolist())), _as_keys(symmetric[0])

    def frames_in(combination: Combination) -> Bools:
        return np.asarray(keys == _as_keys(np.array([combination]))[0])

    orbits: list[list[Combination]] = []
    for combination, _ in counts.most_common(_CANDIDATES):
        if combination not in (taken := {copy for orbit in orbits for copy in orbit}):
            copies = dict.fromkeys(map(_commonest, symmetric[:, frames_in(combination)]))
            orbits.append([copy for copy in copies if copy not in taken])
    orbits.sort(key=lambda orbit: -sum(counts[copy] for copy in orbit))

    partners: dict[int, int] = {}
    chosen = [
        k
        for k, orbit in enumerate(orbits[:_MOST])
        if not k or sum(counts[one] for one in orbit) >= _LEAST_SHARE * len(keys)
    ]
    for number in list(chosen) if len(mirrored) else ():
        image = _commonest(mirrored[0, frames_in(orbits[number][0])])
        partner = next((k for k, orbit in enumerate(orbits) if image in orbit), number)
        if partner != number and not partners.keys() & {number, partner}:
            partners |= {number: partner, partner: number}
            chosen += [partner] * (partner not in chosen)
    letters = dict(zip(sorted(chosen), ascii_uppercase, strict=False))

    waves = np.exp(
        1j
        * np.radians(
            np.concatenate([_angles_in(table, frames) for (table, _), frames in zip(runs, drawn, strict=True)])
        )
    )
    named = [
        Conformer(
            letter,
            orbits[k],
            np.angle(waves[frames_in(orbits[k][0])].mean(axis=0), deg=True).tolist(),
            letters.get(partners.get(k, -1)),
        )
        for k, letter in letters.items()
    ]
    found = Conformers(dict(zip(names, wells, strict=True)), named, have_others=True)
    have_others = any((found.of(found.wells_in(table)) == len(named)).any() for table, _ in runs)
    return Conformers(found.wells, named, have_others)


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


def _angles_in(table: AngleTable, frames: Ints) -> Floats:
    return np.column_stack([table.values(image, frames) for image in table.symmetric[0]])


def _wells_in(table: AngleTable, wells: list[Wells], images: Sequence[Any], frames: Ints | slice) -> Ints:
    columns = [own.of(table.values(image, frames)).astype(np.uint8) for own, image in zip(wells, images, strict=True)]
    return np.column_stack(columns)


def _as_keys(wells: Ints) -> NDArray[np.void]:
    """Each row as one value, which sorts far faster than rows do."""
    return np.ascontiguousarray(wells, np.uint8).view(f"V{wells.shape[1]}")[:, 0]


def _commonest(wells: Ints) -> Combination:
    keys, counts = np.unique(_as_keys(wells), return_counts=True)
    return tuple(keys[counts.argmax()].tobytes())
