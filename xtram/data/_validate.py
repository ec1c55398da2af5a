"""Checks on the arrays that callers pass. Every message names the walker and the frame."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xtram.errors import InputError
from xtram.numerics import TEMPERATURE_UNITS, Bools, Floats, Ints

MAX_STATES = 1_000_000  # arrays are indexed by state number, so a stray large one would cost memory
MAX_ENSEMBLES = 2000  # the overlap matrix and the solver's counts grow as the square
_MAX_ENERGY = 1e100  # beyond it squares overflow
_KEEP_IT = (
    "If atoms clash there, put +inf in its place, as numpy.where(numpy.isnan(u), numpy.inf, u) does. "
    "To leave such frames out would bias the result"
)

Temperature = float | str | Any
"""A number in the data's own unit, text like "300 K" or "1.5 kT", or an OpenMM quantity."""
PerWalker = Iterable[ArrayLike]


def per_walker(
    name: str, given: PerWalker, dimensions: int, lengths: Sequence[int] | None = None
) -> list[NDArray[Any]]:
    """One numeric array for each walker, not copied, with the right number of dimensions and frames."""
    shape = "(frames,)" if dimensions == 1 else "(frames, ensembles)"
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise InputError(f"{name} must hold one array of shape {shape} for each walker, not {type(given).__name__}.")
    arrays = []
    for walker, entry in enumerate(given):
        if np.ma.is_masked(entry):
            raise InputError(
                f"{name} of walker {walker} has masked entries. Give such frames a negative state instead."
            )
        try:
            array = np.asarray(entry)
        except ValueError:
            raise InputError(f"{name} of walker {walker} has rows of different lengths.") from None
        if array.dtype.kind not in "biuf":
            raise InputError(f"{name} of walker {walker} must be numbers, not {array.dtype}.")
        if array.ndim != dimensions:
            hint = " For a single walker, put its array in a list." if array.ndim == dimensions - 1 else ""
            raise InputError(f"{name} of walker {walker} has the shape {array.shape}, not {shape}.{hint}")
        arrays.append(array)
    if not arrays:
        raise InputError(f"{name} holds no walker.")
    if lengths is not None:
        if len(arrays) != len(lengths):
            raise InputError(f"{name} has {len(arrays)} walkers, but states has {len(lengths)}.")
        for walker, (array, length) in enumerate(zip(arrays, lengths, strict=True)):
            if len(array) != length:
                raise InputError(f"Walker {walker} has {length} frames of states, but {len(array)} of {name}.")
    return arrays


def state_numbers(arrays: list[NDArray[Any]]) -> Ints:
    """All walkers end to end, with -1 for a frame that is left out."""
    for walker, array in enumerate(arrays):
        _check_whole("state", walker, array)
        if len(array) and int(array.max()) >= MAX_STATES:
            problem = f"is over the limit of {MAX_STATES - 1:,}. Renumber the states, for instance with numpy.unique"
            _refuse("state", walker, array.astype(float) >= MAX_STATES, array, problem)
    return np.concatenate([_at_least_minus_one(array) for array in arrays], dtype=np.int32, casting="unsafe")


def ensemble_numbers(name: str, arrays: list[NDArray[Any]], used: list[Bools], count: int) -> Ints:
    """All walkers end to end. A frame that is left out may have -1."""
    for walker, array in enumerate(arrays):
        _check_whole(name, walker, array)
        if len(array) and (int(array.min()) < 0 or int(array.max()) >= count):
            wide = array.astype(float)
            bad = (wide >= count) | ((wide < 0) & used[walker])
            _refuse(name, walker, bad, array, f"is out of range: there are {count} ensembles, numbered from 0")
    return np.concatenate([_at_least_minus_one(array) for array in arrays], dtype=np.int32, casting="unsafe")


def check_finite(name: str, arrays: list[NDArray[Any]], used: list[Bools], *, allow_infinity: bool = False) -> None:
    for walker, array in enumerate(arrays):
        if len(array) and not (float(array.min()) > -_MAX_ENERGY and float(array.max()) < _MAX_ENERGY):
            wide = array.astype(float)
            bad = ~((wide > -_MAX_ENERGY) & (allow_infinity | (wide < _MAX_ENERGY)))
            _refuse(name, walker, bad & used[walker], array, "cannot be used. To leave a frame out, give it state -1")


def check_no_nan(name: str, arrays: list[NDArray[Any]], used: list[Bools]) -> None:
    """For energies in a state that did not produce the frames."""
    for walker, array in enumerate(arrays):
        _refuse(name, walker, np.isnan(array) & used[walker], array, f"cannot be used. {_KEEP_IT}")


def check_reduced_energies(arrays: list[NDArray[Any]], ensembles: list[Ints], used: list[Bools]) -> None:
    """+inf says that a frame is impossible in an ensemble, which the one that produced it cannot say."""
    for walker, array in enumerate(arrays):
        own = array[np.arange(len(array)), ensembles[walker]].astype(float)
        if len(array) and not float(array.min()) > -_MAX_ENERGY:
            lowest = array.min(axis=1)
            elsewhere = np.isnan(lowest) & np.isfinite(own) & used[walker]
            _refuse("reduced energy", walker, elsewhere, lowest, f"is in another ensemble than its own. {_KEEP_IT}")
            check_finite("reduced energy", [np.zeros(0)] * walker + [lowest], used, allow_infinity=True)
        problem = "is in the frame's own ensemble, where it must be finite"
        _refuse("reduced energy", walker, (own >= _MAX_ENERGY) & used[walker], own, problem)


def check_ensemble_count(count: int) -> None:
    if not 1 <= count <= MAX_ENSEMBLES:
        raise InputError(f"There must be from 1 to {MAX_ENSEMBLES} ensembles, not {count}.")


def temperature_values(given: Any, energy_unit: str | None) -> Floats:
    """One temperature or several, in K, or as kT where the energies are "reduced"."""
    if hasattr(given, "unit") and np.ndim(numbers := given.value_in_unit(given.unit)):  # an array of OpenMM's
        given = [f"{number} {given.unit}" for number in numbers]
    is_one = isinstance(given, str) or hasattr(given, "unit") or not np.iterable(given)
    temperatures = np.array([_temperature(one, energy_unit) for one in ([given] if is_one else given)])
    bad = np.flatnonzero(~((temperatures > 1e-30) & (temperatures < 1e30)))
    if len(bad):
        raise InputError(f"A temperature must be finite and above zero, but number {bad[0]} is {temperatures[bad[0]]}.")
    return temperatures


def _temperature(given: object, energy_unit: str | None) -> float:
    found = re.fullmatch(r"\s*([-+]?(?:[\d.]+(?:e[-+]?\d+)?|nan|inf))\s*(\S*)\s*", str(given).lower())
    if not found or found[1].count(".") > 1 or not found[1].strip("+-.") or found[2] not in ("", *TEMPERATURE_UNITS):
        raise InputError(f'Temperatures must be a flat list of numbers, or like "300 K" or "1.5 kT", not {given!r}.')
    unit, wanted = TEMPERATURE_UNITS.get(found[2]), "kT" if energy_unit == "reduced" else "K"
    if unit and energy_unit and unit != wanted:
        raise InputError(f"With energies in {energy_unit} units, a temperature is in {wanted}, not {given}.")
    return float(given if isinstance(given, float | np.floating) else found[1])


def whole_number(name: str, given: Any, least: int) -> int:
    try:
        if not isinstance(given, bool) and operator.index(given) >= least:
            return operator.index(given)
    except TypeError:
        pass
    raise InputError(f"{name} must be a whole number, {least} or more, not {given!r}.")


def one_of(name: str, given: str, choices: Sequence[str]) -> str:
    if not isinstance(given, str) or given.lower() not in choices:
        raise InputError(f"{name} is one of {', '.join(map(repr, choices))}, not {given!r}.")
    return given.lower()


def _at_least_minus_one(array: NDArray[Any]) -> NDArray[Any]:
    return np.maximum(array, -1) if array.dtype.kind in "if" and len(array) and array.min() < -1 else array


def _check_whole(name: str, walker: int, array: NDArray[Any]) -> None:
    if array.dtype.kind == "f":
        _refuse(name, walker, ~np.isfinite(array) | (array != np.floor(array)), array, "is not a whole number")


def _refuse(name: str, walker: int, bad: Bools, values: NDArray[Any], problem: str) -> None:
    if bad.any():
        frame = int(bad.argmax())
        value = "NaN" if np.isnan(values[frame]) else values[frame]
        raise InputError(f"Walker {walker}, frame {frame}: the {name} {value} {problem}.")
