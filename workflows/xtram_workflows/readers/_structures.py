"""Finding the structure that goes with a trajectory."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from xtram import InputError
from xtram.numerics import Ints
from xtram_workflows.files import STRUCTURES, load_topology
from xtram_workflows.readers._hints import Hints

_MOST_TRIED = 20  # structures, since each may take seconds to load


def topology_finder(files: list[Path], atoms: int, hints: Hints, subset: Ints | None = None) -> Callable[[], Any]:
    """The user's structure, or the first among ``files`` that has the trajectory's atoms.

    A trajectory often holds only part of the system: ``subset`` if that is known, else the protein or all but water.
    """

    def find() -> Any:
        candidates = [hints.topology] if hints.topology else [one for one in files if one.suffix.lower() in STRUCTURES]
        seen = []
        for path in candidates[:_MOST_TRIED]:
            try:
                topology = load_topology(path)
            except InputError as error:
                seen.append(str(error).rstrip("."))
                continue
            if topology.n_atoms == atoms:
                return topology
            for part in [subset] if subset is not None else map(topology.select, ("protein", "not water")):
                if len(part) == atoms and part.max() < topology.n_atoms:
                    return topology.subset(part)
            seen.append(f"{path} has {topology.n_atoms}")
        found = f" ({'; '.join(seen[:3])})" if seen else ""
        raise InputError(f"No structure has the trajectory's {atoms} atoms{found}. Name one with --topology.")

    return find
