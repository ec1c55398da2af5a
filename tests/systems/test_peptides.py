import mdtraj
import numpy as np
import openmm
import pytest
from scipy.special import i0

from helpers import alanine
from small import molecule_of
from xtram_systems import BuildError, Molecule, VonMisesBias, alanine_dipeptide, deca_alanine
from xtram_systems.biases import add_solute_tempering, solute_tempering_parameters
from xtram_systems.molecules import Changes
from xtram_systems.molecules.sequences._chain import capped_alanines
from xtram_workflows.study import load_study


def energy(system, positions, **parameters):
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(positions)
    for name, value in parameters.items():
        context.setParameter(name, value)
    return context.getState(getEnergy=True).getPotentialEnergy()._value


@pytest.mark.parametrize(
    ("build", "atoms", "angles"), [(alanine_dipeptide, 22, (-70, -50)), (deca_alanine, 112, (-140, 140))]
)
def test_geometry(build, atoms, angles):
    molecule = build()
    frame = mdtraj.Trajectory(molecule.positions, mdtraj.Topology.from_openmm(molecule.topology))
    assert frame.n_atoms == atoms
    assert np.degrees(mdtraj.compute_phi(frame)[1]) == pytest.approx(angles[0], abs=0.01)
    assert np.degrees(mdtraj.compute_psi(frame)[1]) == pytest.approx(angles[1], abs=0.01)
    oxygens, hydrogens = frame.topology.select("name O"), frame.topology.select("name H")
    peptide_bonds = np.column_stack(
        [oxygens, frame.topology.select("name C")[:-1], frame.topology.select("name N"), hydrogens]
    )
    assert np.cos(mdtraj.compute_dihedrals(frame, peptide_bonds)) == pytest.approx(-1, abs=1e-4)
    # Seen from the hydrogen, CO, R and N run clockwise in an L amino acid.
    n, ca, c, cb, ha = (
        frame.xyz[0, frame.topology.select(f"resname ALA and name {name}")] for name in ("N", "CA", "C", "CB", "HA")
    )
    assert (np.sum(np.cross(cb - c, n - cb) * (ha - ca), axis=1) < 0).all()


@pytest.mark.parametrize(
    ("solvent", "atoms", "force"), [("implicit", 22, True), ("vacuum", 22, False), ("explicit", 1309, False)]
)
def test_solvents(solvent, atoms, force):
    system = alanine_dipeptide(solvent).system
    assert system.getNumParticles() == atoms and system.usesPeriodicBoundaryConditions() == (solvent == "explicit")
    assert any(isinstance(one, openmm.GBSAOBCForce) for one in system.getForces()) == force


@pytest.mark.parametrize("angles", [(-70, -50), (-150, 150), (60, 10), (179, -179)])
def test_the_bias_is_its_formula(angles):
    positions, plain = capped_alanines(1, *angles)[1], alanine_dipeptide("vacuum", bias=None).system
    for bias, epsilon, kappa, centers in (
        (VonMisesBias(), -40, (np.pi / 4) ** -2, [(-150, 150), (-70, 135), (-150, -65), (-70, -50)]),
        (VonMisesBias(7.0, 30.0, ((10, 20),)), 7, (np.pi / 6) ** -2, [(10, 20)]),
    ):
        expected = (
            epsilon * np.exp(kappa * np.cos(np.radians(np.subtract(angles, centers)))) / (2 * np.pi * i0(kappa))
        ).sum()
        assert energy(alanine_dipeptide("vacuum", bias=bias).system, positions) - energy(
            plain, positions
        ) == pytest.approx(expected)
        assert bias.energy(*angles) == pytest.approx(expected)


def test_solute_tempering_scales_the_solute_by_lambda_and_its_coupling_by_the_root():
    """Against a system whose parameters are scaled by hand."""
    molecule, scale = alanine_dipeptide("explicit", bias=None, waters=250), 0.5
    tempered, by_hand = (openmm.XmlSerializer.clone(molecule.system) for _ in range(2))
    for force in (*tempered.getForces(), *by_hand.getForces()):
        if isinstance(force, openmm.NonbondedForce):
            force.setUseDispersionCorrection(False)
    plain = energy(by_hand, molecule.positions)
    for force in by_hand.getForces():
        if isinstance(force, openmm.NonbondedForce):
            for atom in range(22):
                charge, sigma, epsilon = force.getParticleParameters(atom)
                force.setParticleParameters(atom, charge * scale**0.5, sigma, epsilon * scale)
            for index in range(force.getNumExceptions()):
                a, b, product, sigma, epsilon = force.getExceptionParameters(index)
                force.setExceptionParameters(index, a, b, product * scale, sigma, epsilon * scale)
        elif isinstance(force, openmm.PeriodicTorsionForce):
            for index in range(force.getNumTorsions()):
                *rest, height = force.getTorsionParameters(index)
                force.setTorsionParameters(index, *rest, height * scale)
    add_solute_tempering(tempered, range(22))
    assert energy(tempered, molecule.positions) == pytest.approx(plain, abs=1e-6)
    found = energy(tempered, molecule.positions, **solute_tempering_parameters(scale))
    assert found == pytest.approx(energy(by_hand, molecule.positions), abs=1e-6)


def test_parts_that_do_not_fit_are_refused():
    molecule = alanine_dipeptide()
    with pytest.raises(BuildError, match="22 particles"):
        Molecule(molecule.system, molecule.topology, molecule.positions[:5])
    with pytest.raises(BuildError, match="watery"):
        alanine_dipeptide("watery")


def test_the_built_in_implicit_water_has_the_force_fields_own_energy():
    molecule = load_study(alanine() | {"system": {"sequence": "KDWSC"}}).system.molecule(Changes(), None)
    theirs = openmm.app.ForceField("amber14-all.xml", "implicit/obc2.xml").createSystem(
        molecule.topology, constraints=openmm.app.HBonds
    )
    assert any(isinstance(force, openmm.GBSAOBCForce) for force in molecule.system.getForces())
    states = []
    for system in (molecule.system, theirs):
        context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
        context.setPositions(molecule.positions)
        states.append(context.getState(getEnergy=True, getForces=True))
    assert states[0].getPotentialEnergy()._value == pytest.approx(states[1].getPotentialEnergy()._value, abs=0.01)
    assert states[0].getForces(asNumpy=True)._value == pytest.approx(states[1].getForces(asNumpy=True)._value, abs=0.01)


def test_a_sequence_is_built_the_same_each_time():
    first, *others = (molecule_of(sequence="GYDPETGTWG").positions for _ in range(4))
    assert all(np.array_equal(first, other) for other in others)
