"""Telling, by content, what kind of simulation some files and folders hold."""

from __future__ import annotations

from pathlib import Path

from xtram import InputError
from xtram_workflows.readers._formats import FORMATS, Found, by_format
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._own_run import read_own_run
from xtram_workflows.readers._plain import TRAJECTORIES, read_plain
from xtram_workflows.readers._search import named_files, with_neighbours
from xtram_workflows.recording import Simulation, join_repeats
from xtram_workflows.storage import MANIFEST, is_run

_SEVERAL_MODELS = (".pdb", ".gro", ".gz", ".cif")  # structures, which count as trajectories only if they are named


def read_paths(paths: list[Path], hints: Hints) -> Simulation:
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no {path}.")
        if sum(path.samefile(other) for other in paths if other.exists()) > 1:
            raise InputError(f"{path} is named twice, which would count its frames twice.")
    if all(map(is_run, paths)):
        return join_repeats([read_own_run(path) for path in paths])
    named = named_files(paths)
    if runs := sorted({file.parent for file in named if file.name == MANIFEST and is_run(file.parent)}):
        raise InputError(f"{runs[0]} is a run folder. Name it, or several repeats of it, and nothing else.")
    # A named file's companions are beside it, but only what is named decides what this is.
    found = Found(by_format(named), with_neighbours(paths, named))
    for one in FORMATS:
        if one.read and found.named[one.name]:
            simulation = one.read(found.named[one.name], found, hints)
            if simulation is not None:
                return simulation
    if trajectories := _plain_trajectories(paths, named, found, hints):
        return read_plain(trajectories, found.files, hints)
    raise InputError(_unrecognised(paths[0], found))


def _plain_trajectories(paths: list[Path], named: list[Path], found: Found, hints: Hints) -> list[Path]:
    usual = [path for path in named if path.suffix.lower() in TRAJECTORIES and path not in found.named["restart"]]
    trajectories = usual or [
        path for path in paths if path.suffix.lower() in _SEVERAL_MODELS and path != hints.topology
    ]
    # An engine's folder also holds its minimisation and equilibration.
    in_engines_folder = any(path.is_dir() for path in paths) and (found.named["gromacs"] or found.named["lammps log"])
    if len(trajectories) > 1 and in_engines_folder:
        raise InputError(
            f"{paths[0]} holds {len(trajectories)} trajectories, and no log of replica exchange. If some of them "
            "are one system at one temperature, name those files."
        )
    return trajectories


def _unrecognised(path: Path, found: Found) -> str:
    for one in FORMATS:
        if one.advice and found.named[one.name]:
            return f"{found.named[one.name][0]} {one.advice}"
    return (
        f"Cannot tell what {path} is. xtram reads its own runs; replica exchange from GROMACS, Amber, LAMMPS, "
        "openmmtools and OpenMM; WHAM metadata; pytram and .npz files; trajectories; and tables with the columns "
        "walker, temperature and energy."
    )
