"""Finding the structure that goes with a trajectory."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from xtram import InputError
from xtram.numerics import Ints
from xtram_workflows.coordinates import select_atoms
from xtram_workflows.files import load_topology
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes

_MOST_TRIED = 20  # structures, since each may take seconds to load


def topology_finder(
    found: ReaderInput, atoms: int, notes: ReaderNotes, subset: Ints | None = None
) -> Callable[[], Any]:
    """The user's structure, or the first that was found with the trajectory's atoms.

    A trajectory often holds only part of the system: ``subset`` if that is known, else the protein or all but water.
    """

    @cache
    def find() -> Any:
        seen: list[str] = []
        for path, topology in topologies(found, seen):
            parts = [subset] if subset is not None else _usual_parts(topology)
            fitting = (topology.subset(one) for one in parts if len(one) == atoms and one.max() < topology.n_atoms)
            if (fit := topology if topology.n_atoms == atoms else next(fitting, None)) is not None:
                notes.use(path, "the structure")
                return fit
            seen.append(f"{path} has {topology.n_atoms}")
        tried = f" ({'; '.join(seen[:3])})" if seen else ""
        raise InputError(f"No structure has the trajectory's {atoms} atoms{tried}. Name one with --topology.")

    return find


def atom_counts(found: ReaderInput) -> Callable[[], list[int]]:
    """Those that a trajectory of one of the structures may have, worked out when first asked for."""
    return cache(
        lambda: [
            count for _, one in topologies(found, []) for count in (one.n_atoms, *map(len, _usual_parts(one))) if count
        ]
    )


def _usual_parts(topology: Any) -> Iterator[Ints]:
    """As we understand these words, and as mdtraj does, which may have cut the trajectory."""
    for words in ("protein", "not water"):
        yield select_atoms(topology, words, may_be_empty=True)
        yield topology.select(words)


def topologies(found: ReaderInput, failures: list[str]) -> Iterator[tuple[Path, Any]]:
    for path in [found.options.topology] if found.options.topology else found.structures[:_MOST_TRIED]:
        try:
            yield path, load_topology(path)
        except InputError as error:
            failures.append(str(error).rstrip("."))


def nameless_atoms(count: int) -> Any:
    """A topology that is enough to select by index."""
    import mdtraj

    topology = mdtraj.Topology()
    residue = topology.add_residue("MOL", topology.add_chain())
    for _ in range(count):
        topology.add_atom("X", mdtraj.element.virtual, residue)
    return topology
