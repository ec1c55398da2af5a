"""Telling, by content, what kind of simulation some files and folders hold."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from xtram import InputError
from xtram_workflows.readers._agreement import check_agreement, has_own_temperature
from xtram_workflows.readers._candidates import Found
from xtram_workflows.readers._continuity import is_continuous
from xtram_workflows.readers._formats import FORMATS, by_format
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._own_run import read_own_run
from xtram_workflows.readers._plain import read_plain
from xtram_workflows.readers._records import records_of_used_files
from xtram_workflows.readers._search import files_above, named_files, with_neighbours
from xtram_workflows.readers._signs import doubt_other_biases
from xtram_workflows.recording import BiasedEnergies, Simulation, join_repeats
from xtram_workflows.storage import MANIFEST, is_run

_SEVERAL_MODELS = (".pdb", ".gro", ".gz", ".cif")  # structures, which count as trajectories only if they are named


def read_paths(paths: list[Path], hints: Hints) -> Simulation:
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no {path}.")
        if sum(path.samefile(other) for other in paths if other.exists()) > 1:
            raise InputError(f"{path} is named twice, which would count its frames twice.")
    if all(map(is_run, paths)):
        for path in paths:
            hints.use(path, "the run folder")
        return _with_notes(join_repeats([read_own_run(path) for path in paths]), hints)
    named = named_files(paths)
    if runs := sorted({file.parent for file in named if file.name == MANIFEST and is_run(file.parent)}):
        raise InputError(f"{runs[0]} is a run folder. Name it, or several repeats of it, and nothing else.")
    # A named file's companions are beside it, but only what is named decides what this is.
    sort = partial(by_format, known={})
    found = Found(sort(named), with_neighbours(paths, named), files_above(paths), sort)
    simulation = _read(paths, found, hints)
    _check_walkers(simulation, hints)
    _check_ensembles(simulation, found, hints)
    for one in FORMATS:
        for path in found.named[one.name]:
            hints.pass_over(path, one.unused)
    return _with_notes(simulation, hints)


def _read(paths: list[Path], found: Found, hints: Hints) -> Simulation:
    for one in FORMATS:
        if one.read and found.named[one.name] and (simulation := one.read(found.named[one.name], found, hints)):
            return simulation
    if (trajectories := _plain_trajectories(paths, found, hints)) and (
        simulation := read_plain(trajectories, found, hints)
    ):
        return simulation
    raise InputError(_unrecognised(paths[0], found))


def _with_notes(simulation: Simulation, hints: Hints) -> Simulation:
    if hints.bias and not isinstance(simulation.energies, BiasedEnergies):
        raise InputError(f"--bias chooses among PLUMED's columns, and does not apply to this {simulation.source}.")
    provenance = replace(simulation.provenance, doubts=simulation.provenance.doubts + hints.doubts, files=hints.files)
    return replace(simulation, provenance=provenance).with_warnings(*hints.warnings)


def _check_walkers(simulation: Simulation, hints: Hints) -> None:
    """Trajectories that say themselves whom they follow are believed, though with a doubt."""
    continuous = is_continuous(simulation)
    if continuous is False:
        assert simulation.coordinates.trajectories is not None
        jumps = (
            f"The walkers in {simulation.coordinates.trajectories.streams[0].path.name} and its like jump at the swaps"
        )
        if hints.guesses or simulation.source.startswith("GROMACS"):
            raise InputError(
                f"{jumps}. So these were demultiplexed, sorted or renumbered. Use those that the engine wrote."
            )
        hints.doubt(
            f"{jumps}, so the trajectories do not fit the record of exchanges. Use those that the engine wrote."
        )
    elif continuous is None and hints.guesses:
        hints.doubt(f"The frames are too far apart to check who is who. {hints.guesses[0]}")


def _check_ensembles(simulation: Simulation, found: Found, hints: Hints) -> None:
    records = records_of_used_files(found, hints)
    check_agreement(simulation, records, hints)
    doubt_other_biases(found, list({one.path: one for own in records.values() for one in own}.values()), hints)
    trajectories = simulation.coordinates.trajectories
    if trajectories and not all(has_own_temperature(records.get(one.path, [])) for one in trajectories.streams):
        for remark in hints.unproven:
            hints.doubt(remark)


def _plain_trajectories(paths: list[Path], found: Found, hints: Hints) -> list[Path]:
    usual = [path for kind in ("trajectory", "netcdf", "amber text", "dump") for path in found.named[kind]]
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
    for one in sorted(FORMATS, key=lambda one: one.name == "gromacs"):  # a log is beside most kinds of output
        if one.advice and found.named[one.name]:
            return f"{found.named[one.name][0]} {one.advice}"
    return (
        f"Cannot tell what {path} is. xtram reads its own runs; replica exchange from GROMACS, Amber, LAMMPS, "
        "openmmtools and OpenMM; PLUMED; umbrella windows of GROMACS, Amber or WHAM metadata; dhdl.xvg; pytram and "
        ".npz files; trajectories; and tables with the columns "
        "walker, temperature and energy."
    )
