"""Reading a molecule, and finding its torsions and symmetries. These need RDKit, and no OpenFF."""

import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem

from small import IBUPROFEN, graph_of
from xtram_systems import BuildError
from xtram_systems.chemistry import MolecularGraph
from xtram_systems.molecules import Changes
from xtram_systems.small_molecules import common_graphs, from_sdf, from_smiles, is_the_same, with_bond_orders
from xtram_systems.small_molecules._conversion import structure_of


@pytest.mark.parametrize(
    "smiles, cause",
    [
        ("CC(C)Cc1ccc(cc1)C(C)C(=O)O", "stereocentre at atom C11"),
        ("CC=CC", "double bond between atoms C2, C3"),
        ("CC1CCC(O)CC1", "stereocentre at atoms C2, C5"),
        ("CS(=O)c1ccccc1", "stereocentre at atom S2"),
        ("CC[NH+](C)CCC", "stereocentre at atom N3"),
        ("CC(=O)[O-].[Na+]", "2 molecules.*Na5"),
        ("CC[CH2]", "radical.*C3"),
        ("CCB(O)O", "atom B3"),
        ("CC*", r"atom \*3"),
        ("CC(C)(C)(C)C", "valence at atom C2"),
        ("c1ccnc1", "aromatic ring"),
        ("C1CC", "unclosed ring"),
        ("ibuprofen", "not a SMILES"),
        ("", "not a SMILES"),
        ("C" * 301, "over the limit"),
    ],
)
def test_what_is_left_open_is_refused_by_its_atoms(smiles, cause):
    with pytest.raises(BuildError, match=cause):
        from_smiles(smiles, Changes())


@pytest.mark.parametrize(
    "smiles",
    [IBUPROFEN, "COP(=O)([O-])OCC", "CC(=N)N", "CCN(C)CCC", "C/C=C/[C@H](F)Cl", "[2H]OCC", "C1=CCCCC1", " CCO\n"],
)
def test_a_molecule_is_the_same_from_every_kind_of_sdf(smiles):
    molecule = from_smiles(smiles, Changes())
    flat = Chem.MolFromSmiles(smiles.strip())
    AllChem.Compute2DCoords(flat)
    whole, bare = Chem.MolToMolBlock(molecule), Chem.MolToMolBlock(Chem.RemoveHs(molecule))
    texts = [
        whole,
        bare,
        Chem.MolToMolBlock(flat),
        Chem.MolToV3KMolBlock(molecule),
        whole.strip(),
        f"\n{whole}$$$$\n\n",
    ]
    assert [is_the_same(from_sdf("one.sdf", text)[0], molecule) for text in texts] == [True] * len(texts)


def test_a_bad_sdf_names_its_record():
    good = Chem.MolToMolBlock(from_smiles("CCO", Changes()))
    with pytest.raises(BuildError, match=r"Record 2 of two.sdf is not a molecule"):
        from_sdf("two.sdf", f"{good}$$$$\n{good[:200]}")
    with pytest.raises(BuildError, match="stereocentre"):
        from_sdf("flat.sdf", Chem.MolToMolBlock(Chem.MolFromSmiles("CC(N)CO")))


@pytest.mark.parametrize(
    "smiles, torsions, flattened, rings, symmetries, is_achiral, signals",
    [
        ("CCCC", 1, 1, 0, 2, True, 2),
        (IBUPROFEN, 5, 5, 0, 2, False, 10),
        ("CC(=O)N(C)C", 1, 1, 0, 2, True, 3),  # whose N-methyls NMR tells apart
        ("CC(C)(C)c1ccccc1", 0, 0, 0, 6, True, 4),
        ("CC(=O)[O-]", 0, 0, 0, 2, True, 1),
        ("C1CCCCC1", 0, 0, 1, 12, True, 1),
        ("CN1CCCCC1", 1, 0, 1, 2, True, 4),  # the inversion
        ("C[C@H](O)[C@@H](O)C", 1, 1, 0, 2, False, 3),
        ("C[C@H](O)[C@H](O)C", 1, 1, 0, 1, True, 3),  # meso
        ("CC/C=C(/C)C", 1, 1, 0, 1, True, 5),
        ("CCC#CCC", 0, 0, 0, 2, True, 2),
        ("C1CCCCCCCCCCC1", 12, 12, 0, 24, True, 1),
        ("C1CCCCCCC1", 8, 0, 0, 16, True, 1),
    ],
)
def test_what_a_chemist_would_count(smiles, torsions, flattened, rings, symmetries, is_achiral, signals):
    graph = graph_of(smiles)
    counts = len(graph.torsions), sum(bool(one.flattened) for one in graph.torsions), len(graph.rings)
    assert counts == (torsions, flattened, rings)
    assert (len(graph.symmetries), bool(graph.mirror_symmetries), len(graph.proton_groups)) == (
        symmetries,
        is_achiral,
        signals,
    )
    assert graph.symmetries[0] == list(range(len(graph.atoms))) and MolecularGraph.from_json(graph.to_json()) == graph


@pytest.mark.parametrize("smiles", [IBUPROFEN, "CCN(CC)CC(=O)Nc1c(C)cccc1C", "FC(F)(F)c1ccc(cc1)C(c1ccccc1)c1ccccc1"])
def test_a_symmetry_keeps_the_energy_of_another_force_field(smiles):
    molecule, graph = from_smiles(smiles, Changes()), graph_of(smiles)
    field = AllChem.MMFFGetMoleculeForceField(molecule, AllChem.MMFFGetMoleculeProperties(molecule))
    positions = molecule.GetConformer().GetPositions()
    images = [positions[one] for one in graph.symmetries] + [-positions[one] for one in graph.mirror_symmetries]
    energies = [field.CalcEnergy(one.ravel().tolist()) for one in images]
    assert len(energies) > 1 and np.ptp(energies) < 1e-6


@pytest.mark.parametrize(
    "smiles",
    [
        "[O-][N+](=O)c1ccncc1",
        "C[S@](=O)CC[NH3+]",
        "CS(=O)(=O)NC#N",
        "COP(=O)([O-])[O-]",
        "Cc1c[nH]cn1",
        "CNC(N)=[NH2+]",
        "c1nnn[n-]1",
        "CCN=[N+]=[N-]",
    ],
)
def test_bond_orders_follow_from_the_hydrogens(smiles):
    molecule = from_smiles(smiles, Changes())
    bare = structure_of(molecule, "MOL")
    assert is_the_same(with_bond_orders(bare.topology, list(bare.topology.atoms()), bare.positions), molecule)


def test_analogues_share_the_torsions_of_their_common_part():
    graphs = [graph_of(one) for one in ("CCCCc1ccccc1", "Clc1cccc(c1)CCCCO")]
    first, second = common_graphs(graphs)
    assert [one.name for one in first.torsions] == [one.name for one in second.torsions] == ["tau1", "tau2", "tau3"]
    assert [sorted(one.atoms[1:3]) for one in second.torsions] == [[8, 9], [7, 8], [5, 7]]
    assert len(graphs[1].symmetries) == 1 and len(second.symmetries) == 2  # the ring alone can turn over
    with pytest.raises(BuildError, match="no torsion in common"):
        common_graphs([graphs[0], graph_of("OCCO")])


@pytest.mark.parametrize(
    "smiles, count",
    [("Cc1cccc(C)c1NC(C)=O", 1), ("Cc1cccc(C)c1-c1ccccc1", 1), ("Cc1cccc(C)c1OC", 0), ("Cc1ccccc1NC(C)=O", 0)],
)
def test_a_bond_between_two_ortho_substituents_is_hindered(smiles, count):
    assert sum(one.is_hindered for one in graph_of(smiles).torsions) == count
