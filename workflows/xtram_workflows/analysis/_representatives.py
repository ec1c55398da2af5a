"""What the leading states look like, and frames drawn by their weights."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import mdtraj
import numpy as np

from xtram.numerics import Floats, Ints
from xtram_workflows.analysis._estimates import Estimates
from xtram_workflows.coordinates import Imager, relabellings_of, shape_atoms, solute_atoms
from xtram_workflows.states import resampled

_CANDIDATES = 60  # frames of a state, among which the most central is sought


class RepresentativeStructure(NamedTuple):
    """A ``state``'s most central frame at the target, as an mdtraj trajectory, and where it comes from."""

    state: str
    structure: Any
    walker: int
    frame: int


def places_and_weights(estimates: Estimates) -> tuple[Ints, Floats]:
    """Of every frame that was analysed, walker after walker. One whose atoms were not saved has no weight."""
    trajectories, weights = (
        estimates.states.simulation.coordinates.trajectories,
        np.concatenate(estimates.target.weights),
    )
    places = np.concatenate(trajectories.places) if trajectories else np.arange(len(weights))
    weights[places < 0] = 0.0
    weights /= max(weights.sum(), np.finfo(float).tiny)
    return places, weights


def aligned_batches(estimates: Estimates, places: Ints, atoms: Ints | None = None) -> Iterator[Any]:
    """The frames at ascending ``places``, whole and without a box, fitted to the reference or else to the first."""
    trajectories, reference = estimates.states.simulation.coordinates.trajectories, estimates.catalog.reference
    assert trajectories is not None
    topology = trajectories.topology
    atoms = np.arange(topology.n_atoms) if atoms is None else atoms
    fitted = np.searchsorted(atoms, reference.atoms[reference.fitted] if reference else shape_atoms(topology))
    imager, onto = Imager(topology.subset(atoms)), reference and reference.shape
    for frames in trajectories.batches(places, atoms):
        imager.apply(frames).unitcell_vectors = None
        if onto is None:
            onto = mdtraj.Trajectory(frames.xyz[:1, fitted] - frames.xyz[0, fitted].mean(axis=0), None)
        yield frames.superpose(onto, atom_indices=fitted, ref_atom_indices=np.arange(len(fitted)))


def representatives_of(estimates: Estimates, groups: Mapping[str, list[int]]) -> list[RepresentativeStructure]:
    """For those of ``groups`` that have any weight."""
    trajectories = estimates.states.simulation.coordinates.trajectories
    assert trajectories is not None
    places, weights = places_and_weights(estimates)
    drawn = {}
    for name, members in groups.items():
        own = weights * np.concatenate([np.isin(path, members) for path in estimates.states.trajectories])
        if own.any():
            drawn[name] = resampled(own, _CANDIDATES)
    if not drawn:
        return []
    candidates = np.unique(places[np.concatenate(list(drawn.values()))])
    atoms, shape = solute_atoms(trajectories.topology), shape_atoms(trajectories.topology)
    batches = aligned_batches(estimates, candidates, atoms)
    shapes = np.concatenate([frames.xyz[:, np.searchsorted(atoms, shape)] for frames in batches])
    orders = relabellings_of(trajectories.graph, shape)
    chosen = {
        name: int(rows[_most_central(shapes[np.searchsorted(candidates, places[rows])], orders)])
        for name, rows in drawn.items()
    }

    ascending = np.unique(places[list(chosen.values())])
    structures = mdtraj.join(list(aligned_batches(estimates, ascending, atoms)), check_topology=False)
    starts = np.cumsum([0, *estimates.states.simulation.ensemble_paths.lengths])
    representatives = []
    for name, row in chosen.items():
        walker = int(np.searchsorted(starts, row, side="right")) - 1
        structure = structures[int(np.searchsorted(ascending, places[row]))]
        representatives.append(RepresentativeStructure(name, structure, walker, row - int(starts[walker])))
    return representatives


def _most_central(positions: Floats, orders: Ints) -> int:
    """``orders`` are those of the atoms that symmetry makes alike."""
    frames = mdtraj.Trajectory(positions, None)
    relabelled = mdtraj.Trajectory(np.concatenate(positions[:, orders]), None)
    rmsds = (mdtraj.rmsd(relabelled, frames, one).reshape(len(frames), -1) for one in range(len(frames)))
    return int(np.argmin([one.min(axis=1).mean() for one in rmsds]))
