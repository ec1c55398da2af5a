"""The two peptides of the xTRAM paper."""

from __future__ import annotations

from openmm import Vec3, app, unit

from xtram_systems.biases import BASINS, VonMisesBias, von_mises_force
from xtram_systems.errors import BuildError
from xtram_systems.molecules._molecule import Molecule, Options, repeatable_modeller
from xtram_systems.molecules.sequences import capped_alanines

_PAPER_BIAS = VonMisesBias()


def alanine_dipeptide(
    solvent: str = "implicit",
    *,
    bias: VonMisesBias | None = _PAPER_BIAS,
    waters: int = 429,
    cutoff: float = 1.0,
    hydrogen_mass: float | None = None,
) -> Molecule:
    """Capped alanine with Amber96, starting in basin IV.

    Parameters
    ----------
    solvent
        "implicit" (OBC), "explicit" (TIP3P with PME) or "vacuum".
    bias
        On φ and ψ. By default the paper's, and None for none.
    waters
        The number of molecules of explicit water.
    cutoff
        In nm, in explicit water.
    hydrogen_mass
        In amu, taken from the heavy atoms. By default the masses are left alone.

    Examples
    --------
    >>> from xtram_systems import alanine_dipeptide
    >>> alanine_dipeptide("vacuum", bias=None).positions.shape
    (22, 3)
    """
    molecule = _build("amber96", 1, BASINS["IV"], solvent, waters, cutoff, hydrogen_mass)
    if bias is not None:
        index = {(atom.residue.name, atom.name): atom.index for atom in molecule.topology.atoms()}
        backbone = [index[key] for key in (("ACE", "C"), ("ALA", "N"), ("ALA", "CA"), ("ALA", "C"), ("NME", "N"))]
        molecule.system.addForce(von_mises_force(bias, backbone[:4], backbone[1:]))
    return molecule


def deca_alanine(
    solvent: str = "implicit", *, waters: int = 2609, cutoff: float = 1.0, hydrogen_mass: float | None = None
) -> Molecule:
    """Ten capped alanines with Amber03, starting extended.

    Parameters
    ----------
    solvent, waters, cutoff, hydrogen_mass
        As for `alanine_dipeptide`.

    Examples
    --------
    >>> xtram_systems.deca_alanine("vacuum").topology.getNumResidues()
    12
    """
    return _build("amber03", 10, (-140.0, 140.0), solvent, waters, cutoff, hydrogen_mass)


def _build(
    family: str,
    residues: int,
    angles: tuple[float, float],
    solvent: str,
    waters: int,
    cutoff: float,
    hydrogen_mass: float | None,
) -> Molecule:
    extras = {"implicit": [f"{family}_obc.xml"], "explicit": ["tip3p.xml"], "vacuum": []}
    if solvent not in extras:
        raise BuildError(f'The solvent is "implicit", "explicit" or "vacuum", not {solvent!r}.')
    forcefield = app.ForceField(f"{family}.xml", *extras[solvent])
    topology, positions = capped_alanines(residues, *angles)
    modeller = app.Modeller(topology, [Vec3(*row) for row in positions] * unit.nanometer)
    if solvent == "explicit":
        with repeatable_modeller():
            modeller.addSolvent(forcefield, numAdded=waters)
    options = Options(solvent, cutoff, hydrogen_mass=hydrogen_mass).for_create_system(solvent == "explicit")
    system = forcefield.createSystem(modeller.topology, **options)
    return Molecule(system, modeller.topology, modeller.positions)
