"""The derived force field against tleap's, on a peptide of every amino acid."""

import re

import openmm
import pytest
from openmm import app

from engines import unpack
from small import energy_of, molecule_of


@pytest.mark.parametrize("name, agrees", [("ff14SBonlysc", True), ("amber14-all.xml", False)])
def test_the_torsions_are_sanders_and_the_radii_mbondi3s(tmp_path, name, agrees):
    unpack("sander-ff14SBonlysc", tmp_path)
    prmtop, positions = (
        app.AmberPrmtopFile(str(tmp_path / "prmtop")),
        app.AmberInpcrdFile(str(tmp_path / "relaxed")).positions,
    )
    with (tmp_path / "peptide.pdb").open("w") as file:
        app.PDBFile.writeFile(prmtop.topology, positions, file)
    system = molecule_of(pdb=str(tmp_path / "peptide.pdb"), forcefield=[name, "implicit/gbn2.xml"]).system

    solvent = next(force for force in system.getForces() if isinstance(force, openmm.CustomGBForce))
    radii = [10 * (solvent.getParticleParameters(atom)[1] + 0.0195141) for atom in range(system.getNumParticles())]
    assert radii == pytest.approx([float(one) for one in prmtop._prmtop._raw_data["RADII"]])

    for index in reversed(range(system.getNumForces())):
        if not isinstance(system.getForce(index), openmm.PeriodicTorsionForce):
            system.removeForce(index)
    theirs = float(re.search(r"DIHED *= *(\S+)", (tmp_path / "energies").read_text())[1])
    assert (energy_of(system, positions) / 4.184 == pytest.approx(theirs, abs=0.05)) == agrees
