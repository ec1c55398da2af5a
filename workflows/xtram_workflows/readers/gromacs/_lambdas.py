"""λ states, from dhdl.xvg files that hold each frame's energy in all of them."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import BOLTZMANN, Floats, Ints
from xtram_workflows.files import finite, head, indices, latest, read_series, spacing
from xtram_workflows.readers._candidates import Found
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._search import are_equilibrations
from xtram_workflows.readers._timed import trajectories_beside
from xtram_workflows.readers.gromacs._log import read_exchange_log, slots_of_walkers
from xtram_workflows.readers.gromacs._parameters import read_log
from xtram_workflows.recording import Coordinates, GeneralEnergies, Itinerary, Provenance, Simulation, Suspects

_UNIT = "kJ/mol"
_DIFFERENCE = r"\xD\f{}H"

_ALL_NEIGHBOURS = "Set calc-lambda-neighbors = -1, and run again or use mdrun -rerun."


@dataclass(frozen=True)
class _File:
    """``differences`` are (frames, states) in kJ/mol. ``states`` has each frame's, or is None where no line tells."""

    path: Path
    times: Floats
    targets: list[str]
    differences: Floats
    temperature: float | None
    states: Ints | None


def read_lambdas(paths: list[Path], found: Found, hints: Hints) -> Simulation:
    late = [path for path, is_early in zip(paths, are_equilibrations(paths), strict=True) if not is_early]
    for path in set(paths) - set(late):
        hints.pass_over(path, "by its name an equilibration")
    files = _with_states(_joined([_read(path, hints) for path in late]))
    temperatures = {one.temperature for one in files}
    if len(temperatures) > 1:
        raise InputError(f"The λ states beside {paths[0]} differ in temperature. Name the files at one.")
    temperature = hints.temperature_for(paths[0], hints.unit_for(paths[0], _UNIT), temperatures.pop())
    files.sort(key=lambda one: int(one.states[0]) if one.states is not None else 0)
    ensembles = [one.states for one in files if one.states is not None]
    reduced = [one.differences / (BOLTZMANN[_UNIT] * temperature) for one in files]
    hints.explained.update(path for path in found.nearby["gromacs"] if not read_log(path).other_biases)
    hints.explained.update(found.nearby["pull"])  # restraints are part of each λ state
    simulation = Simulation(
        Provenance("GROMACS λ states", suspects=Suspects.ENGINE),
        Itinerary(ensembles, frame_time=spacing(files[0].times)),
        GeneralEnergies(reduced, np.full(len(files[0].targets), temperature), _UNIT),
        Coordinates(trajectories=trajectories_beside([(one.path, one.times) for one in files], found, hints)),
    )
    return _by_walker(simulation, files, found, hints)


def _read(path: Path, hints: Hints) -> _File:
    series, subtitle = read_series(path, hints), "".join(re.findall(r'@ *subtitle +"(.*)"', head(path)))
    columns = [k for k, name in enumerate(series.names) if name.startswith(_DIFFERENCE)]
    if len(columns) < 2:
        raise InputError(f"{path} has no energies in the other λ states. {_ALL_NEIGHBOURS}")
    temperature, state = (re.search(pattern, subtitle) for pattern in (r"T = (\d+\.?\d*)", r"state (\d{1,6})"))
    states = np.full(len(series.times), int(state[1])) if state else None
    if "Thermodynamic state" in series.names:
        states = indices(series["Thermodynamic state"], path, "state", len(columns))
        hints.doubt(
            "These are from an expanded ensemble. Leave out the part in which its weights changed, with --skip."
        )
    # A clash in a far state may overflow, and then the frame is impossible there.
    differences = series.values[:, columns]
    differences[np.isnan(differences) | (differences > 1e30)] = np.inf
    finite(np.minimum(differences, 0), path, "energy")
    hints.use(path, f"the {len(columns)} columns of ΔH")
    return _File(
        path,
        series.times,
        [series.names[k] for k in columns],
        differences,
        temperature and float(temperature[1]),
        states,
    )


def _joined(files: list[_File]) -> list[_File]:
    """The parts that -noappend writes."""
    for one in files:
        if one.targets != files[0].targets or (one.states is not None and one.states.max() >= len(one.targets)):
            raise InputError(
                f"{files[0].path} and {one.path} do not have their energies in the same λ states. If they are two "
                "legs, name "
                f"the folder of one. If they have their neighbours only: {_ALL_NEIGHBOURS}"
            )
    parts = defaultdict(list)
    for one in files:
        parts[one.path.parent, re.sub(r"\.part\d+", "", one.path.name)].append(one)
    return [reduce(_followed, sorted(own, key=lambda one: one.times[0])) for own in parts.values()]


def _followed(first: _File, second: _File) -> _File:
    times = np.concatenate([first.times, second.times])
    kept = latest(times)
    states = (
        None if first.states is None or second.states is None else np.concatenate([first.states, second.states])[kept]
    )
    return replace(
        first,
        times=times[kept],
        differences=np.concatenate([first.differences, second.differences])[kept],
        states=states,
    )


def _with_states(files: list[_File]) -> list[_File]:
    """A file's own state has a ΔH of zero. Several may be the same state, and go to the files in their order."""
    taken, known = set(), []
    for one in files:
        sizes = np.abs(one.differences).max(axis=0)
        zero = np.flatnonzero(sizes <= min(sizes.min() + 1e-3, 0.1)).tolist()
        if one.states is None and zero:
            state = next((k for k in zero if k not in taken), zero[0])
            taken.add(state)
            one = replace(one, states=np.full(len(one.times), state))
        if one.states is None or np.median(np.abs(one.differences[np.arange(len(one.times)), one.states])) > 0.1:
            raise InputError(
                f"In {one.path} the ΔH to its own λ state is not zero, so it has its neighbours only. {_ALL_NEIGHBOURS}"
            )
        known.append(one)
    return known


def _by_walker(simulation: Simulation, files: list[_File], found: Found, hints: Hints) -> Simulation:
    """Under exchange the files follow states. Without a log they stay so, which is no matter for free energies."""
    logs = (read_exchange_log(path, hints, of_lambdas=True) for path in found.nearby["gromacs"])
    log, trajectories = next(filter(None, logs), None), simulation.coordinates.trajectories
    if log is None:
        return simulation
    times = reduce(np.intersect1d, [one.times for one in files])
    steps = np.rint((times - log.start_time) / log.timestep)
    is_whole = len(log.steps) and (np.diff(log.steps) <= 2 * log.interval).all()
    is_whole = is_whole and log.steps[0] - log.interval <= steps[0] and steps[-1] <= log.steps[-1] + log.interval
    if not is_whole or log.ladder.tolist() != [own[0] for own in simulation.itinerary.ensembles]:
        if trajectories is not None:
            raise InputError(
                f"{log.path} does not have all exchanges between these files, so walkers cannot be followed."
            )
        return simulation
    hints.use(log.path, "the exchanges")
    produced, following = slots_of_walkers(log.steps, log.moves, steps)
    rows = [np.searchsorted(one.times, times) for one in files]

    def by_walker(by_slot: list[Floats] | list[Ints]) -> Floats:
        return np.array([values[own] for values, own in zip(by_slot, rows, strict=True)])[
            produced, np.arange(len(times))
        ]

    states = log.ladder.astype(int)
    assert isinstance(simulation.energies, GeneralEnergies)
    return Simulation(
        simulation.provenance,
        replace(simulation.itinerary, ensembles=list(states[produced]), next_ensembles=list(states[following])),
        replace(simulation.energies, reduced=list(by_walker(simulation.energies.reduced))),
        Coordinates(
            trajectories=trajectories and replace(trajectories, places=list(by_walker(trajectories.places).astype(int)))
        ),
    )
