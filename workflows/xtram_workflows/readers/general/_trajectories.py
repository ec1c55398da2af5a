"""Plain trajectories at one temperature: each file is one walker."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from xtram import InputError
from xtram_workflows.files import (
    Stream,
    binary_kind,
    frame_steps,
    guarded,
    load_topology,
    plainly_named,
    spacing,
    structure_kind,
    temperature_in,
)
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import NETCDF, Clue, FileKind, Precedence, Reader
from xtram_workflows.readers._structures import atom_counts, topology_finder
from xtram_workflows.readers.amber import Saved, describe, is_text_trajectory
from xtram_workflows.readers.evidence import distinct_runs
from xtram_workflows.recording import (
    Coordinates,
    EnsembleTrajectories,
    GeneralEnergies,
    Provenance,
    Simulation,
    Trajectories,
    end_to_end,
)

_WITH_TOPOLOGY = (".pdb", ".gz", ".gro", ".h5", ".hdf5", ".lh5", ".arc", ".gsd", ".cif", ".pdbx", ".mol2")
_SEVERAL_MODELS = (".pdb", ".gro", ".gz", ".cif")  # structures, which count as trajectories only if they are named
OTHER_TRAJECTORIES = (".h5", ".hdf5", ".lh5", ".xyz", ".dtr", ".arc", ".gsd")
"""Those that are known by their suffix alone, and left to mdtraj."""


def read_plain(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
    """None if the only ones are NetCDF files of another kind."""
    import mdtraj  # noqa: F401  (once here, not in every guarded child)

    sizes, ambers = atom_counts(found), found.named["netcdf"] + found.named["amber text"]
    saved = {path: describe(path, sizes) for path in paths if path in ambers}
    if not (paths := [path for path in paths if saved.get(path, True)]):
        return None
    baths = {float(bath) for one in saved.values() if one and one.baths is not None for bath in np.unique(one.baths)}
    if len(baths) > 1:
        raise InputError(
            f"{paths[0]} is from Amber's replica exchange: these trajectories have {len(baths)} values of temp0. Their "
            "energies are in rem.log: name that, or its folder."
        )
    scans = [_scan(path, saved.get(path), path in found.named["dump"], notes) for path in paths]
    if scans[0]:
        topology = topology_finder(found, scans[0][1], notes)()
    elif found.options.topology or paths[0].suffix.lower() in _WITH_TOPOLOGY:
        topology = load_topology(found.options.topology or paths[0])
        notes.use(found.options.topology or paths[0], "the structure")
    else:
        raise InputError(f"{paths[0]} does not describe its atoms. Name a structure with --topology.")
    streams = [_stream(path, scan, topology) for path, scan in zip(paths, scans, strict=True)]
    if not any(stream.count > 1 for stream in streams):
        raise InputError(f"{paths[0]} has {streams[0].count} frames, so it is no trajectory.")
    streams = distinct_runs(streams, topology, found.options, notes)
    paths = [stream.path for stream in streams]
    for path in paths:
        notes.use(path, "positions of one walker")
    timed = streams[0].kind in (".xtc", ".trr", ".nc") or paths[0].suffix.lower() in (".h5", ".hdf5")
    times = guarded(paths[0], lambda: next(streams[0].chunks(topology, np.arange(1))).time) if timed else []
    zeros = [np.zeros(stream.count) for stream in streams]
    temperatures = (
        np.array([temperature_in(found.options.temperature, "kJ/mol")]) if found.options.temperature else None
    )
    return Simulation(
        Provenance("plain trajectories"),
        EnsembleTrajectories([one.astype(int) for one in zeros], frame_time=spacing(np.array(times, dtype=float))),
        GeneralEnergies([one[:, None] for one in zeros], temperatures, "kJ/mol"),
        Coordinates(trajectories=Trajectories(lambda: topology, streams, end_to_end(streams))),
    )


def _scan(path: Path, saved: Saved | None, is_dump: bool, notes: ReaderNotes) -> tuple[Stream, int] | None:
    """And the number of atoms. None for a format that is left to mdtraj."""
    if saved:
        if saved.cut_off:
            notes.cut_off(path)
        return saved.stream, saved.atoms
    if not (kind := ".lammpstrj" if is_dump else binary_kind(path)):
        return None
    steps, atoms = frame_steps(path, kind, notes)
    return Stream(path, len(steps), kind), atoms


def _stream(path: Path, scan: tuple[Stream, int] | None, topology: Any) -> Stream:
    import mdtraj

    if scan is None:
        with plainly_named(path) as name:
            chunks = partial(mdtraj.iterload, name, top=topology, atom_indices=[0])
            return Stream(path, guarded(path, lambda: sum(map(len, chunks()))), "")
    if scan[1] != topology.n_atoms:
        raise InputError(f"{path} has {scan[1]} atoms, but the structure has {topology.n_atoms}.")
    return scan[0]


class TrajectoryReader(Reader):
    precedence = Precedence.TRAJECTORIES
    kinds = (
        FileKind("trajectory", Clue.LAYOUT, lambda file: file.binary_trajectory or file.suffix in OTHER_TRAJECTORIES),
        NETCDF,
        FileKind("amber text", Clue.LAYOUT, lambda file: is_text_trajectory(file.text)),
        FileKind("dump", Clue.SIGNATURE, lambda file: file.text.startswith("ITEM:")),
        FileKind(
            "structure",
            Clue.LAYOUT,
            lambda file: structure_kind(file.path, file.text),
            unused="a structure that was not needed",
        ),
    )

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        named = [
            path for path in found.paths if path.suffix.lower() in _SEVERAL_MODELS and path != found.options.topology
        ]
        paths = [path for path in paths if path not in found.named["structure"]] or named
        # An engine's folder also holds its minimisation and equilibration.
        has_logs = found.named["gromacs"] or found.named["lammps log"]
        if len(paths) > 1 and has_logs and any(path.is_dir() for path in found.paths):
            raise InputError(
                f"{found.paths[0]} holds {len(paths)} trajectories, and no log of replica exchange. If some of them "
                "are one system at one temperature, name those files."
            )
        return read_plain(paths, found, notes) if paths else None
