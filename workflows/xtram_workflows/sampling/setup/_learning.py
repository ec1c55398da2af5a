"""Learning a bias that flattens some coordinates, one by one, by well-tempered metadynamics. Energies are in kT."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import scipy

from xtram.numerics import Bools, Floats, Ints
from xtram_workflows.sampling.biases import ANGLES, LENGTHS, POINTS

_WIDTHS = np.radians(20), 0.06  # of a hill, in rad and nm
_HEIGHT, _TALLEST, _GROWTH = 0.5, 2.0, 1.3  # it grows each round, while a coordinate has not crossed
_LEAST_TEMPERING = 9.0  # γ - 1. It follows a higher barrier, of which 1 / γ is left
_BASIN = 1.5  # the least depth of one
_CORE = 8  # points on either side of a basin's bottom
_WIDEST_GAP = POINTS // 3  # of a circle that was never visited: a basin could hide in a wider one
_ENTRIES = 4  # into each basin, in the second half of the pilot
_MATTERS = 10.0  # a basin further above the deepest has under 10⁻⁴ of its population
_MAY_MATTER = 25.0  # but among many biased torsions a short pilot can be far off, as for a cis bond in a ring


class Learner:
    """Its whole state follows from the values that it was shown, so a pilot is resumed by showing them again."""

    def __init__(self, are_angles: Bools, round_length: int) -> None:
        self._are_angles, self._round_length = are_angles, round_length
        self._grids = np.where(are_angles[:, None], ANGLES, LENGTHS)
        self.tables = np.zeros_like(self._grids)
        self._heights = np.full(len(are_angles), _HEIGHT)
        self._tempering = np.full(len(are_angles), _LEAST_TEMPERING)
        self._visits: list[Ints] = []
        self._round_sums = [np.zeros_like(self.tables)]
        self.crossings = np.zeros(len(are_angles), int)
        self.have_crossed = np.zeros(len(are_angles), bool)

    def show(self, values: Floats) -> None:
        """(walkers, coordinates): where the walkers are now. Each leaves a hill."""
        offsets = self._grids - values[..., None]
        offsets = np.where(self._are_angles[:, None], (offsets + np.pi) % (2 * np.pi) - np.pi, offsets)
        places = np.abs(offsets).argmin(axis=2)
        felt = self.tables[np.arange(len(self.tables)), places]
        # However many walkers there are, together they leave no more than two would.
        heights = self._heights * np.exp(-felt / self._tempering) * min(1.0, 2 / len(values))
        widths = np.where(self._are_angles, *_WIDTHS)[:, None]
        self.tables += (heights[..., None] * np.exp(-0.5 * (offsets / widths) ** 2)).sum(axis=0)
        self._visits.append(places)
        self._round_sums[-1] += self.tables
        if len(self._visits) % self._round_length == 0:
            self._end_round()

    @property
    def profiles(self) -> Floats:
        """The free energy along each coordinate, from the second half of the rounds, with its minimum at zero."""
        rounds = len(self._visits) // self._round_length
        mean = np.mean(self._round_sums[rounds // 2 : rounds], axis=0) / self._round_length
        return np.asarray((mean.max(axis=1, keepdims=True) - mean) * (1 + 1 / self._tempering[:, None]))

    def frozen(self, depth: float) -> Floats:
        """The bias for the production. The bottom of the landscape keeps its shape, up to ``depth`` above it."""
        return np.array([_bias(*pair, depth) for pair in zip(self.profiles, self._are_angles, strict=True)])

    def _end_round(self) -> None:
        visits = np.array(self._visits)
        for number, (profile, is_angle) in enumerate(zip(self.profiles, self._are_angles, strict=True)):
            entries = _entries(visits[len(visits) // 2 :, :, number], _basins(profile, is_angle), is_angle)
            is_explored = not is_angle or _widest_gap(visits[..., number]) <= _WIDEST_GAP
            self.crossings[number] = entries.sum()
            self.have_crossed[number] = is_explored and (len(entries) == 1 or entries.min() >= _ENTRIES)
            if is_explored:
                self._heights[number] = _HEIGHT
            else:
                self._heights[number] = min(self._heights[number] * _GROWTH, _TALLEST)
            self._tempering[number] = max(
                self._tempering[number], np.ptp(self.tables[number]) * (1.0 if not is_explored else 0.6)
            )
        self._round_sums.append(np.zeros_like(self.tables))


def _basins(profile: Floats, is_angle: bool, highest: float = _MATTERS) -> Ints:
    """The points at their bottoms, of those that matter."""
    start = int(profile.argmax()) if is_angle else 0
    turned = np.roll(profile, -start)
    found = scipy.signal.find_peaks(-np.append(turned, turned[0] if is_angle else turned[-1]), prominence=_BASIN)[0]
    bottoms = np.union1d((found + start) % POINTS, [profile.argmin()])
    return bottoms[profile[bottoms] < highest]


def _entries(places: Ints, bottoms: Ints, is_angle: bool) -> Ints:
    """Into the core of each basin from that of another. ``places`` is (times, walkers)."""
    gaps = np.abs(places[..., None] - bottoms)
    gaps = np.minimum(gaps, POINTS - gaps) if is_angle else 4 * gaps
    cores = np.where(gaps.min(axis=2) <= _CORE, gaps.argmin(axis=2), -1)
    paths = (own[own >= 0] for own in cores.T)
    return np.bincount(np.concatenate([path[1:][np.diff(path) != 0] for path in paths]), minlength=len(bottoms))


def _widest_gap(places: Ints) -> int:
    seen = np.unique(places)
    return int(np.diff(seen, append=seen[0] + POINTS).max())


def _bias(profile: Floats, is_angle: bool, depth: float) -> Floats:
    """Up to the barriers between the basins, and no further: time spent anywhere higher would be lost.

    A basin that only may matter is not brought down to the others. It keeps its height, and only its barrier is cut.
    """
    barrier = _barrier(profile, _basins(profile, is_angle), is_angle)
    bias = np.maximum(barrier - np.maximum(profile, depth), 0.0)
    if depth:
        bottoms = _basins(profile, is_angle, _MAY_MATTER)
        level = max(barrier, profile[bottoms].max() + depth)
        bias += np.maximum(_barrier(profile, bottoms, is_angle) - np.maximum(profile, level), 0.0)
    return np.asarray(bias)


def _barrier(profile: Floats, bottoms: Ints, is_angle: bool) -> float:
    """The height that a walker must reach to get into all these basins."""
    barriers = [profile[one:other].max() for one, other in pairwise(bottoms)]
    if is_angle:  # of the ways round a circle, the highest is not needed
        barriers = sorted([*barriers, np.delete(profile, slice(bottoms[0], bottoms[-1])).max()])[:-1]
    return float(max(barriers, default=0.0))
