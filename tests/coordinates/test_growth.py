"""What keeps the time in proportion to the atoms gives what the libraries do on the whole."""

import mdtraj
import numpy as np
from scipy import signal

from structures import chain
from xtram_workflows.coordinates import _shape
from xtram_workflows.files import from_openmm
from xtram_workflows.states import _clusters


def test_dssp_by_stretches_is_dssp(monkeypatch):
    built = chain("A" * 40)
    frames = mdtraj.Trajectory(np.repeat(built.positions[None], 6, axis=0), from_openmm(built.topology))
    rng, bonds = np.random.default_rng(0), np.array([[one.index, other.index] for one, other in frames.topology.bonds])
    for measure, angle in ((mdtraj.compute_phi, -60), (mdtraj.compute_psi, -45)):
        quartets, present = measure(frames)
        turns = np.radians(angle + rng.normal(0, 6, present.shape)) * (rng.random(present.shape) > 0.05) - present
        for (_, near, far, _), own in zip(quartets, turns.T, strict=True):
            turn_beyond(frames, bonds, near, far, own)
    whole = mdtraj.compute_dssp(frames) == "H"
    monkeypatch.setattr(_shape, "_STRETCH", 7)
    firsts = np.array([residue.atom(0).index for residue in frames.topology.residues])
    parts = [
        mdtraj.compute_dssp(mdtraj.Trajectory(frames.xyz[:, atoms], topology))[:, columns] == "H"
        for topology, atoms, columns in _shape._stretches(frames.topology, firsts)
    ]
    assert 0.3 < whole.mean() < 0.9 and len(parts) == 6 and np.array_equal(np.hstack(parts), whole)


def turn_beyond(frames, bonds, near, far, angles):
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial.transform import Rotation

    kept = bonds[~np.isin(bonds, [near, far]).all(axis=1)]
    parts = csgraph.connected_components(coo_array((np.ones(len(kept)), kept.T), shape=(frames.n_atoms,) * 2), False)[1]
    moved = parts == parts[far]
    for xyz, angle in zip(frames.xyz, angles, strict=True):
        axis = xyz[far] - xyz[near]
        xyz[moved] = xyz[far] + Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)).apply(xyz[moved] - xyz[far])


def test_tica_on_the_slowest_features_finds_what_it_does_on_all(monkeypatch):
    rng = np.random.default_rng(0)
    slow = signal.lfilter([0.14], [1, -0.99], rng.normal(size=5000))
    features = rng.normal(size=(5000, 100)) + slow[:, None] * (rng.random(100) < 0.15) * rng.normal(2, 0.3, 100)
    features[:, 3] = 1.0
    (whole,) = _clusters.slow_coordinates([features], 5, 1)
    monkeypatch.setattr(_clusters, "_MOST_FEATURES", 25)
    (few,) = _clusters.slow_coordinates([features], 5, 1)
    assert abs(np.corrcoef(whole[:, 0], few[:, 0])[0, 1]) > 0.99
