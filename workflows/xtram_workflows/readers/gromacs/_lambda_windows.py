"""Umbrella windows at several λ. ΔH lacks the differences between the windows' restraints."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import BOLTZMANN
from xtram_workflows.files import spacing
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.gromacs._dhdl import ALL_NEIGHBOURS, LambdaFile
from xtram_workflows.readers.gromacs._pull import pull_windows
from xtram_workflows.readers.windows import windows_simulation
from xtram_workflows.recording import GeneralEnergies, Simulation

_UNIT = "kJ/mol"


def windows_at_lambdas(by_log: dict[Path, LambdaFile], found: ReaderInput, notes: ReaderNotes) -> Simulation:
    """The first ensembles are the λ states without any window, and the windows follow."""
    pulled = [one for one in pull_windows(found, notes) if one.log in by_log]
    files = [by_log[one.log] for one in pulled]
    if len(pulled) < len(by_log):
        lacking = next(iter(by_log.keys() - {one.log for one in pulled}))
        raise InputError(
            f"The runs differ in their pull coordinates, and {lacking} is no umbrella window with a pullx file."
        )
    if any(np.isnan(one.differences).any() or np.ptp(one.states) for one in files):
        raise InputError(f"Umbrella windows at several λ need one fixed state each, and ΔH to all. {ALL_NEIGHBOURS}")
    windows, differences = [], []
    for (window, times, _), file in zip(pulled, files, strict=True):
        shared, mine, theirs = np.intersect1d(times.round(4), file.times.round(4), return_indices=True)
        if len(shared) < 2:
            raise InputError(f"{window.path} and {file.path} have no times in common.")
        columns = {name: replace(one, values=[one.values[0][mine]]) for name, one in window.columns.items()}
        windows.append(replace(window, columns=columns))
        differences.append(file.differences[theirs] / (BOLTZMANN[_UNIT] * window.temperature))
    umbrella = windows_simulation(
        "GROMACS umbrella sampling at several λ", windows, _UNIT, spacing(shared), found.options, notes
    )
    count, states = len(files[0].targets), [int(one.states[0]) for one in files]
    pairs = zip(differences, umbrella.energies.reduced, strict=True)
    reduced = [np.hstack([own, own[:, states] + biases]) for own, biases in pairs]
    notes.warn(f"Ensembles 0 to {count - 1} are the λ states without the windows' restraints, and the windows follow.")
    return replace(
        umbrella,
        ensemble_paths=replace(
            umbrella.ensemble_paths, ensembles=[one + count for one in umbrella.ensemble_paths.ensembles]
        ),
        energies=GeneralEnergies(reduced, np.full(count + len(windows), windows[0].temperature), _UNIT),
    )
