import mdtraj
import numpy as np
import pytest

import xtram
from engines import table_rows
from toy import Toy, arrays
from xtram import InputError
from xtram_systems.molecules.sequences._chain import capped_alanines
from xtram_workflows import analyze, read
from xtram_workflows.files import _trajectory_files
from xtram_workflows.recording import Feature
from xtram_workflows.states import _cells
from xtram_workflows.states._metastable import metastable_sets


def test_basins_are_the_nearest_by_periodic_distance():
    phi, psi = np.array([(-150, 150), (-70, 135), (-150, -65), (-70, -50), (170, -175), (-60, 520), (160, -40)]).T
    assert _cells.basins(Feature("phi", [phi]), Feature("psi", [psi]))[0].tolist() == [0, 1, 2, 3, 0, 1, 2]


def test_the_grid(alanine_run):
    analysis, trajectory = analyze(alanine_run, states="grid", bins=12), read(alanine_run).trajectory(3)
    phi, psi = (
        (np.degrees(angles(trajectory)[1][:, 0]) + 180) // 30 for angles in (mdtraj.compute_phi, mdtraj.compute_psi)
    )
    assert analysis.assignments[3].tolist() == (12 * phi + psi).tolist()
    assert len(analysis.states) == 144 and analysis.states[1] == "phi -165, psi -135"


@pytest.mark.parametrize("features", ["dihedrals", "distances", "positions"])
def test_clusters_sum_into_the_basins(alanine_run, features):
    analysis = analyze(alanine_run, states="tica", features=features, clusters=3, groups="basins")
    assert analysis.states == ["I", "II", "III", "IV"]
    assert analysis.to_dict()["estimates"]["mbar"]["populations"] == pytest.approx(
        analyze(alanine_run).targets["mbar"].grouped([[0], [1], [2], [3]]).value
    )


@pytest.mark.parametrize("options", [{"clusters": 2}, {"cluster_distance": 1.2}])
def test_tica_follows_whole_walkers_to_the_slow_coordinate(tmp_path, options):
    """The walkers swap at every frame and change state rarely, so cut by temperature the state would look fast."""
    run, rng = arrays(frames=3000, means=(0, 0.3), rate=0.02), np.random.default_rng(0)
    noise, slow = rng.normal(size=12000), run.states.ravel() + rng.normal(0, 0.03, 12000)
    rows = (
        f"{','.join(row[:4])},{1e-4 * (s + 5 * n):.10f},{1e3 * n:.4f}"
        for row, s, n in zip(table_rows(run), slow, noise, strict=True)
    )
    (tmp_path / "data.csv").write_text("\n".join(["walker,time,temperature,energy (kJ/mol),a,b", *rows]) + "\n")
    analysis = analyze(tmp_path / "data.csv", states="tica", tica_dimensions=1, **options)
    assert abs(np.corrcoef(np.ravel(analysis.assignments), run.states.ravel())[0, 1]) > 0.999
    assert sorted(analysis.populations) == pytest.approx(
        sorted(xtram.estimate(run.ladder()).at(ensemble=0).populations), abs=1e-4
    )


def test_helical_clusters_are_picked_by_secondary_structure(tmp_path):
    helical, rng = Toy(means=(0, 0.5)).sample(300)[0].states[0] == 1, np.random.default_rng(0)
    (topology, helix), (_, extended) = capped_alanines(10, -60, -45), capped_alanines(10, -140, 140)
    positions = np.where(helical[:, None, None], helix, extended) + rng.normal(0, 0.005, (300, 112, 3))
    mdtraj.Trajectory(positions, mdtraj.Topology.from_openmm(topology)).save(str(tmp_path / "frames.pdb"))
    analysis = analyze(
        tmp_path / "frames.pdb", features="distances", tica_dimensions=1, tica_lag="1 frame", clusters=2, groups="helix"
    )
    assert np.isin(analysis.assignments[0], analysis.groups["helix"]).tolist() == helical.tolist()
    with pytest.raises(InputError, match="exactly one"):
        analyze(tmp_path / "frames.pdb", states="basins")
    assert (
        analyze(tmp_path / "frames.pdb", states="basins", selection="resid 4").assignments[0].tolist()
        == (3 * helical).tolist()
    )


def test_features_are_streamed_in_chunks_and_cached_until_the_file_changes(alanine_run, tmp_path, monkeypatch):
    recording, path = read(alanine_run), tmp_path / "one.xtc"
    options = {"topology": alanine_run / "topology.pdb", "states": "grid", "bins": 3}
    recording.trajectory(0).save(str(path))
    monkeypatch.setattr(_trajectory_files, "_CHUNK_ATOMS", 22 * 7)
    first = analyze(path, **options).assignments[0]
    assert np.mean(first == analyze(recording, states="grid", bins=3).assignments[0]) > 0.95
    with monkeypatch.context() as patch:
        patch.setattr(mdtraj, "compute_dihedrals", None)
        assert np.array_equal(analyze(path, **options).assignments[0], first)
        recording.trajectory(1).save(str(path))
        with pytest.raises(InputError, match="not callable"):
            analyze(path, **options)


def test_a_quick_to_and_fro_is_no_slow_process():
    walker = np.array([0, 1] * 40 + [2, 3] * 40 + [0, 1] * 40)
    sets = metastable_sets([walker], 1)
    assert sets[0] == sets[1] != sets[2] == sets[3]


def test_a_handful_of_frames_can_be_merged():
    rng = np.random.default_rng(0)
    for _ in range(150):
        walkers = list(rng.integers(0, 8, (2, rng.integers(2, 8))))
        assert len(metastable_sets(walkers, 1)) == np.max(walkers) + 1
