"""NumPy archives: arrays named like the arguments of ``Dataset``, or laid out by temperature."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.data import EQUILIBRIUM, ensemble_numbers, listed, per_walker, state_numbers, temperature_values
from xtram.numerics import energy_unit_named
from xtram_workflows.files import finite, guarded, indices
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader
from xtram_workflows.recording import (
    Coordinates,
    Energies,
    EnsembleTrajectories,
    Feature,
    GeneralEnergies,
    Labels,
    Provenance,
    Simulation,
    TemperatureLadder,
    join_repeats,
)

Arrays = dict[str, NDArray[Any]]


def read_npz(path: Path, options: ReaderOptions, notes: ReaderNotes) -> Simulation:
    arrays = guarded(path, lambda: _load(path))
    notes.use(path, listed("array", list(arrays), most=12))
    if signs := [name for name in arrays if re.search(r"bias|weight", name)]:
        notes.add_finding(
            "unmodelled-bias",
            f"{path.name} has the {listed('array', signs)}, which was not used.",
            "A bias belongs in reduced_energies.",
        )
    if "walker_at_temperature" in arrays:
        arrays = _by_walker(path, arrays)
    ensembles = _walkers(path, arrays, "ensembles", 1)
    energies, matrix = _walkers(path, arrays, "energies", 1), _walkers(path, arrays, "reduced_energies", 2)
    if ensembles is None or (energies is None and matrix is None):
        raise InputError(
            f"{path} needs the arrays ensembles, and reduced_energies or energies with temperatures. "
            f"It has {', '.join(list(arrays)[:12]) or 'none'}."
        )
    lengths = [len(one) for one in ensembles]
    stated = energy_unit_named(str(arrays["energy_unit"])) if "energy_unit" in arrays else None
    unit = options.unit_for(path, stated) if matrix is None else stated or options.energy_unit or "kJ/mol"
    count = (
        matrix[0].shape[1]
        if matrix
        else len(options.temperatures or ()) or 1 + int(max(one.max(initial=0) for one in ensembles))
    )
    temperatures = None
    if "temperatures" in arrays:
        temperatures = temperature_values(arrays["temperatures"], None)
    elif options.temperatures or matrix is None:
        temperatures = options.ladder_for(path, count, unit)
    if matrix and temperatures is not None and len(temperatures) != count:
        raise InputError(f"{path} has reduced energies in {count} ensembles, but {len(temperatures)} temperatures.")

    def checked(name: str, dimensions: int = 1) -> Any:
        found = _walkers(path, arrays, name, dimensions)
        return found and per_walker(f"{name} in {path}", found, dimensions, lengths)

    def numbers(name: str) -> Any:
        found, limit = checked(name), count if temperatures is None else len(temperatures)
        return found and np.split(
            ensemble_numbers(name[:-1], found, [np.ones(n, bool) for n in lengths], limit), np.cumsum(lengths)[:-1]
        )

    features = [_angle(name, values) for name in ("phi", "psi") if (values := checked(name))]
    if columns := checked("features", 2):
        if len({one.shape[1] for one in columns}) > 1:
            raise InputError(f"The walkers in {path} differ in their number of features.")
        features += [Feature(f"feature {k}", [one[:, k] for one in columns]) for k in range(columns[0].shape[1])]
    for feature in features:
        finite(np.concatenate(feature.values, dtype=float), path, feature.name)
    states = checked("states")
    ensemble_paths = EnsembleTrajectories(
        numbers("ensembles"), numbers("next_ensembles"), str(arrays.get("protocol", EQUILIBRIUM))
    )
    known: Energies
    if matrix:
        known = GeneralEnergies(checked("reduced_energies", 2), temperatures, unit)
    else:
        assert temperatures is not None
        known = TemperatureLadder(checked("energies"), temperatures, unit)
    labels = Labels(np.split(state_numbers(states), np.cumsum(lengths)[:-1])) if states else None
    return Simulation(Provenance("NumPy arrays"), ensemble_paths, known, Coordinates(features, labels=labels))


def _angle(name: str, values: list[NDArray[Any]]) -> Feature:
    """In degrees, unless it stays within 2π and so may be in radians."""
    is_wide = max(np.abs(one).max(initial=0) for one in values) > 2 * np.pi + 0.01
    return Feature(name, values, "deg" if is_wide else "")


def _load(path: Path) -> Arrays:
    with np.load(path, allow_pickle=False) as archive:
        try:
            return {name.lower(): np.asarray(archive[name]) for name in archive.files}
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
    raise InputError(
        f"{path} holds Python objects, which are never loaded because they can run code. For walkers of different "
        "lengths, save one array each: states_0, states_1 and so on."
    )


def _walkers(path: Path, arrays: Arrays, name: str, dimensions: int) -> list[NDArray[Any]] | None:
    """From an array with the walker first, one walker's array, or arrays name_0, name_1 and so on."""
    numbered = sorted((int(key.rpartition("_")[2]), key) for key in arrays if re.fullmatch(rf"{name}_\d+", key))
    if name not in arrays:
        return per_walker(f"{name} in {path}", [arrays[key] for _, key in numbered], dimensions) if numbered else None
    array = arrays[name]
    if array.ndim == dimensions + 1 and name == "ensembles" and len(array) > 10 * array.shape[1]:
        # Exchange keeps one walker in each ensemble at every time, which shows along which axis time runs.
        ordered = np.sort(array, axis=1)
        if array.shape[1] == 1 or (ordered[:, 1:] != ordered[:, :-1]).all():
            raise InputError(
                f"{name} in {path} has the shape {array.shape}. The walker comes first: transpose the arrays."
            )
    return per_walker(f"{name} in {path}", array if array.ndim > dimensions else [array], dimensions)


def _by_walker(path: Path, arrays: Arrays) -> Arrays:
    """Columns are temperatures, and row r of walker_at_temperature covers the r-th equal stretch of frames."""
    owners, energies = arrays["walker_at_temperature"], arrays.get("potential_energy", arrays.get("energies"))
    fits = energies is not None and owners.ndim == energies.ndim == 2 and owners.size and owners.dtype.kind in "iuf"
    if energies is None or not fits or len(energies) % len(owners) or owners.shape[1] != energies.shape[1]:
        raise InputError(
            f"{path} needs potential_energy as (frames, temperatures), in whole stretches of walker_at_temperature."
        )
    owners = indices(owners.astype(float), path, "walker", owners.shape[1])
    if (np.sort(owners, axis=1) != np.arange(owners.shape[1])).any():
        raise InputError(f"{path}: a row of walker_at_temperature has a walker twice.")
    slots = np.repeat(np.argsort(owners, axis=1), len(energies) // len(owners), axis=0)
    by_frame = {name: array for name, array in (arrays | {"energies": energies}).items() if array.shape == slots.shape}
    return (
        arrays
        | {name: np.take_along_axis(array, slots, axis=1).T for name, array in by_frame.items()}
        | {"ensembles": slots.T}
    )


class NpzReader(Reader):
    precedence = Precedence.TABLE
    kinds = (FileKind("npz", Clue.SIGNATURE, lambda file: file.suffix == ".npz"),)

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        return join_repeats([read_npz(path, found.options, notes) for path in paths])
