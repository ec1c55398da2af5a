"""Telling, by content, what kind of simulation some files and folders hold."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from xtram import InputError
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers._own_run import read_own_run
from xtram_workflows.readers._reader import KINDS, READERS, by_kind
from xtram_workflows.readers._search import files_above, named_files, with_neighbours
from xtram_workflows.readers.evidence import (
    check_agreement,
    check_for_other_biases,
    has_own_temperature,
    is_continuous,
    records_of_used_files,
)
from xtram_workflows.recording import BiasedEnergies, Simulation, join_repeats
from xtram_workflows.storage import MANIFEST, is_run


def read_paths(paths: list[Path], options: ReaderOptions) -> Simulation:
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no {path}.")
        if sum(path.samefile(other) for other in paths if other.exists()) > 1:
            raise InputError(f"{path} is named twice, which would count its frames twice.")
    if all(map(is_run, paths)):
        notes = ReaderNotes()
        notes.files.used.update(dict.fromkeys(paths, "the run folder"))
        return _with_notes(join_repeats([read_own_run(path) for path in paths]), options, notes)
    named = named_files(paths)
    if runs := sorted({file.parent for file in named if file.name == MANIFEST and is_run(file.parent)}):
        raise InputError(f"{runs[0]} is a run folder. Name it, or several repeats of it, and nothing else.")
    # A named file's companions are beside it, but only what is named decides what this is.
    sort = partial(by_kind, known={})
    found = ReaderInput(paths, options, sort(named), with_neighbours(paths, named), files_above(paths), sort)
    for reader in sorted(READERS, key=lambda reader: (reader.precedence, reader.__name__)):
        own, notes = [path for kind in reader.kinds for path in found.named[kind.name]], ReaderNotes()
        if own and (simulation := reader.read(own, found, notes)):
            _check_walkers(simulation, notes)
            _check_ensembles(simulation, found, notes)
            for path, kind in ((path, KINDS[name]) for name, files in found.named.items() for path in files):
                notes.pass_over(path, kind.unused)
            return _with_notes(simulation, options, notes)
    raise InputError(_unrecognised(paths[0], found))


def _with_notes(simulation: Simulation, options: ReaderOptions, notes: ReaderNotes) -> Simulation:
    if options.bias and not isinstance(simulation.energies, BiasedEnergies):
        raise InputError(f"--bias chooses among PLUMED's columns, and does not apply to this {simulation.source}.")
    provenance = replace(
        simulation.provenance, findings=simulation.provenance.findings + notes.findings, files=notes.files
    )
    return replace(simulation, provenance=provenance).with_warnings(*notes.warnings)


def _check_walkers(simulation: Simulation, notes: ReaderNotes) -> None:
    """Trajectories that say themselves whom they follow are believed, though with a finding."""
    continuous = is_continuous(simulation)
    if continuous is False:
        assert simulation.coordinates.trajectories is not None
        jumps = (
            f"The walkers in {simulation.coordinates.trajectories.streams[0].path.name} and its like jump at the swaps"
        )
        if notes.guesses or simulation.source.startswith("GROMACS"):
            raise InputError(
                f"{jumps}. So these were demultiplexed, sorted or renumbered. Use those that the engine wrote."
            )
        notes.add_finding(
            "walkers-jump",
            f"{jumps}, so the trajectories do not fit the record of exchanges.",
            "Use those that the engine wrote.",
        )
    elif continuous is None and notes.guesses:
        notes.add_finding(
            "walkers-unchecked",
            f"The frames are too far apart to check which walker is which. {notes.guesses[0]}",
            "Use the files that the engine wrote, under its own names.",
        )


def _check_ensembles(simulation: Simulation, found: ReaderInput, notes: ReaderNotes) -> None:
    records = records_of_used_files(found, notes)
    check_agreement(simulation, records, notes)
    check_for_other_biases(found, list({one.path: one for own in records.values() for one in own}.values()), notes)
    trajectories = simulation.coordinates.trajectories
    if trajectories and not all(has_own_temperature(records.get(one.path, [])) for one in trajectories.streams):
        for remark in notes.unproven:
            notes.add_finding(
                "runs-unlike",
                remark,
                "Name only files at one temperature. Put their logs beside them, or state it with --temperature.",
            )


def _unrecognised(path: Path, found: ReaderInput) -> str:
    for one in sorted(
        KINDS.values(), key=lambda one: (one.name == "gromacs", one.clue, one.name)
    ):  # a log is beside most kinds of output
        if one.advice and found.named[one.name]:
            return f"{found.named[one.name][0]} {one.advice}"
    return (
        f"Cannot tell what {path} is. xtram reads its own runs; replica exchange from GROMACS, Amber, LAMMPS, "
        "openmmtools and OpenMM; PLUMED; umbrella windows of GROMACS, Amber or WHAM metadata; dhdl.xvg; pytram and "
        ".npz files; trajectories; and tables with the columns "
        "walker, temperature and energy."
    )
