"""openmmtools' multistate NetCDF file."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import BOLTZMANN, Floats, Ints
from xtram_workflows.files import Quantity, Stream, chunk_length, guarded, indices, open_netcdf, unit_of
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import NETCDF, Precedence, Reader
from xtram_workflows.readers._structures import topology_finder
from xtram_workflows.recording import (
    Coordinates,
    EnsembleTrajectories,
    GeneralEnergies,
    Provenance,
    Simulation,
    Suspects,
    TemperatureLadder,
    Trajectories,
    end_to_end,
    join_repeats,
)

_UNIT = "kJ/mol"


@dataclass(frozen=True)
class Stored:
    """Rows are iterations, from 0. ``known`` marks the energies that were computed.

    ``only_temperature`` says that the states' descriptions differ in nothing else. A sampler that ``adapts`` changes
    the states' weights as it goes.
    """

    states: Ints
    energies: Floats
    known: Any
    temperatures: Floats
    only_temperature: bool
    iteration_time: float | None
    checkpoint_interval: int
    particles: Ints
    adapts: bool


@dataclass(frozen=True)
class _Replica(Stream):
    """``rows`` are the rows of the variable ``positions`` that were written."""

    replica: int
    rows: tuple[int, ...]

    def chunks(self, topology: Any, atoms: Ints | None, among: int = 1) -> Iterator[Any]:
        import mdtraj

        size = chunk_length(topology.n_atoms * among)
        part = topology if atoms is None else topology.subset(atoms)
        with open_netcdf(self.path) as file:
            for start in range(0, self.count, size):
                rows = list(self.rows[start : start + size])
                positions = np.array(file["positions"][rows, self.replica])
                # Walkers in OpenMM keep their molecules whole, so the box is not needed.
                yield mdtraj.Trajectory(positions if atoms is None else positions[:, atoms], part)


def read_openmmtools(path: Path, found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
    """None for any other NetCDF file, its checkpoint file included."""
    import netCDF4  # noqa: F401  (once here, not in every guarded child)

    stored = guarded(path, lambda: read_stored(path))
    if stored is None:
        return None
    notes.use(path, "states, energies")
    if stored.adapts:
        notes.add_finding(
            "changing-weights",
            f"{path.name} is from SAMS.",
            "Leave out the part in which its weights changed, with --skip.",
        )
    # Row 0 is the starting structure. Each later row's states produced its energies.
    states, energies, known = stored.states[1:].T, stored.energies[1:].swapaxes(0, 1), stored.known[1:].swapaxes(0, 1)
    if states.shape[1] == 0:
        raise InputError(f"{path} has no iteration after the starting structures.")
    scaled = energies * (BOLTZMANN[_UNIT] * stored.temperatures)
    own = np.take_along_axis(scaled, states[..., None], axis=2)
    plain = bool(np.isclose(scaled, own, rtol=1e-6, atol=1e-6)[known].all()) and (
        stored.only_temperature or known.all()
    )
    if not plain and not known.all():
        raise InputError(
            f"{path} is Hamiltonian exchange with locality set, so it lacks most energies in the other states."
        )
    return Simulation(
        Provenance("openmmtools multistate run", suspects=Suspects.ENGINE),
        EnsembleTrajectories(
            list(states), frame_time=Quantity(stored.iteration_time, "ps") if stored.iteration_time else None
        ),
        TemperatureLadder(list(own[..., 0]), stored.temperatures, _UNIT)
        if plain
        else GeneralEnergies(list(energies), stored.temperatures, _UNIT),
        Coordinates(trajectories=_trajectories(path, stored, found, notes)),
    )


def read_stored(path: Path) -> Stored | None:
    with open_netcdf(path) as file:
        if not {"states", "energies", "last_iteration"} <= file.variables.keys():
            if "last_iteration" in file.variables and getattr(file, "DataUsedFor", "analysis") == "analysis":
                raise InputError(f"{path} has no iterations yet.")
            return None
        file.set_auto_mask(False)
        rows = slice(int(file["last_iteration"][0]) + 1)  # later ones may be half written
        energies = np.array(file["energies"][rows], dtype=float)
        known = file["neighborhoods"][rows] != 0 if "neighborhoods" in file.variables else np.ones(energies.shape, bool)
        texts = [_text(file[f"thermodynamic_states/state{number}"]) for number in range(energies.shape[2])]
        temperatures = [_quantity(text, "temperature", "temperature") for text in texts]
        if None in temperatures:
            raise InputError(f"{path}: state {temperatures.index(None)} has no readable temperature.")
        alike = all("_Reporter__compatible_state" in text and "composable" not in text for text in texts[1:])
        move = _text(file["mcmc_moves/move0"]) if "mcmc_moves" in file.groups else ""
        steps, timestep = re.findall(r"n_steps: (\d+)", move), _quantity(move, "timestep", "time")
        particles = file["analysis_particle_indices"][:] if "analysis_particle_indices" in file.variables else []
        return Stored(
            states=indices(np.array(file["states"][rows], dtype=float), path, "state", energies.shape[2]),
            energies=energies,
            known=known,
            temperatures=np.array(temperatures),
            only_temperature=alike and len({_quantity(text, "pressure", "pressure") for text in texts}) == 1,
            iteration_time=int(steps[0]) * timestep if len(steps) == 1 and timestep else None,
            checkpoint_interval=int(getattr(file, "CheckpointInterval", 1)),
            particles=np.array(particles, dtype=int),
            adapts="SAMS" in str(getattr(file, "title", "")),
        )


def _text(variable: Any) -> str:
    values = variable[:]
    return str(values.tobytes().decode(errors="replace") if values.dtype.kind == "S" else values[0])


def _quantity(yaml: str, key: str, kind: str) -> float | None:
    """Picked out of the text. A YAML loader that honoured its tags could run code from the file."""
    match = re.search(rf"( *)\b{key}: (?:&\S+ )?!Quantity( *\{{[^}}]*\}}|\n(?:\1 +.*\n?)+)", yaml)
    named = match and re.search(r"unit:\s+([^\s,}]+)", match[2])
    unit = named and unit_of(named[1], kind)
    if not match or not unit:
        return None
    if packed := re.search(r"!!binary \|\s+(\S+)", match[2]):
        raw = base64.b64decode(packed[1])
        return float(np.frombuffer(raw, f"<f{len(raw)}")[0]) * unit[1]
    plain = re.search(r"value:\s+([-+.\de]+)", match[2])
    return float(plain[1]) * unit[1] if plain else None


def _written(path: Path) -> tuple[list[int], int] | None:
    """The rows of ``positions`` that hold coordinates, and the number of atoms."""
    with open_netcdf(path) as file:
        if "positions" not in file.variables or 0 in file["positions"].shape:
            return None
        unwritten = np.ma.getmaskarray(file["positions"][:, -1, -1, -1])
        return np.flatnonzero(~unwritten).tolist(), file["positions"].shape[2]


def _trajectories(path: Path, stored: Stored, found: ReaderInput, notes: ReaderNotes) -> Trajectories | None:
    """The analysis particles in the main file, or else all of them in the checkpoint file."""
    iterations, replicas = stored.states.shape
    for source, interval in ((path, 1), (path.with_name(f"{path.stem}_checkpoint.nc"), stored.checkpoint_interval)):
        if source.is_file() and (written := guarded(source, lambda: _written(source))):  # noqa: B023
            rows = tuple(row for row in written[0] if 0 < row * interval < iterations)
            if len(rows) > 1:
                streams: list[Stream] = [_Replica(source, len(rows), f"replica {r}", r, rows) for r in range(replicas)]
                places = np.full((replicas, iterations - 1), -1)
                places[:, np.array(rows) * interval - 1] = end_to_end(streams)
                subset = stored.particles if source == path else None
                find = topology_finder(found, written[1], notes, subset)
                try:
                    find()
                except InputError as error:
                    if found.options.topology:
                        raise
                    notes.warn(
                        f"The positions in {source.name} were not used. {error}"
                    )  # openmmtools writes no structure
                    return None
                notes.use(source, "states, energies, positions" if source == path else "positions")
                return Trajectories(find, streams, list(places))
    return None


class OpenmmtoolsReader(Reader):
    precedence = Precedence.EXCHANGE
    kinds = (NETCDF,)

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        runs = list(filter(None, (read_openmmtools(path, found, notes) for path in paths)))
        return join_repeats(runs) if runs else None
