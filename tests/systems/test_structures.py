"""The molecule that is simulated is the one that was meant, or the user is told what keeps it from being."""

import json
from pathlib import Path

import mdtraj
import numpy as np
import pytest
from openmm import app

from helpers import command, one_message, slow, write_study
from structures import EXPLICIT, IMPLICIT, chain, hands, joined, loose, pulled_together, save, study_of, without
from xtram import InputError
from xtram_systems.molecules._residues import template
from xtram_workflows import analyze, check, read, run, status
from xtram_workflows.coordinates import molecular_features
from xtram_workflows.recording import simulation_of

VILLIN = Path(app.__file__).with_name("data") / "test.pdb"  # real coordinates, which come with OpenMM
SULFATE = {"S": "S", "O1": "O", "O2": "O", "O3": "O", "O4": "O"}


def checked(path, structure, cell=None, group="P 1", **system):
    return check(study_of({"pdb": save(path / "a.pdb", structure, cell, group), "forcefield": IMPLICIT} | system))


def assert_natural(frames):
    """Against the hands in a real protein. It has no isoleucine, whose Cβ is like threonine's with CG1 for OG1."""
    real = {centre: sign[0] for name, centre, sign in hands(mdtraj.load(VILLIN))}
    assert [(name, centre) for name, centre, sign in hands(frames) if (sign != real[centre]).any()] == []


def flawed():
    protein = chain("GAKMLSDFAV", "B", first=41)
    methionine = list(protein.topology.residues())[3]
    methionine.name = "MSE"
    (sulfur,) = [atom for atom in methionine.atoms() if atom.name == "SD"]
    sulfur.name, sulfur.element = "SE", app.Element.getBySymbol("Se")
    protein = without(protein, lambda n, name: n in (46, 47) or name == "OXT" or (n == 43 and name in ("CE", "NZ")))
    others = [("SO4", SULFATE), ("LIG", {"C1": "C", "N1": "N"}), ("HOH", {"O": "O"})]
    return joined(protein, *(loose(*one, 101 + k, (k, 2, 2), "B") for k, one in enumerate(others)))


def test_every_problem_is_listed_at_once_by_the_files_own_numbers(tmp_path):
    with pytest.raises(InputError) as refusal:
        checked(tmp_path, flawed())
    for words in (
        "Leu45 of chain B and Phe48 of chain B are",
        "Lys43 of chain B lacks CE, NZ",
        "Val50 of chain B lacks OXT",
        "non-standard residue MSE 44",
        "buffer SO4 101",
        "ligand or ion LIG 102",
        "no water",
        "add_hydrogens",
        "repair = true",
    ):
        assert words in str(refusal.value)


def test_a_repair_lists_each_change_and_the_run_keeps_the_numbers(tmp_path):
    system = {"pdb": save(tmp_path / "a.pdb", flawed()), "forcefield": IMPLICIT, "repair": True}
    out = run(study_of(system, length="30 steps"), tmp_path / "run")
    built, frames = status(out).built, read(out).trajectory(0)
    for words in (
        "MSE 44 of chain B by MET",
        "buffer SO4",
        "ligand LIG",
        "1 waters",
        "CE, NZ to Lys43",
        "OXT to Leu45",
    ):
        assert words in " ".join(built["changes"])
    assert (
        built["charge"] == 1 and len(built["warnings"]) == 3 and analyze(out).to_dict()["warnings"] == built["warnings"]
    )
    for topology in (frames.topology, mdtraj.load(out / "repaired.pdb").topology):
        found = [(one.chain_id, [residue.resSeq for residue in one.residues]) for one in topology.chains]
        assert found == [("B", [41, 42, 43, 44, 45]), ("B", [48, 49, 50])]
    ends = [frames.topology.select(f"resSeq {number} and name {name}")[0] for number, name in ((45, "C"), (48, "N"))]
    assert mdtraj.compute_distances(frames, [ends]).min() > 0.25
    assert_natural(frames)


@pytest.mark.parametrize("left", [("N", "CA", "C"), slow(("N", "CA", "C", "O")), ("N", "CA", "C", "O", "CB")])
def test_rebuilt_side_chains_are_never_mirrored(tmp_path, left):
    bare = without(chain("AITLFTIKPSVTI"), lambda _, name: name not in left)
    system = {"pdb": save(tmp_path / "a.pdb", bare), "forcefield": IMPLICIT, "repair": True}
    out = run(study_of(system, platform="CPU", threads=1), tmp_path / "run")
    assert_natural(mdtraj.load(out / "repaired.pdb"))
    assert_natural(read(out).trajectory(0))


def test_a_side_chain_cut_to_an_alanines_is_no_alanine(tmp_path):
    out = run(study_of({"sequence": "GAG"}), tmp_path / "run")
    (tmp_path / "a.pdb").write_text((out / "topology.pdb").read_text().replace("ALA", "LYS"))
    with pytest.raises(InputError, match="Lys2 of chain A lacks CG, CD, CE, NZ"):
        check(study_of({"pdb": str(tmp_path / "a.pdb"), "forcefield": IMPLICIT}))


@pytest.mark.parametrize(
    ("cell", "group", "words"), [(4, "P 21 21 21", "space group"), (4, "P 1", "density"), (1, "P 1", "is water")]
)
def test_a_crystals_cell_is_no_box_of_water(tmp_path, cell, group, words):
    crystal = joined(chain("GAKLSDFAV"), loose("HOH", {"O": "O"}, 101, (0, 1, 1)))
    with pytest.raises(InputError, match=f"crystal.*{words}.*add_solvent"):
        checked(tmp_path, crystal, cell, group, forcefield=EXPLICIT, repair=True)


def test_the_cell_is_ignored_in_implicit_water_and_one_of_an_angstrom_always(tmp_path):
    assert checked(tmp_path, chain("GAG"), 4, "C 2", add_hydrogens=True)["box"] is None
    found = checked(tmp_path, chain("GAG"), 0.1, forcefield=EXPLICIT, add_hydrogens=True, solvent="vacuum")
    assert (found["solvent"], found["box"], found["warnings"]) == ("vacuum", None, [])


@pytest.mark.parametrize("water", ["tip3p", "tip4pew"])
def test_crystal_waters_stay_in_added_solvent(tmp_path, water):
    crystal = joined(chain("GKG"), loose("HOH", {"O": "O"}, 101, (0, 0.6, 0.6)))
    files = ["amber14-all.xml", f"amber14/{water}.xml"]
    found = checked(
        tmp_path, crystal, 9, "C 2", forcefield=files, repair=True, add_solvent=True, padding="0.8 nm", cutoff="0.7 nm"
    )
    assert found["charge"] == 0 and found["composition"]["CL"] == 1 and found["box"][0] < 3
    assert f"{found['composition']['HOH'] - 1} HOH" in found["changes"][-1]


def test_a_molecule_that_its_box_cuts_in_two_has_no_gap(tmp_path):
    whole = mdtraj.load(VILLIN)
    whole = whole.atom_slice(whole.topology.select("protein or water"))
    whole.xyz = (whole.xyz + whole.unitcell_lengths / 2) % whole.unitcell_lengths
    whole.save(tmp_path / "a.pdb")
    found = check(study_of({"pdb": str(tmp_path / "a.pdb"), "forcefield": EXPLICIT}, platform="CPU"))
    assert found["atoms"] == whole.n_atoms and found["changes"] == [
        "Joined the molecules that the box had cut into pieces."
    ]


def test_vacuum_that_nobody_asked_for_is_said_everywhere(tmp_path):
    system = {"pdb": save(tmp_path / "a.pdb", chain("GAG")), "forcefield": EXPLICIT, "add_hydrogens": True}
    study, out = write_study(tmp_path / "s.toml", study_of(system, length="30 steps")), tmp_path / "run"
    assert "in vacuum" in command("run", study, "--out", out).stderr and "in vacuum" in command("status", out).stdout
    assert "in vacuum" in analyze(out).write_report(tmp_path / "report").read_text()


@pytest.mark.parametrize("sequence", ["GAGSGA", "PGAGSG"])
@pytest.mark.parametrize("key", ["repair", "add_hydrogens"])
def test_a_ring_is_closed_head_to_tail(tmp_path, sequence, key):
    ring = pulled_together(chain(sequence), [((0, "N"), (5, "C"))], 0.135)
    ring = without(ring, lambda _, name: name == "OXT")
    out = run(study_of({"pdb": save(tmp_path / "a.pdb", ring), "forcefield": IMPLICIT, key: True}), tmp_path / "run")
    frames = read(out).trajectory(0)
    assert not len(frames.topology.select("name OXT H2 H3")) and "ring" in status(out).built["changes"][0]
    ends = frames.topology.select("(resid 0 and name N) or (resid 5 and name C)")
    assert mdtraj.compute_distances(frames, [ends]) == pytest.approx(0.134, abs=0.01)


def test_an_mmcif_file_keeps_its_authors_chains_and_gets_its_disulfide(tmp_path):
    loop = pulled_together(chain("CGGGC", "H", first=7), [((0, "SG"), (4, "SG"))], 0.205)
    both = joined(loop, chain("GAG", "L", shift=(3, 3, 3)), loose("SO4", SULFATE, 50, (2, 2, 0), "H"))
    rows = []
    for atom, point in zip(both.topology.atoms(), both.positions, strict=True):
        residue = atom.residue
        labelled = [atom.name, ".", residue.name, "ABC"[residue.chain.index], residue.index + 1]
        cells = ["ATOM", atom.index + 1, atom.element.symbol, *labelled, *(10 * point).round(3)]
        rows.append(" ".join(map(str, [*cells, residue.id, residue.chain.id])))
    names = (
        "group_PDB id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id label_seq_id Cartn_x Cartn_y"
    )
    heading = [f"_atom_site.{name}" for name in f"{names} Cartn_z auth_seq_id auth_asym_id".split()]
    (tmp_path / "a.cif").write_text("\n".join(["data_a", "loop_", *heading, *rows, "#", ""]))
    found = check(study_of({"pdb": str(tmp_path / "a.cif"), "forcefield": IMPLICIT, "repair": True, "keep": "chain H"}))
    assert found["residues"] == 5 and "disulfide between Cys11 of chain H and Cys7 of chain H" in " ".join(
        found["changes"]
    )


def test_keep(tmp_path):
    both = joined(chain("GAG"), chain("GKG", "C", shift=(0, 2, 0)), loose("LIG", {"C1": "C"}, 9, (2, 2, 2), "C"))
    found = checked(tmp_path, both, add_hydrogens=True, keep="protein and chain C")
    assert found["charge"] == 1 and found["residues"] == 3 and "Left out LIG 9 of chain C, by keep." in found["changes"]
    with pytest.raises(InputError, match="no parameters for LIG 9"):
        checked(tmp_path, both, repair=True, keep="protein or resname LIG")
    with pytest.raises(InputError, match="no chain B, only A, C"):
        checked(tmp_path, both, repair=True, keep="chain B")


def test_the_ph_sets_the_charges(tmp_path):
    charges = [checked(tmp_path, chain("ACE-DEHK-NME"), repair=True, ph=ph)["charge"] for ph in (2, 5.5, 7, 12)]
    assert charges == [2, 0, -1, -2]


def test_a_strand_that_starts_with_a_phosphate(tmp_path):
    parts, end = [], np.zeros(3)
    for number, name in enumerate("GC", start=1):
        atoms = template(name)
        shift = end + atoms["O5'"] - 2 * atoms["P"]  # its P lies a bond's length from the last O3'
        parts += [(name, number, atom, point + shift) for atom, point in atoms.items()]
        end = atoms["O3'"] + shift
    lines = [
        f"ATOM  {k:5d} {atom:^4} {name:>3} A{number:4d}    {''.join(f'{10 * x:8.3f}' for x in point)}"
        f"  1.00  0.00           {atom[0]}"
        for k, (name, number, atom, point) in enumerate(parts, start=1)
    ]
    (tmp_path / "a.pdb").write_text("\n".join(lines) + "\n")
    system = {"pdb": str(tmp_path / "a.pdb"), "forcefield": IMPLICIT, "add_hydrogens": True}
    with pytest.raises(InputError, match="G1 of chain A starts its strand with a 5' phosphate"):
        check(study_of(system))
    assert check(study_of(system | {"repair": True}))["charge"] == -1


@pytest.mark.parametrize("caps", [slow(("", "")), ("ACE-", "-NME")])
def test_a_sequence_of_all_twenty_amino_acids(tmp_path, caps):
    out = run(study_of({"sequence": "ACDEFGHIKLMNPQRSTVWY".join(caps)}, platform="CPU"), tmp_path)
    start, frames = mdtraj.load(out / "topology.pdb"), read(out).trajectory(1)
    assert "".join(residue.code or "" for residue in frames.topology.residues) == "ACDEFGHIKLMNPQRSTVWY"
    assert status(out).built["charge"] == 0 and status(out).built["atoms"] == (336 if caps[0] else 327)
    for one in (start, frames):
        assert_natural(one)
        assert np.abs(np.degrees(mdtraj.compute_omega(one)[1])).min() > 150 and mdtraj.compute_rg(one).min() > 1.5


@pytest.mark.parametrize(
    ("sequence", "words"),
    [("GAXG", "letter X"), ("ALA-GLE", "GLE"), ("ALA-ACE-GLY", "come first"), ("A" * 600, "500"), ("", "not 0")],
)
def test_a_bad_sequence(sequence, words):
    with pytest.raises(InputError, match=words):
        check(study_of({"sequence": sequence}))


def test_check_from_the_command_line_writes_nothing_and_tells_the_disk_use(tmp_path):
    study = write_study(
        tmp_path / "s.toml", study_of({"sequence": "Ace-Ala-Pro-Nme"}, length="1 ps", frame_interval="5 steps")
    )
    found = json.loads(command("check", study, "--json", cwd=tmp_path).stdout)
    assert [found[key] for key in ("atoms", "residues", "charge", "solvent")] == [36, 4, 0, "implicit"]
    assert list(tmp_path.iterdir()) == [study] and found["seconds"] > 0
    done = command("run", study, "--out", tmp_path / "run")
    assert done.stderr.startswith(command("check", study).stdout[:150])
    assert sum(path.stat().st_size for path in (tmp_path / "run").iterdir()) == pytest.approx(found["bytes"], rel=0.2)
    write_study(study, study_of({"pdb": save(tmp_path / "a.pdb", flawed()), "forcefield": IMPLICIT}))
    assert "Lys43" in one_message(command("check", study))


def test_starting_structures_are_dealt_out(tmp_path):
    extended = chain("GAGAGA")
    bent = pulled_together(extended, [((0, "CA"), (5, "CA"))], 0.6)
    starts = [save(tmp_path / name, one) for name, one in (("a.pdb", extended), ("b.pdb", bent))]
    study = study_of({"pdb": starts[0], "forcefield": IMPLICIT, "add_hydrogens": True}, starts=starts, repeats=2)
    recording = read(run(study, tmp_path / "run"))
    ends = [recording.trajectory(0).topology.select("name CA")[[0, -1]]]
    assert [mdtraj.compute_distances(recording.trajectory(k), ends).max() < 1.1 for k in range(4)] == [0, 1, 0, 1]
    assert_natural(recording.trajectory(1))
    save(tmp_path / "b.pdb", chain("GAGAGS"))
    with pytest.raises(InputError, match="Ser6 of chain A where the system has Ala6"):
        check(study)
    with pytest.raises(InputError, match=r"sampling\.starts was"):
        run(study, tmp_path / "run")


def test_a_peptide_that_never_left_its_start_is_not_ok(tmp_path):
    out = run(study_of({"sequence": "GAGAGAGAG"}, length="100 steps", frame_interval="5 steps"), tmp_path)
    assert "No walker left the starting structure" in " ".join(analyze(out, clusters=2).verdict.reasons)


@pytest.mark.parametrize(
    ("name", "charge"),
    [
        ("chain-gap", 2),
        ("cyclic-peptide", 1),
        ("missing-side-chain", 1),
        ("no-oxt", 1),
        ("rna-5-phosphate", -13),
        ("waters-and-heterogens", -2),
    ],
)
def test_entries_of_the_protein_data_bank(shared, name, charge):
    system = {"pdb": str(shared / "faults/structures" / name / "input.pdb"), "forcefield": IMPLICIT, "repair": True}
    assert check(study_of(system, platform="CPU"))["charge"] == charge


def test_an_amide_cap_is_part_of_the_protein(tmp_path):
    found = checked(tmp_path, chain("ACE-GKG-NH2"), repair=True, keep="protein")
    assert (found["residues"], found["charge"]) == (5, 1)


def test_default_features_fit_their_limit(tmp_path):
    out = run(
        study_of({"sequence": "G" * 110, "solvent": "vacuum"}, minimize=False, timestep="0.1 fs", platform="CPU"),
        tmp_path,
    )
    assert molecular_features(simulation_of(read(out)).coordinates.trajectories, "distances", None)[0].shape[1] <= 5000


@pytest.mark.slow
def test_charmm36_makes_the_ends_of_a_chain_with_patches(tmp_path):
    found = checked(tmp_path, chain("PAKH"), forcefield=["charmm36.xml"], solvent="vacuum", repair=True)
    assert (found["atoms"], found["charge"]) == (66, 1)
