"""The batched engine's energies and forces against OpenMM's Reference platform, and the audit that does the same."""

import dataclasses
import functools

import numpy as np
import openmm
import pytest
from openmm import app, unit
from openmm.app.internal.customgbforces import GBSAOBC2Force

import xtram_workflows
from helpers import frames_of, particles
from xtram import InputError
from xtram.numerics import simd
from xtram_systems import Molecule, alanine_dipeptide
from xtram_systems.biases import add_solute_tempering, solute_tempering_parameters
from xtram_systems.molecules import Structure, peptide, spelt
from xtram_workflows.sampling.engines.batched import _batch, _engine, _propagator
from xtram_workflows.sampling.engines.batched._batch import Batch
from xtram_workflows.sampling.engines.batched._mechanics import mechanics_of

SALT = {"implicitSolventKappa": 1.3 / unit.nanometer}
FORCE_FIELDS = {
    "vacuum": (["amber14-all.xml"], {}),
    "built-in OBC": (["amber99sbildn.xml", "amber99_obc.xml"], {}),
    "OBC2": (["amber14-all.xml", "implicit/obc2.xml"], {}),
    "OBC1 with salt": (["amber14-all.xml", "implicit/obc1.xml"], SALT | {"soluteDielectric": 2}),
    "HCT": (["amber14-all.xml", "implicit/hct.xml"], {"solventDielectric": 4.8}),
    "GBn": (["amber14-all.xml", "implicit/gbn.xml"], {}),
    "GBn2 with salt and CMAP": (["amber19-all.xml", "implicit/gbn2.xml"], SALT),
    "CHARMM": (["charmm36.xml", "implicit/obc2.xml"], {}),
}


def with_hydrogens(sequence):
    structure = peptide(spelt(sequence))
    modeller = app.Modeller(structure.topology, structure.positions * unit.nanometer)
    modeller.addHydrogens(platform=openmm.Platform.getPlatformByName("Reference"))
    return Structure(modeller.topology, np.array(modeller.positions.value_in_unit(unit.nanometer)))


@functools.cache
def _built(name):
    """With a sulfur, whose sphere is negative in GBn2, a ring and two charges."""
    structure, (files, options) = with_hydrogens("GMKFDA"), FORCE_FIELDS[name]
    system = app.ForceField(*files).createSystem(structure.topology, constraints=app.HBonds, **options)
    return system, structure


def built(name):
    system, structure = _built(name)
    return openmm.XmlSerializer.clone(system), structure


def reference(system):
    return openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))


def assert_as_openmm(system, positions, hamiltonians=({},), lanes=8, shift=0.0):
    """After some hot dynamics, so that each lane has its own shape."""
    context = reference(system)
    context.setPositions(positions)
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=10)
    start = context.getState(getPositions=True).getPositions(asNumpy=True)._value + shift
    integrator = openmm.LangevinMiddleIntegrator(300, 20, 0.001)
    batch = Batch(mechanics_of(system, integrator, list(hamiltonians)), len(hamiltonians), lanes)
    batch.place(start[None], np.zeros((1, *start.shape)))
    batch.motion.thermal_energy[:], batch.workspace.hamiltonian[:] = 6.0, np.arange(lanes) % len(hamiltonians)
    batch.motion.random_states[:] = simd.random_states(np.random.SeedSequence(1), lanes)
    batch.step(1500)
    batch.measure()
    forces = batch.forces()
    assert np.ptp(batch.potentials[0]) > 0.1 and not batch.motion.failures[0]
    for lane in (0, 1, lanes - 1):
        context.setPositions(batch.positions()[lane])
        for number, parameters in enumerate(hamiltonians):
            for name, value in parameters.items():
                context.setParameter(name, value)
            state = context.getState(getEnergy=True, getForces=True)
            assert batch.potentials[number, lane] == pytest.approx(state.getPotentialEnergy()._value, abs=0.004)
            if number == lane % len(hamiltonians):
                exact = state.getForces(asNumpy=True)._value
                assert np.linalg.norm(forces[lane] - exact) < 2e-5 * np.linalg.norm(exact)
    return batch


@pytest.mark.parametrize("name", FORCE_FIELDS)
def test_force_fields_plain_and_under_solute_tempering(name):
    system, structure = built(name)
    assert_as_openmm(system, structure.positions)
    solute = range(system.getNumParticles() if name != "vacuum" else 40)
    add_solute_tempering(system, list(solute))
    assert_as_openmm(system, structure.positions, [solute_tempering_parameters(scale) for scale in (1, 0.7, 0.4)])


@pytest.mark.parametrize("lanes", [4, 16])
@pytest.mark.parametrize("name", ["built-in OBC", "GBn2 with salt and CMAP"])
def test_other_widths(name, lanes):
    system, structure = built(name)
    assert_as_openmm(system, structure.positions, lanes=lanes)


@pytest.mark.parametrize("model", [app.OBC2, app.GBn2])
@pytest.mark.parametrize("salt", [0.0, 0.15])
def test_as_a_prmtop_builds_it(tmp_path, model, salt):
    import parmed

    structure = with_hydrogens("ACE-CYS-ARG-NME")
    flexible = app.ForceField("amber14-all.xml").createSystem(structure.topology)
    amber = parmed.amber.AmberParm.from_structure(parmed.openmm.load_topology(structure.topology, flexible))
    parmed.tools.changeRadii(amber, "mbondi3").execute()
    amber.save(str(tmp_path / "a.prmtop"))
    system = app.AmberPrmtopFile(str(tmp_path / "a.prmtop")).createSystem(
        constraints=app.HBonds, implicitSolvent=model, implicitSolventSaltConc=salt * unit.molar
    )
    assert_as_openmm(system, structure.positions)


@pytest.mark.parametrize("custom", [False, True])
def test_an_atom_that_is_engulfed_by_its_neighbour(custom):
    system = particles(4, "k*(x^2+y^2+z^2)").system
    force = GBSAOBC2Force(SA="ACE") if custom else openmm.GBSAOBCForce()
    for atom in [(0.5, 0.1, 0.8), (-0.5, 0.6, 1.0), (0.2, 0.15, 0.3), (0.3, 0.3, 0.9)]:
        force.addParticle(list(atom)) if custom else force.addParticle(*atom)
    if custom:
        force.finalize()
    system.addForce(force)
    assert_as_openmm(system, np.random.default_rng(0).normal(0, 0.1, (4, 3)))


@pytest.mark.parametrize("count", [1, 2])
def test_a_lone_ion_and_forces_with_no_entries(count):
    system = particles(count, "k*(x^2+y^2+z^2);").system
    pairs, solvent = openmm.NonbondedForce(), openmm.GBSAOBCForce()
    for _ in range(count):
        pairs.addParticle(1, 0.2, 0.3)
        solvent.addParticle(1, 0.15, 0.8)
    standard = openmm.CMAPTorsionForce, openmm.RBTorsionForce, openmm.PeriodicTorsionForce, openmm.HarmonicAngleForce
    custom = openmm.CustomBondForce("r"), openmm.CustomCentroidBondForce(2, "distance(g1,g2)")
    for force in (pairs, solvent, *(kind() for kind in standard), *custom):
        system.addForce(force)
    assert_as_openmm(system, 0.3 * np.eye(3)[:count])


def with_other_forces():
    """A dipeptide with one of each kind that its force field does not have."""
    molecule = alanine_dipeptide("implicit")
    system = openmm.XmlSerializer.clone(molecule.system)
    ryckaert = openmm.RBTorsionForce()
    ryckaert.addTorsion(4, 6, 8, 14, 9.3, 12.2, -13.1, -3.1, 26.2, -31.5)
    bond = openmm.CustomBondForce(
        "lambda*depth*(1-exp(-2*(r-0.4)))^2+select(step(r-0.45),tanh(r),log(r))/r^-1+select(step(r-9),sqrt(r-9),0)"
    )
    bond.addGlobalParameter("lambda", 1.0)
    bond.addPerBondParameter("depth")
    bond.addBond(1, 18, [30.0])
    angle = openmm.CustomAngleForce("0.5*40*(cos(theta)-cos(2.))^2+sqrt(theta)")
    angle.addAngle(1, 8, 18)
    improper = openmm.CustomTorsionForce("5*min(dtheta, 2*pi-dtheta)^2; dtheta = abs(theta-3); pi=3.141592653589793")
    improper.addTorsion(1, 4, 6, 8)
    centroid = openmm.CustomCentroidBondForce(3, "20*angle(g1,g2,g3)+table(distance(g1,g3))+9*(x2-x1)^2")
    centroid.addTabulatedFunction("table", openmm.Continuous1DFunction([0, 30, -20, 10, 40, 0], 0.1, 1.1))
    centroid.addBond([centroid.addGroup([0, 1, 2]), centroid.addGroup([8, 10], [1, 3]), centroid.addGroup([16, 18])])
    maps = openmm.CMAPTorsionForce()
    maps.addMap(4, [0.0] * 16)
    maps.addTorsion(maps.addMap(6, np.random.default_rng(0).normal(0, 5, 36)), 4, 6, 8, 14, 6, 8, 14, 16)
    pairs = openmm.CustomNonbondedForce("4*e*((s/r)^12-(s/r)^6); s=(s1+s2)/2; e=sqrt(s1*s2)")
    pairs.addPerParticleParameter("s")
    for atom in range(22):
        pairs.addParticle([0.1 + 0.005 * atom])
    standard = next(force for force in system.getForces() if isinstance(force, openmm.NonbondedForce))
    for index in range(standard.getNumExceptions()):
        pairs.addExclusion(*standard.getExceptionParameters(index)[:2])
    for force in (ryckaert, bond, angle, improper, centroid, maps, pairs):
        system.addForce(force)
    return dataclasses.replace(molecule, system=system)


def test_custom_forces_and_their_parameters_far_from_the_origin():
    molecule = with_other_forces()
    assert_as_openmm(molecule.system, molecule.positions, [{"lambda": 1.0}, {"lambda": -0.3}], shift=3000.3)


@pytest.mark.parametrize("kind", [app.HBonds, app.AllBonds])
def test_constraints_hold_in_rings_and_rigid_water(kind):
    structure = with_hydrogens("ACE-TRP-PRO-NME")
    modeller = app.Modeller(structure.topology, structure.positions * unit.nanometer)
    forcefield = app.ForceField("amber14-all.xml", "amber14/tip3p.xml")
    modeller.addSolvent(forcefield, numAdded=3)
    system = forcefield.createSystem(modeller.topology, constraints=kind, hydrogenMass=3 * unit.amu)
    positions = assert_as_openmm(system, modeller.positions).positions()
    for first, second, length in map(system.getConstraintParameters, range(system.getNumConstraints())):
        assert np.linalg.norm(positions[:, first] - positions[:, second], axis=1) == pytest.approx(length._value, 3e-5)


def test_without_noise_it_takes_openmms_own_steps():
    molecule = alanine_dipeptide("implicit")
    integrator = openmm.LangevinMiddleIntegrator(0, 5, 0.002)
    integrator.setConstraintTolerance(1e-7)
    batch = Batch(mechanics_of(molecule.system, integrator, [{}]), 1, 8)
    context = openmm.Context(molecule.system, integrator, openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(molecule.positions)
    openmm.LocalEnergyMinimizer.minimize(context)
    velocities = np.random.default_rng(1).normal(0.3, 0.7, (22, 3))
    context.setVelocities(velocities)
    batch.place(context.getState(getPositions=True).getPositions(asNumpy=True)._value[None], velocities[None])
    integrator.step(50)
    batch.step(50)
    batch.measure()
    state = context.getState(getPositions=True, getEnergy=True)
    assert batch.positions()[3] == pytest.approx(state.getPositions(asNumpy=True)._value, abs=2e-5)
    assert batch.kinetic[0, 3] == pytest.approx(state.getKineticEnergy()._value, rel=1e-3)


SHORT = {"temperatures": "300 K", "protocol": "none", "length": "2 ps", "platform": "batched", "workers": 1}
RESTRAINED = {"restraints": {"selection": "name CA"}}


def planted(monkeypatch, kind, edit):
    """The engine alone sees a system in which the first force of this kind was edited."""

    def misread(system, *others):
        edit(next(force for force in system.getForces() if type(force).__name__ == kind))
        return mechanics_of(system, *others)

    monkeypatch.setattr(_engine, "mechanics_of", misread)


def nudged(entry, place, factor=1.05, index=0):
    def edit(force):
        values = getattr(force, f"get{entry}Parameters")(index)
        values[place] = values[place] * factor
        getattr(force, f"set{entry}Parameters")(index, *values)

    return edit


def rewritten(force):
    force.setEnergyFunction(f"1.02*{force.getEnergyFunction()}")


def other_map(force):
    size, energies = force.getMapParameters(1)
    force.setMapParameters(1, size, np.array(energies._value) * 1.05)


PLANTED = {
    "HarmonicBondForce": nudged("Bond", 2, 1.0005),
    "HarmonicAngleForce": nudged("Angle", 3, 1.002),
    "PeriodicTorsionForce": nudged("Torsion", 6),
    "RBTorsionForce": nudged("Torsion", 5),
    "CMAPTorsionForce": other_map,
    "NonbondedForce": nudged("Particle", 0, 1.01, index=5),
    "GBSAOBCForce": nudged("Particle", 1, 1.01, index=5),
    **{f"Custom{kind}Force": rewritten for kind in ("Bond", "Angle", "Torsion", "CentroidBond", "External")},
    "CustomNonbondedForce": lambda force: force.setParticleParameters(5, [0.25]),
}


@pytest.mark.parametrize("kind", PLANTED)
def test_the_audit_finds_an_error_in_each_kind_of_force(tmp_path, monkeypatch, kind):
    planted(monkeypatch, kind, PLANTED[kind])
    with pytest.raises(xtram_workflows.RunError, match="failed its audit by OpenMM"):
        xtram_workflows.run({"seed": 1, "sampling": SHORT | RESTRAINED}, tmp_path, molecule=with_other_forces())


def test_auto_leaves_an_engine_that_fails_its_audit_at_once(monkeypatch):
    planted(monkeypatch, "NonbondedForce", PLANTED["NonbondedForce"])
    found = xtram_workflows.check({"sampling": SHORT | {"platform": "auto"}}, molecule=alanine_dipeptide("vacuum"))
    assert found["hardware"]["platform"] == "Reference" and "failed its audit" in found["hardware"]["not_batched"]


def test_the_audit_lets_those_forces_pass_as_they_are(tmp_path):
    xtram_workflows.run({"seed": 1, "sampling": SHORT | RESTRAINED}, tmp_path, molecule=with_other_forces())
    assert len(frames_of(tmp_path)) == 4


def test_the_audit_finds_an_error_in_gbn2s_neck(tmp_path, monkeypatch):
    def edit(force):
        rows, columns, heights = force.getTabulatedFunction(1).getFunctionParameters()
        force.getTabulatedFunction(1).setFunctionParameters(rows, columns, np.array(heights) * 1.01)

    planted(monkeypatch, "CustomGBForce", edit)
    system, structure = built("GBn2 with salt and CMAP")
    molecule = Molecule(system, structure.topology, structure.positions)
    with pytest.raises(xtram_workflows.RunError, match="failed its audit"):
        xtram_workflows.run({"sampling": SHORT | {"minimize": False}}, tmp_path, molecule=molecule)


@pytest.mark.parametrize("bias", ["umbrella", "solute_tempering", "flatten"])
def test_the_audit_finds_an_error_in_each_bias(tmp_path, monkeypatch, bias):
    """With only one walker, in the first ensemble, the error is in energies that nobody's dynamics feel."""
    tables = {
        "umbrella": {"dihedral": "psi", "centers": ["0 deg", "90 deg"], "force_constant": "30 kJ/mol/rad^2"},
        "solute_tempering": {"temperatures": ["300 K", "400 K"]},
        "flatten": "backbone",
    }

    def misread(system, integrator, rows):
        last = {key: 1.01 * value for key, value in rows[-1].items()}
        if bias == "solute_tempering" and len(rows) > 1:
            last = solute_tempering_parameters(0.76)
        return mechanics_of(system, integrator, [*rows[:-1], last])

    scaled_terms = _propagator.scaled_terms
    monkeypatch.setattr(_engine, "mechanics_of", misread)
    monkeypatch.setattr(_propagator, "scaled_terms", lambda *given: scaled_terms(*given[:2], 1.01 * given[2]))
    sampling = SHORT | {bias: tables[bias], "protocol": "random-swapping", "walkers": 1, "swap_interval": "2 ps"}
    with pytest.raises(xtram_workflows.RunError, match="failed its audit"):
        study = {"seed": 1, "system": {"name": "alanine-dipeptide"}, "sampling": sampling | {"pilot": "2 ps"}}
        xtram_workflows.run(study, tmp_path)


def test_a_fault_in_mid_run_loses_nothing_and_the_advice_works(tmp_path, monkeypatch):
    """In the forces alone, and in one lane."""
    study = {"seed": 1, "system": {"name": "alanine-dipeptide"}, "sampling": SHORT | {"repeats": 3}}
    before = frames_of(xtram_workflows.run(study, tmp_path))
    forces = Batch.forces

    def faulty(batch):
        found = forces(batch)
        found[2, 7] += 1.0 * (batch.motion.clock[0] > 0)
        return found

    monkeypatch.setattr(_batch.Batch, "forces", faulty)
    study["sampling"]["length"] = "4 ps"
    with pytest.raises(xtram_workflows.RunError, match=r'force on atom 7 is off by 1\.7.*platform = "CPU"'):
        xtram_workflows.run(study, tmp_path)
    assert frames_of(tmp_path).tobytes() == before.tobytes()
    study["sampling"]["platform"] = "CPU"
    assert frames_of(xtram_workflows.run(study, tmp_path))[:4].tobytes() == before.tobytes()


def uncovered(kind):
    molecule = alanine_dipeptide("vacuum")
    system = openmm.XmlSerializer.clone(molecule.system)
    standard = next(force for force in system.getForces() if isinstance(force, openmm.NonbondedForce))
    if kind == "integrator":
        return dataclasses.replace(molecule, integrator=openmm.BrownianIntegrator(300, 1000, 1e-4))
    if kind == "compound":
        system.addForce(openmm.CustomCompoundBondForce(2, "distance(p1,p2)"))
    elif kind == "function":
        system.addForce(force := openmm.CustomBondForce("erf(r)"))
        force.setName("Mine")
    elif kind == "cutoff":
        standard.setNonbondedMethod(standard.CutoffNonPeriodic)
    elif kind == "offset":
        standard.addGlobalParameter("growth", 0.0)
        standard.addParticleParameterOffset("growth", 3, 0, 0.1, 0)
    elif kind == "angles":
        system = app.ForceField("amber96.xml").createSystem(molecule.topology, constraints=app.HAngles)
    elif kind == "thermostat":
        system.addForce(openmm.AndersenThermostat(300, 1))
    elif kind in ("soft", "screened"):
        system.addForce(force := openmm.CustomNonbondedForce("1/(r^6+1)" if kind == "soft" else "exp(-r)/r"))
        for _ in range(22):
            force.addParticle([])
        for index in range(standard.getNumExceptions()):
            force.addExclusion(*standard.getExceptionParameters(index)[:2])
    elif kind == "solvent":
        system.addForce(force := GBSAOBC2Force())
        force.addParticles([[0.1, 0.15, 0.8]] * 22)
        force.finalize()
        name, text, how = force.getComputedValueParameters(0)
        force.setComputedValueParameters(0, name, text.replace("0.25", "0.26"), how)
    return dataclasses.replace(molecule, system=system)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("integrator", "the integrator is a BrownianIntegrator"),
        ("compound", "the CustomCompoundBondForce is not covered"),
        ("function", "the CustomBondForce 'Mine' uses erf"),
        ("cutoff", "the NonbondedForce has a cutoff"),
        ("offset", "the NonbondedForce has parameters that do more than scale"),
        ("angles", "the system has constraints on angles"),
        ("thermostat", "the AndersenThermostat is not covered"),
        ("soft", "the CustomNonbondedForce is no sum of Coulomb and Lennard-Jones"),
        ("screened", "the CustomNonbondedForce uses exp"),
        ("solvent", "the CustomGBForce is none of OpenMM's"),
    ],
)
def test_what_is_not_covered_is_named_and_left_to_openmm(tmp_path, kind, words):
    sampling = SHORT | ({"parameters": {"growth": [0, 1]}} if kind == "offset" else {})
    with pytest.raises(InputError, match=words):
        xtram_workflows.run({"sampling": sampling}, tmp_path / "run", molecule=uncovered(kind))
    assert not (tmp_path / "run").exists()
    hardware = xtram_workflows.check({"sampling": sampling | {"platform": "auto"}}, molecule=uncovered(kind))[
        "hardware"
    ]
    assert hardware["platform"] in ("Reference", "CPU") and words in hardware["not_batched"]
