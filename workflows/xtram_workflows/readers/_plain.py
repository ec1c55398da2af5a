"""Plain trajectories at one temperature: each file is one walker."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from xtram import InputError
from xtram_workflows.files import Stream, frame_steps, guarded, load_topology, spacing, temperature_in
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._structures import topology_finder
from xtram_workflows.recording import (
    Coordinates,
    GeneralEnergies,
    Itinerary,
    Provenance,
    Simulation,
    Trajectories,
    end_to_end,
)

_SCANNED = {".xtc": ".xtc", ".trr": ".trr", ".dcd": ".dcd", ".lammpstrj": ".lammpstrj"}
_SCANNED |= dict.fromkeys((".nc", ".ncdf", ".netcdf"), ".nc")
_WITH_TOPOLOGY = (".pdb", ".gz", ".gro", ".h5", ".hdf5", ".lh5", ".arc", ".gsd", ".cif", ".pdbx", ".mol2")
TRAJECTORIES = (*_SCANNED, ".h5", ".hdf5", ".lh5", ".mdcrd", ".crd", ".xyz", ".dtr", ".arc", ".gsd")


def read_plain(paths: list[Path], files: list[Path], hints: Hints) -> Simulation:
    import mdtraj  # noqa: F401  (once here, not in every guarded child)

    kinds = [_SCANNED.get(path.suffix.lower(), "") for path in paths]
    if kinds[0]:
        topology = topology_finder(files, frame_steps(paths[0], kinds[0], hints)[1], hints)()
    elif hints.topology or paths[0].suffix.lower() in _WITH_TOPOLOGY:
        topology = load_topology(hints.topology or paths[0])
    else:
        raise InputError(f"{paths[0]} does not describe its atoms. Name a structure with --topology.")
    streams = [Stream(path, _count(path, kind, topology, hints), kind) for path, kind in zip(paths, kinds, strict=True)]
    if not any(stream.count > 1 for stream in streams):
        raise InputError(f"{paths[0]} has {streams[0].count} frames, so it is no trajectory.")
    timed = kinds[0] in (".xtc", ".trr", ".nc") or paths[0].suffix.lower() in (".h5", ".hdf5")
    times = guarded(paths[0], lambda: next(streams[0].chunks(topology, np.arange(1))).time) if timed else []
    zeros = [np.zeros(stream.count) for stream in streams]
    temperatures = np.array([temperature_in(hints.temperature, "kJ/mol")]) if hints.temperature else None
    return Simulation(
        Provenance("plain trajectories"),
        Itinerary([one.astype(int) for one in zeros], frame_time=spacing(np.array(times, dtype=float))),
        GeneralEnergies([one[:, None] for one in zeros], temperatures, "kJ/mol"),
        Coordinates(trajectories=Trajectories(lambda: topology, streams, end_to_end(streams))),
    )


def _count(path: Path, kind: str, topology: Any, hints: Hints) -> int:
    import mdtraj

    if not kind:
        return guarded(path, lambda: sum(map(len, mdtraj.iterload(os.fspath(path), top=topology, atom_indices=[0]))))
    steps, atoms = frame_steps(path, kind, hints)
    if atoms != topology.n_atoms:
        raise InputError(f"{path} has {atoms} atoms, but the structure has {topology.n_atoms}.")
    return len(steps)
