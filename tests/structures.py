"""Structure files with the flaws of real ones, made from peptides that are built here."""

import numpy as np
import openmm
from openmm import app

from xtram_systems.molecules import Structure, pdb_text, peptide, spelt

IMPLICIT = ["amber14-all.xml", "implicit/obc2.xml"]
EXPLICIT = ["amber14-all.xml", "amber14/tip3p.xml"]


def chain(sequence, name="A", first=1, shift=(0, 0, 0)):
    structure = peptide(spelt(sequence))
    next(structure.topology.chains()).id = name
    for residue in structure.topology.residues():
        residue.id = str(first + residue.index)
    return Structure(structure.topology, structure.positions + shift)


def loose(name, atoms, number, at, chain_name="A"):
    """A water, ion or ligand without bonds. ``atoms`` maps names to elements."""
    topology = app.Topology()
    residue = topology.addResidue(name, topology.addChain(chain_name), str(number))
    for atom, symbol in atoms.items():
        topology.addAtom(atom, app.Element.getBySymbol(symbol), residue)
    return Structure(topology, np.add(at, 0.15 * np.outer(range(len(atoms)), [1, 0, 0])))


def joined(*parts):
    modeller = parts[0].modeller()
    for part in parts[1:]:
        modeller.add(part.topology, part.modeller().positions)
    return parts[0].taken_from(modeller)


def without(structure, unwanted):
    """``unwanted`` takes a residue's number and an atom's name."""
    return structure.edited(without=[a for a in structure.topology.atoms() if unwanted(int(a.residue.id), a.name)])


def save(path, structure, cell=None, group="P 1"):
    text = "".join(
        line for line in pdb_text(structure.topology, structure.positions).splitlines(True) if "CONECT" not in line
    )
    if cell:
        text = f"CRYST1{10 * cell:9.3f}{10 * cell:9.3f}{10 * cell:9.3f}  90.00  90.00  90.00 {group:<11}   1\n" + text
    path.write_text(text)
    return str(path)


def pulled_together(structure, pairs, length):
    """The heavy atoms, relaxed with springs between some of them, each given as (residue index, name)."""
    modeller, field = structure.modeller(), app.ForceField("amber14-all.xml")
    reference = openmm.Platform.getPlatformByName("Reference")
    modeller.addHydrogens(field, platform=reference)
    index = {(atom.residue.index, atom.name): atom.index for atom in modeller.topology.atoms()}
    system, springs = field.createSystem(modeller.topology), openmm.CustomBondForce(f"k*(r-{length})^2")
    springs.addGlobalParameter("k", 0)
    for one, other in pairs:
        springs.addBond(index[one], index[other])
    system.addForce(springs)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), reference)
    context.setPositions(modeller.positions)
    for k in (10, 100, 1e4, 1e6):
        context.setParameter("k", k)
        openmm.LocalEnergyMinimizer.minimize(context, 10, 300)
    modeller.positions = context.getState(getPositions=True).getPositions()
    relaxed = structure.taken_from(modeller)
    return relaxed.edited(without=[atom for atom in relaxed.topology.atoms() if atom.element.symbol == "H"])


def study_of(system, **sampling):
    usual = {"temperatures": ["300 K", "320 K"], "length": "10 steps", "swap_interval": "5 steps"}
    return {"seed": 1, "system": system, "sampling": usual | {"workers": 1, "platform": "Reference"} | sampling}


def hands(frames):
    """The sign of the volume at each chiral centre of a protein, by residue name and atom, in each frame."""
    arms = {"ILE": ("CA", "CG1", "CG2"), "THR": ("CA", "OG1", "CG2")}
    found = []
    for residue in frames.topology.residues:
        at = {atom.name: frames.xyz[:, atom.index] for atom in residue.atoms}
        centres = {"CA": ("N", "C", "CB")} | ({"CB": arms[residue.name]} if residue.name in arms else {})
        for centre, three in centres.items() if "CB" in at else ():
            found.append(
                (residue.name, centre, np.sign(np.linalg.det(np.stack([at[a] - at[centre] for a in three], 1))))
            )
    return found
