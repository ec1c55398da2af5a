"""Estimates against the length of the run and against the lag."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtram.data import Dataset, Groups, PerWalker, Temperature, dataset_of, frames_of, whole_number
from xtram.errors import InputError
from xtram.numerics import Floats, Ints
from xtram.results._display import estimates_frame
from xtram.results._estimate import estimate
from xtram.results._target import Target, population_reader


@dataclass(frozen=True)
class Scan:
    """Populations against the length of a run or against the lag. A point that cannot be estimated is NaN.

    Attributes
    ----------
    frames
        (points,): the frames of all walkers together, or the lag in frames.
    populations
        (points, n), for n states or groups.
    intervals
        (points, n, 2).

    Examples
    --------
    >>> xtram.lag_scan(data, [1, 2, 5], temperature=1).intervals.shape
    (3, 2, 2)
    """

    frames: Ints
    populations: Floats
    intervals: Floats

    def to_frame(self) -> Any:
        """A pandas table with a row for each point and state: its "population", and the "low" and "high" end.

        Examples
        --------
        >>> xtram.lag_scan(data, [1, 2], temperature=1).to_frame().shape
        (4, 3)
        """
        points, states = np.indices(self.populations.shape).reshape(2, -1)
        index = {"frames": self.frames[points], "state": states}
        return estimates_frame(index, "population", self.populations, self.intervals)


def convergence(
    data: Dataset,
    fractions: Iterable[float] | None = None,
    *,
    temperature: Temperature | None = None,
    ensemble: int | None = None,
    reduced_energies: PerWalker | None = None,
    groups: Groups | None = None,
    **options: Any,
) -> Scan:
    """Populations from the first part of every walker, for parts of growing length.

    Parameters
    ----------
    data
        The whole run.
    fractions
        Of each walker's length. By default 1/64, 1/32 and so on up to 1.
    temperature, ensemble, reduced_energies
        The target, as for `Result.at`.
    groups
        As for `Target.grouped`. By default each state is its own.
    **options
        For `estimate`.

    Examples
    --------
    >>> xtram.convergence(data, [0.5, 1], temperature=1).frames
    array([ 50000, 100000])
    """
    frames = frames_of(data)
    points = np.geomspace(1 / 64, 1, 7) if fractions is None else np.array(list(fractions), dtype=float)
    if not len(points) or not ((points > 0) & (points <= 1)).all():
        raise InputError(f"Fractions must be above 0 and at most 1, not {points}.")
    given = None if reduced_energies is None else frames.joined("reduced energy", reduced_energies, allow_infinity=True)

    def target(fraction: float) -> Target:
        part, spans = frames.window(0, fraction)
        if not part.lengths.any():
            raise InputError(f"A fraction of {fraction:g} leaves no frame.")
        energies = None if given is None else [given[span] for span in spans]
        result = estimate(dataset_of(part), **options)
        return result.at(temperature=temperature, ensemble=ensemble, reduced_energies=energies)

    lengths = np.rint(points[:, None] * frames.lengths).sum(axis=1).astype(int)
    return Scan(lengths, *_scan(target, points.tolist(), groups))


def lag_scan(
    data: Dataset,
    lags: Iterable[int] = (1, 2, 5, 10, 20),
    *,
    temperature: Temperature | None = None,
    ensemble: int | None = None,
    reduced_energies: PerWalker | None = None,
    groups: Groups | None = None,
    **options: Any,
) -> Scan:
    """xTRAM's populations at several lags. Where each state is in local equilibrium they do not depend on the lag.

    Parameters
    ----------
    data
        The whole run.
    lags
        In frames.
    temperature, ensemble, reduced_energies
        The target, as for `Result.at`.
    groups
        As for `Target.grouped`. By default each state is its own.
    **options
        For `estimate`.

    Examples
    --------
    >>> xtram.lag_scan(data, [1, 5], temperature=1).populations.round(2)
    array([[0.84, 0.16],
           [0.84, 0.16]])
    """
    points = [whole_number("lag", lag, 1) for lag in lags]
    if not points:
        raise InputError("There are no lags to scan.")
    energies = None if reduced_energies is None else list(reduced_energies)

    def target(lag: int) -> Target:
        return estimate(data, lag=lag, **options).at(
            temperature=temperature, ensemble=ensemble, reduced_energies=energies
        )

    return Scan(np.array(points), *_scan(target, points, groups))


def _scan(target_of: Callable[[Any], Target], points: list[Any], groups: Groups | None) -> tuple[Floats, Floats]:
    read = population_reader(groups)
    found: dict[int, tuple[Floats, Floats]] = {}
    for number, point in enumerate(points):
        try:
            target = target_of(point)
        except InputError:
            if not found and number == len(points) - 1:  # so it is the request that is wrong
                raise
            continue
        found[number] = read(target)
    size = len(next(iter(found.values()))[0])
    populations, intervals = np.full((len(points), size), np.nan), np.full((len(points), size, 2), np.nan)
    for number, (values, ends) in found.items():
        populations[number], intervals[number] = values, ends
    return populations, intervals
