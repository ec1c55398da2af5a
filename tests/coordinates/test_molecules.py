"""Molecules, chains and elements are the same whatever file describes them."""

import mdtraj
import numpy as np
import pytest

from structures import IMPLICIT, chain, joined, loose, pulled_together, save, study_of, without
from xtram import InputError
from xtram_workflows import analyze, run
from xtram_workflows.coordinates import select_atoms
from xtram_workflows.files import load_topology

BOX, FRAMES = 6.0, 12


def shaken(tmp_path, structure, wrap=False):
    """Writes in.pdb and frames.xtc, and returns the frames before any wrapping."""
    start = mdtraj.load(save(tmp_path / "in.pdb", structure))
    xyz = start.xyz - start.xyz.mean(axis=1) + np.random.default_rng(0).normal(0, 0.005, (FRAMES, start.n_atoms, 3))
    xyz = xyz.round(3)  # as XTC does. A torsion over nearly straight bonds would feel that
    cell = np.full((FRAMES, 3), BOX), np.full((FRAMES, 3), 90)
    frames = mdtraj.Trajectory(xyz % BOX if wrap else xyz + BOX / 2, start.topology, np.arange(FRAMES), *cell)
    frames.save(str(tmp_path / "frames.xtc"))
    frames[0].save(str(tmp_path / "in.gro"))
    return mdtraj.Trajectory(xyz, start.topology)


def measured(tmp_path, name, topology="in.pdb", **options):
    return analyze(tmp_path / "frames.xtc", topology=tmp_path / topology, clusters=2, **options).coordinate(name)[0]


def distance(frames, one, other):
    return np.linalg.norm(frames.xyz[:, frames.top.select(one)[0]] - frames.xyz[:, frames.top.select(other)[0]], axis=1)


def radius(frames):
    masses = [atom.element.mass for atom in frames.topology.atoms]
    offsets = frames.xyz - np.average(frames.xyz, 1, masses)[:, None]
    return np.sqrt(np.average((offsets**2).sum(axis=2), 1, masses))


@pytest.mark.parametrize("topology", ["in.pdb", "in.gro", "no-ter.pdb"])
@pytest.mark.parametrize("wrap", [False, True])
def test_chains_come_from_bonds(tmp_path, topology, wrap):
    """Three chains are numbered straight through, and a .gro file that is broken across the box has no chains."""
    parts = chain("GAVLG"), chain("GSTAFGG", "B", 6, (0, 0.9, 0)), chain("GAG", "C", 13, (0, 0, 0.9))
    true = shaken(tmp_path, joined(*parts), wrap)
    lines = [line for line in (tmp_path / "in.pdb").read_text().splitlines(True) if line.startswith("ATOM")]
    (tmp_path / "no-ter.pdb").write_text("".join(f"{line[:21]} {line[22:]}" for line in lines))
    assert measured(tmp_path, "rg", topology) == pytest.approx(radius(true), abs=2e-3)
    ends = [distance(true, f"resSeq {a} and name CA", f"resSeq {b} and name CA") for a, b in ((1, 5), (6, 12))]
    assert any(measured(tmp_path, "end_to_end", topology) == pytest.approx(one, abs=3e-3) for one in ends)
    with pytest.raises(InputError, match="no coordinate 'phi6'"):
        measured(tmp_path, "phi6", topology)


@pytest.mark.parametrize("topology", ["in.pdb", "in.gro"])
def test_a_ring_has_its_closing_torsions(tmp_path, topology):
    ring = pulled_together(without(chain("GAGGAG"), lambda _, name: name == ""), [((0, "N"), (5, "C"))], 0.133)
    true = shaken(tmp_path, without(ring, lambda _, name: name == "OXT"))
    for name, atoms in {"phi1": "6C 1N 1CA 1C", "psi6": "6N 6CA 6C 1N", "omega6": "6CA 6C 1N 1CA"}.items():
        quartet = [true.top.select(f"resSeq {one[0]} and name {one[1:]}")[0] for one in atoms.split()]
        offsets = np.radians(measured(tmp_path, name, topology)) - mdtraj.compute_dihedrals(true, [quartet])[:, 0]
        assert np.cos(offsets).min() > 0.99


def test_insertion_codes_are_part_of_a_name(tmp_path):
    true = shaken(tmp_path, chain("GAVLG", first=51))
    text = (tmp_path / "in.pdb").read_text()
    (tmp_path / "in.pdb").write_text(text.replace("A  53 ", "A  52A").replace("A  54 ", "A  52B"))
    for column, name in enumerate(["phi52", "phi52A", "phi52B", "phi55"]):
        assert np.cos(np.radians(measured(tmp_path, name)) - mdtraj.compute_phi(true)[1][:, column]).min() > 0.99
    topology = load_topology(tmp_path / "in.pdb")
    assert {topology.atom(k).residue.name for k in select_atoms(topology, "resSeq 52A")} == {"VAL"}


@pytest.mark.parametrize("order", ["AB", "BA"])
def test_a_reference_in_any_order_with_ends_missing(tmp_path, order):
    parts = {"A": chain("GAVLSTG"), "B": chain("GFKDENG", "B", 1, (0, 1.0, 0))}
    shaken(tmp_path, joined(*parts.values()))
    parts["B"] = without(parts["B"], lambda number, _: number < 3)
    for name, part in zip("XY", (parts[name] for name in order), strict=True):
        next(part.topology.chains()).id = name
        for residue in part.topology.residues():
            residue.id = str(101 + residue.index)
    reference = save(tmp_path / "reference.pdb", joined(*(parts[name] for name in order)))
    assert measured(tmp_path, "rmsd", reference=reference).max() < 0.02


def test_identical_chains_that_have_changed_places(tmp_path):
    places = {"A": (0, 0, 0), "B": (0, 1.0, 0), "C": (0.4, 0, 1.6)}
    shaken(tmp_path, joined(*(chain("GAVLG", name, 1, place) for name, place in places.items())))
    swapped = joined(*(chain("GAVLG", name, 1, places[other]) for name, other in zip("ABC", "CAB", strict=True)))
    assert measured(tmp_path, "rmsd", reference=save(tmp_path / "reference.pdb", swapped)).max() < 0.02


@pytest.mark.parametrize("name", ["ASH", "ASPP", "ASPH"])
def test_variants_are_protein(tmp_path, name):
    true = shaken(tmp_path, chain("GADAG"))
    (tmp_path / "in.gro").write_text((tmp_path / "in.gro").read_text().replace("ASP  ", f"{name:5}"))
    topology = load_topology(tmp_path / "in.gro")
    for selection in ("protein", "backbone", "sidechain"):
        assert select_atoms(topology, selection).tolist() == true.topology.select(selection).tolist()
    assert len(select_atoms(topology, "sidechain and (name CB and (resid 1 or (resid 2 and not water)))")) == 2
    assert measured(tmp_path, "rg", "in.gro") == pytest.approx(radius(true), abs=2e-3)


@pytest.mark.parametrize(
    "residue, atoms, lengths",
    [
        ("LIG", {"C1": "C", "CL1": "Cl"}, [0.177]),
        ("LIG", {"C1": "C", "CL1": "C"}, [0.152]),
        ("LIG", {"BR": "Br", "C1": "C", "CA": "C"}, [0.194, 0.15]),
        ("HEM", {"FE": "Fe", "NA": "N", "C1A": "C"}, [0.2, 0.138]),
        ("LIG", {"C1": "C", "HG1": "H"}, [0.109]),
        ("CA", {"CA": "Ca"}, []),
        ("SOD", {"SOD": "Na"}, []),
        ("CLA", {"CLA": "Cl"}, []),
        ("POT", {"POT": "K"}, []),
    ],
)
def test_elements_come_from_the_best_evidence(tmp_path, residue, atoms, lengths):
    other = loose(residue, atoms, 9, (0, 0, 0), "B")
    other.positions[:] = np.outer(np.cumsum([0, *lengths]), [1, 0, 0]) + np.array([0, 1.5, 0])
    shaken(tmp_path, joined(chain("GAG"), other))
    found = list(load_topology(tmp_path / "in.gro").atoms)[-len(atoms) :]
    assert [atom.element.symbol for atom in found] == list(atoms.values())


@pytest.mark.parametrize("name, stated, element", [("AR", "C", "C"), ("NA", "K", "K"), ("SOD", "S", "Na")])
def test_a_lone_atoms_name_corrects_only_an_element_that_was_guessed_from_it(tmp_path, name, stated, element):
    save(tmp_path / "in.pdb", joined(chain("GAG"), loose(name, {name: stated}, 9, (0, 1.5, 0), "B")))
    assert list(load_topology(tmp_path / "in.pdb").atoms)[-1].element.symbol == element


def test_our_own_run_of_two_chains_under_one_name(tmp_path):
    save(tmp_path / "in.pdb", joined(chain("GAVG"), chain("GSG", "A", 5, (0, 1.2, 0))))
    study = study_of(
        {"pdb": str(tmp_path / "in.pdb"), "forcefield": IMPLICIT, "add_hydrogens": True}, length="20 steps"
    )
    analysis = analyze(run(study, tmp_path / "run"), clusters=2)
    frames = mdtraj.load(tmp_path / "run/walker-000.trr", top=tmp_path / "run/topology.pdb")
    expected = distance(frames, "resid 0 and name CA", "resid 3 and name CA")
    assert analysis.coordinate("end_to_end")[0] == pytest.approx(expected, abs=1e-4)
