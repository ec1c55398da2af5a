"""Named coordinates against sums written out here, on a solvated complex that is broken across a triclinic box."""

import mdtraj
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from structures import chain, joined, loose, save, without
from xtram import InputError
from xtram_systems.molecules import Structure
from xtram_systems.molecules.sequences._chain import capped_alanines
from xtram_workflows import analyze

BOX = np.array([[5.0, 0, 0], [1.2, 5.0, 0], [2.4, -1.8, 4.6]])
FRAMES = 24
OWN = {
    "gap": {"distance": ["chain A and resSeq 2 to 4", "resname LIG"]},
    "Twist": {"dihedral": [0, "chain B and resSeq 12 and name CA", 30, "resname LIG and name C1"]},
}


@pytest.fixture(scope="module")
def complex_(tmp_path_factory):
    """The folder, and the frames as they were before each atom was wrapped into the box."""
    folder, rng = tmp_path_factory.mktemp("complex"), np.random.default_rng(0)
    helix = Structure(*capped_alanines(8, -60, -45))
    next(helix.topology.chains()).id = "A"
    for residue in helix.topology.residues():
        residue.id = str(residue.index + 1)
    whole = joined(
        helix,
        chain("GKPW", "B", 10, (0, 1.1, 0)),
        loose("LIG", {"C1": "C", "O1": "O", "S1": "S"}, 30, (0.2, -0.5, 0.6), "L"),
        *(loose("HOH", {"O": "O", "H1": "H", "H2": "H"}, k, rng.uniform(2, 3, 3), "W") for k in range(1, 6)),
        loose("NA", {"NA": "Na"}, 3, (2, 2, -1), "I"),
    )
    start = mdtraj.load(save(folder / "complex.pdb", whole))
    true = np.array(
        [
            Rotation.random(random_state=k).apply(start.xyz[0] + rng.normal(0, 0.002 * k, start.xyz[0].shape))
            + rng.uniform(-0.5, 0.5, 3)
            for k in range(FRAMES)
        ]
    )
    wrapped = mdtraj.Trajectory((true @ np.linalg.inv(BOX)) % 1 @ BOX, start.topology)
    assert np.abs(wrapped.xyz - true).max(axis=(1, 2)).min() > 4
    wrapped.unitcell_vectors = np.tile(BOX, (FRAMES, 1, 1))
    wrapped.save(str(folder / "frames.trr"))
    return folder, mdtraj.Trajectory(true, start.topology)


def analysed(folder, **options):
    usual = {"topology": folder / "complex.pdb", "reference": folder / "complex.pdb", "coordinates": OWN, "clusters": 2}
    return analyze(folder / "frames.trr", **usual | options)


def dihedral(frames, *selections):
    a, b, c, d = (frames.xyz[:, frames.topology.select(one).item()].astype(float) for one in selections)
    axis = (c - b) / np.linalg.norm(c - b, axis=1, keepdims=True)
    u, v = (one - axis * np.sum(one * axis, axis=1, keepdims=True) for one in (a - b, d - c))
    return np.degrees(np.arctan2(np.sum(np.cross(axis, u) * v, axis=1), np.sum(u * v, axis=1)))


def center(frames, atoms):
    masses = [frames.topology.atom(index).element.mass for index in atoms]
    return np.average(frames.xyz[:, atoms], axis=1, weights=masses), masses


def rmsd(positions, reference):
    centred = [one - one.mean(axis=0) for one in (reference, positions)]
    return Rotation.align_vectors(*centred)[1] / np.sqrt(len(reference))


def test_against_independent_sums(complex_):
    folder, true = complex_
    analysis, pick = analysed(folder), true.topology.select
    native, protein = mdtraj.load(str(folder / "complex.pdb")).xyz[0], pick("chainid 0 1")
    at = "chainid {} and resSeq {} and name {}".format
    middle, masses = center(true, protein)
    heavy = pick("chainid 0 1 and not element H")
    residues = np.array([true.topology.atom(index).residue.index for index in heavy])
    apart = np.linalg.norm(native[heavy, None] - native[heavy], axis=2)
    one, other = np.nonzero((apart < 0.45) & (residues[:, None] - residues > 3))
    now = np.linalg.norm(true.xyz[:, heavy[one]] - true.xyz[:, heavy[other]], axis=2)
    phi = dihedral(true, at(0, 4, "C"), at(0, 5, "N"), at(0, 5, "CA"), at(0, 5, "C"))
    helical = mdtraj.compute_dssp(true)[:, [*range(1, 9), *range(10, 14)]] == "H"
    ends = true.xyz[:, pick(at(0, "2 9", "CA"))]
    expected = {
        "phi5": phi,
        "ψ11": dihedral(true, at(1, 11, "N"), at(1, 11, "CA"), at(1, 11, "C"), at(1, 12, "N")),
        "omega11": dihedral(true, at(1, 11, "CA"), at(1, 11, "C"), at(1, 12, "N"), at(1, 12, "CA")),
        "omega1": dihedral(true, at(0, 1, "CH3"), at(0, 1, "C"), at(0, 2, "N"), at(0, 2, "CA")),
        "chi1_13": dihedral(true, *(at(1, 13, name) for name in ("N", "CA", "CB", "CG"))),
        "Twist": dihedral(true, "index 0", at(1, 12, "CA"), "index 30", "resname LIG and name C1"),
        "rg": np.sqrt(np.average(np.square(true.xyz[:, protein] - middle[:, None]).sum(axis=2), 1, masses)),
        "end_to_end": np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1),
        "gap": np.linalg.norm(
            center(true, pick("chainid 0 and resSeq 2 to 4"))[0] - center(true, pick("resname LIG"))[0], axis=1
        ),
        "rmsd": [rmsd(frame[pick("name CA")], native[pick("name CA")]) for frame in true.xyz],
        "native_contacts": (1 / (1 + np.exp(50 * (now - 1.8 * apart[one, other])))).mean(axis=1),
        "helicity": helical.mean(axis=1),
        "helicity5": helical[:, 3],
        "j_coupling5": np.polyval([8.4, -1.36, 0.33], np.cos(np.radians(phi - 60))),
    }
    assert 0 < helical[:, 3].mean() < 1
    for name, values in expected.items():
        assert analysis.coordinate(name)[0] == pytest.approx(
            np.array(values, float), abs=2e-4 * float(max(1, *np.abs(values)))
        ), name


def test_a_number_in_two_chains_needs_the_chain(tmp_path):
    frames = mdtraj.load(save(tmp_path / "two.pdb", joined(chain("GAG", "A"), chain("GVG", "B", 1, (0, 1, 0)))))
    frames = mdtraj.Trajectory(
        frames.xyz + np.random.default_rng(0).normal(0, 0.01, (20, frames.n_atoms, 3)), frames.top
    )
    frames.save(str(tmp_path / "frames.pdb"))
    analysis = analyze(tmp_path / "frames.pdb", clusters=2)
    assert analysis.coordinate("phi2_B")[0] == pytest.approx(np.degrees(mdtraj.compute_phi(frames)[1][:, 2]), abs=0.1)
    with pytest.raises(InputError, match="nearest are phi2_A, phi2_B"):
        analysis.coordinate("phi2")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"observe": "rmds"}, "no coordinate 'rmds'. The nearest .* rmsd"),
        ({"surface": "rg,phi99"}, "nearest are phi9"),
        ({"observe": "rmsd", "reference": None}, "--reference"),
        ({"define": "a: rg < 30 deg"}, "rg is in nm, and 'deg' does not fit"),
        ({"define": "a: helicity < 1 nm"}, "fraction from 0 to 1"),
        ({"define": "a: phi5 < 240"}, "give both borders"),
        ({"define": "a: __import__('os').getcwd() < 1"}, "no coordinate"),
        ({"define": "a: rg < rmsd"}, "with a number"),
        ({"define": "a: 1 < rg > 2"}, "not a comparison"),
        ({"define": "rg < 1"}, "has no name"),
        ({"define": "Other: rg < 1"}, "cannot be called"),
        ({"define": ["a: rg < 1", "a: rg > 1"]}, "defined twice"),
        ({"surface": "rg,rmsd,phi5"}, "at most 2"),
        ({"observe": "x", "coordinates": {"x": {"dihedral": [0, 1, 2, "name CA"]}}}, "must be one atom"),
        ({"observe": "x", "coordinates": {"x": {"distanse": [0, 1]}}}, "Did you mean distance"),
        ({"observe": "x", "coordinates": {"x": {"distance": [0, 9999]}}}, "9999 is not among the atoms"),
    ],
)
def test_mistakes_are_named(complex_, options, message):
    with pytest.raises(InputError, match=message):
        analysed(complex_[0], **options)


def test_a_reference_is_matched_by_residue_and_name(complex_, tmp_path):
    folder, true = complex_
    # Other numbers, another chain's name, no hydrogens, and one of the two chains only.
    part = without(chain("GKPW", "X", 101), lambda _, name: name.startswith("H"))
    analysis = analysed(folder, reference=save(tmp_path / "part.pdb", part))
    ours = true.xyz[:, true.topology.select("chainid 1 and name CA")]
    theirs = part.positions[[atom.index for atom in part.topology.atoms() if atom.name == "CA"]]
    assert analysis.coordinate("rmsd")[0] == pytest.approx([rmsd(frame, theirs) for frame in ours], abs=3e-4)
    assert "part.pdb has no match for residues ALA2" in analysis.to_dict()["warnings"][-1]
    with pytest.raises(InputError, match=r"another molecule: 0 of its 5 residues \(TYR-GLU"):
        analysed(folder, reference=save(tmp_path / "other.pdb", chain("YEHIL")))
    with pytest.raises(InputError, match=r"absent\.pdb"):
        analysed(folder, reference=tmp_path / "absent.pdb")
