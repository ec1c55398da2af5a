"""The estimator's input."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xtram import _validate
from xtram._arrays import Bools, Floats, Ints, frozen
from xtram._energies import Energies, LadderEnergies, MatrixEnergies
from xtram._errors import InputError
from xtram._units import BOLTZMANN, energy_unit_named
from xtram._validate import PerWalker

RANDOM_SWAPPING = "random-swapping"


@dataclass(frozen=True)
class Frames:
    """Checked data, all walkers end to end.

    ``ensembles`` produced the frames, and the walkers continue in ``following``. ``runs`` numbers each walker's
    independent run. ``state_count`` is one more than the highest state number.
    """

    states: Ints
    ensembles: Ints
    following: Ints
    lengths: Ints
    runs: Ints
    energies: Energies
    protocol: str
    state_count: int
    temperatures: Floats | None = None
    energy_unit: str | None = None

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def state_frames(self) -> Ints:
        """How many frames each state has."""
        return np.bincount(self.states + 1, minlength=self.state_count + 1)[1:]

    @property
    def ladder(self) -> LadderEnergies:
        if not isinstance(self.energies, LadderEnergies):
            raise InputError(
                "These data have reduced energies but no temperatures. Build them with Dataset.from_temperatures, or "
                "name the target by ensemble= or reduced_energies=."
            )
        return self.energies

    def split(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(values, self.starts[1:])

    def joined(self, name: str, given: PerWalker, *, allow_infinity: bool = False) -> Floats:
        """A caller's value for each frame, checked."""
        arrays = _validate.per_walker(name, given, 1, self.lengths.tolist())
        _validate.check_finite(name, arrays, self.split(self.states >= 0), allow_infinity=allow_infinity)
        return np.concatenate(arrays, dtype=float)

    def window(self, start: float, stop: float) -> tuple[Frames, Ints]:
        """The part of every walker between two fractions of its length, and the frames that this keeps."""
        low, high = (self.starts + np.rint(fraction * self.lengths).astype(int) for fraction in (start, stop))
        spans = [slice(*ends) for ends in zip(low.tolist(), high.tolist(), strict=True)]
        kept = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        numbers = {name: getattr(self, name)[kept] for name in ("states", "ensembles", "following")}
        return replace(self, lengths=high - low, energies=self.energies.cut(spans), **numbers), kept


class Dataset:
    """Discrete trajectories with their energies. Each argument has one entry for each walker; lengths may differ.

    ``states`` and ``ensembles`` are (frames,) integers. ``ensembles[t]`` produced frame t. A negative state leaves the
    frame out and breaks the trajectory there. ``reduced_energies`` are (frames, m): u^I(x) in every ensemble I.

    ``protocol`` is "equilibrium" (replica exchange, simulated tempering, fixed ensembles) or "random-swapping".
    ``next_ensembles[t]`` is the ensemble in which the walker continues from frame t. It is needed only where swaps were
    also attempted between frames.

    The inputs are never modified. Reduced energies of over 32 MB are not copied, so leave those unchanged while the
    data set or its results are in use.
    """

    __slots__ = ("_frames",)
    _frames: Frames

    def __init__(
        self,
        states: PerWalker,
        ensembles: PerWalker,
        reduced_energies: PerWalker,
        protocol: str = "equilibrium",
        next_ensembles: PerWalker | None = None,
    ) -> None:
        numbers, lengths = _states(states)
        parts = _validate.per_walker("reduced_energies", reduced_energies, 2, lengths)
        for walker, part in enumerate(parts):
            if part.shape[1] != parts[0].shape[1]:
                raise InputError(
                    f"Walker {walker} has reduced energies in {part.shape[1]} ensembles, but walker 0 in "
                    f"{parts[0].shape[1]}."
                )
        _validate.check_ensemble_count(parts[0].shape[1])
        frames = _frames(numbers, lengths, ensembles, next_ensembles, MatrixEnergies(parts), protocol)
        used = frames.split(numbers >= 0)
        _validate.check_reduced_energies(parts, frames.split(frames.ensembles), used)
        if frames.protocol != RANDOM_SWAPPING:
            _check_continuations(frames)
        self._frames = frames

    @classmethod
    def from_temperatures(
        cls,
        states: PerWalker,
        ensembles: PerWalker,
        energies: PerWalker,
        temperatures: ArrayLike,
        energy_unit: str = "kJ/mol",
        protocol: str = "equilibrium",
        next_ensembles: PerWalker | None = None,
    ) -> Dataset:
        """Ensembles that differ only in temperature. ``energies`` are (frames,): U, or U + pV at constant pressure.

        ``temperatures`` are in K for "kJ/mol", "kcal/mol" and "eV", and are kT for "reduced".
        """
        numbers, lengths = _states(states)
        unit, ladder = energy_unit_named(energy_unit), frozen(_validate.temperature_values(temperatures))
        _validate.check_ensemble_count(len(ladder))
        parts = _validate.per_walker("energies", energies, 1, lengths)
        _validate.check_finite("energy", parts, _used(numbers, lengths))
        reduced = LadderEnergies(np.concatenate(parts, dtype=float), 1 / (BOLTZMANN[unit] * ladder))
        frames = _frames(numbers, lengths, ensembles, next_ensembles, reduced, protocol)
        return cls._of(replace(frames, temperatures=ladder, energy_unit=unit))

    @classmethod
    def combine(cls, datasets: Iterable[Dataset]) -> Dataset:
        """Independent runs over the same ensembles and states, as one. Their scatter enters the intervals."""
        runs = [frames_of(dataset) for dataset in datasets]
        if not runs:
            raise InputError("There are no data sets to combine.")
        first = runs[0]
        for number, run in enumerate(runs):
            for name, a, b in (
                ("number of ensembles", run.energies.count, first.energies.count),
                ("protocol", run.protocol, first.protocol),
                ("energy unit", run.energy_unit, first.energy_unit),
            ):
                if a != b:
                    raise InputError(f"The {name} of run {number} is {a}, but that of run 0 is {b}.")
            mine, theirs = run.temperatures, first.temperatures
            if mine is not None and theirs is not None and not np.allclose(mine, theirs, rtol=1e-9, atol=0):
                raise InputError(f"The temperatures of run {number} are {mine}, but those of run 0 are {theirs}.")
        stores: list[Any] = [run.energies for run in runs]
        energies: Energies
        if isinstance(first.energies, LadderEnergies):
            energies = LadderEnergies(np.concatenate([store.values for store in stores]), first.energies.betas)
        else:
            energies = MatrixEnergies([part for store in stores for part in store.parts], copy=False)
        offsets = np.cumsum([0, *(run.runs.max() + 1 for run in runs)])
        names = ("states", "ensembles", "following", "lengths")
        joined: dict[str, Any] = {name: np.concatenate([getattr(run, name) for run in runs]) for name in names}
        joined["runs"] = np.concatenate([run.runs + offset for run, offset in zip(runs, offsets, strict=False)])
        return cls._of(replace(first, energies=energies, state_count=max(run.state_count for run in runs), **joined))

    @classmethod
    def _of(cls, frames: Frames) -> Dataset:
        dataset = cls.__new__(cls)
        dataset._frames = frames
        return dataset

    def __repr__(self) -> str:
        frames = self._frames
        return (
            f"<Dataset: {len(frames.lengths)} walkers, {len(frames.states):,} frames, "
            f"{frames.energies.count} ensembles, {frames.state_count} states, {frames.protocol}>"
        )


def frames_of(data: Dataset) -> Frames:
    if not isinstance(data, Dataset):
        raise InputError(f"Expected an xtram.Dataset, not {type(data).__name__}.")
    return data._frames


def _states(given: PerWalker) -> tuple[Ints, list[int]]:
    arrays = _validate.per_walker("states", given, 1)
    numbers = _validate.state_numbers(arrays)
    if not len(numbers) or numbers.max() < 0:
        raise InputError("There is no frame to use: every walker is empty, or every state is negative.")
    return numbers, [len(array) for array in arrays]


def _used(states: Ints, lengths: list[int]) -> list[Bools]:
    return np.split(states >= 0, np.cumsum(lengths)[:-1])


def _frames(
    states: Ints,
    lengths: list[int],
    ensembles: PerWalker,
    following: PerWalker | None,
    energies: Energies,
    protocol: str,
) -> Frames:
    used = _used(states, lengths)

    def numbers(name: str, given: PerWalker) -> Ints:
        arrays = _validate.per_walker(name, given, 1, lengths)
        return _validate.ensemble_numbers(name.replace("_", " ")[:-1], arrays, used, energies.count)

    produced = numbers("ensembles", ensembles)
    if following is None:
        continued, ends = np.roll(produced, -1), np.cumsum(lengths) - 1
        continued[ends] = produced[ends]
    else:
        continued = numbers("next_ensembles", following)
    protocol = _validate.one_of("protocol", protocol, ("equilibrium", RANDOM_SWAPPING))
    runs = np.zeros(len(lengths), int)
    return Frames(states, produced, continued, np.array(lengths), runs, energies, protocol, int(states.max()) + 1)


def _check_continuations(frames: Frames) -> None:
    swapped = np.flatnonzero((frames.following != frames.ensembles) & (frames.states >= 0) & (frames.following >= 0))
    bad = swapped[np.isinf(frames.energies.entries(swapped, frames.following[swapped]))]
    if len(bad):
        walker = int(np.searchsorted(frames.starts, bad[0], side="right")) - 1
        raise InputError(
            f"Walker {walker}, frame {bad[0] - frames.starts[walker]}: the walker continues in ensemble "
            f"{frames.following[bad[0]]}, where its reduced energy is inf, so no swap can have taken it there. "
            "If swaps also fall between frames, pass next_ensembles."
        )
