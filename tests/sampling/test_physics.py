"""Systems and integrators that sample something else than they seem to, unless care is taken."""

import json
from dataclasses import replace

import mdtraj
import numpy as np
import openmm
import pytest
from openmm import app, unit

from helpers import K, alanine, by_ensemble, command, frames_of, particles, standard_errors_off, write_study
from structures import study_of
from xtram import InputError
from xtram_systems import Molecule, alanine_dipeptide
from xtram_systems.biases import add_solute_tempering, solute_tempering_parameters
from xtram_systems.molecules import pdb_text, peptide, spelt
from xtram_workflows import RunError, analyze, check, export, read, run, status
from xtram_workflows.coordinates import molecular_features
from xtram_workflows.recording import simulation_of

SPRING = "0.5*k*(x^2+y^2+z^2)"
KELVINS = np.array([300.0, 400.0, 530.0])
REFERENCE = openmm.Platform.getPlatformByName("Reference")


def simulate(folder, molecule, **sampling):
    usual = {"temperatures": [f"{t} K" for t in KELVINS], "length": "600 ps", "swap_interval": "1 ps"}
    usual |= {"frame_interval": "1 ps", "equilibration": "10 ps", "minimize": False}
    return run({"seed": 1, "sampling": alanine(**usual | sampling)["sampling"]}, folder, molecule=molecule)


def energy_of(system, positions, **parameters):
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), REFERENCE)
    context.setPositions(positions)
    for name, value in parameters.items():
        context.setParameter(name, value)
    return context.getState(getEnergy=True).getPotentialEnergy()._value


def assert_equipartition(folder, count):
    frames = frames_of(folder)
    assert standard_errors_off(by_ensemble(frames, frames["potential"][..., 0]), 1.5 * count * K * KELVINS).max() < 4


def test_an_openmmtools_integrator_follows_the_ladder(tmp_path):
    from openmmtools.integrators import LangevinIntegrator

    integrator = LangevinIntegrator(300 * unit.kelvin, 10 / unit.picosecond, 20 * unit.femtosecond)
    assert_equipartition(simulate(tmp_path, particles(3, SPRING, integrator=integrator)), 3)
    assert status(tmp_path).kinetic_temperatures == pytest.approx(KELVINS, rel=0.12)


@pytest.mark.parametrize(
    ("count", "top", "swaps"),
    [(30, "530 K", {}), (300, "330 K", {}), (30, "530 K", {"protocol": "random-swapping", "swap_interval": "10 ps"})],
)
def test_a_thermostat_that_ignores_its_setting_stops_the_run(tmp_path, count, top, swaps):
    deaf = openmm.CustomIntegrator(0.05)
    deaf.addGlobalVariable("kT", 0)
    deaf.addComputePerDof("v", f"0.8*v+sqrt(0.36*{300 * K}/m)*gaussian")
    with pytest.raises(RunError, match=f"set to {top}, but its kinetic temperature is (29|30).*new run folder"):
        simulate(tmp_path, particles(count, integrator=deaf), temperatures=["300 K", top], length="200 ns", **swaps)
    assert status(tmp_path).progress < 0.05 and "kinetic" in command("status", tmp_path).stdout
    assert "kinetic temperature" in " ".join(
        analyze(tmp_path, labels=[0 * one for one in read(tmp_path).ensembles]).verdict.reasons
    )


def test_a_slow_thermostat_and_a_cold_start_are_no_mismatch(tmp_path):
    cold = replace(particles(200, SPRING), positions=np.zeros((200, 3)))
    simulate(tmp_path, cold, friction="0.05 /ps", timestep="50 fs", equilibration="0 ps", checkpoint_interval="0.05 s")
    assert status(tmp_path).kinetic_temperatures == pytest.approx(KELVINS, rel=0.05)


def test_constraints_and_the_centre_of_mass_have_no_kinetic_energy(alanine_run, well_run):
    assert np.mean(
        np.divide(status(alanine_run).kinetic_temperatures, status(alanine_run).temperatures)
    ) == pytest.approx(1, abs=0.1)
    assert status(well_run).kinetic_temperatures == pytest.approx(status(well_run).temperatures, rel=0.15)
    assert json.loads((alanine_run / "run.json").read_text())["thermometer"]["freedom"] == 66 - 12 - 3


def in_group(molecule, group):
    molecule.system.getForce(0).setForceGroup(group)
    return molecule


def test_a_bias_is_applied_by_a_multiple_time_step_integrator(tmp_path):
    integrator = openmm.MTSLangevinIntegrator(
        300 * unit.kelvin, 2 / unit.picosecond, 0.04 * unit.picosecond, [(2, 1), (1, 2)]
    )
    molecule = in_group(particles(2, "0*k*x", integrator=integrator), 2)
    windows = {"distance": [0, 1], "centers": ["0.5 nm", "0.6 nm"], "force_constant": "2000 kJ/mol/nm^2"}
    frames = frames_of(simulate(tmp_path, molecule, temperatures="300 K", umbrella=windows, length="200 ps"))
    assert by_ensemble(frames, frames["coordinate"]).mean(axis=0) == pytest.approx([0.505, 0.604], abs=0.01)


def test_a_force_that_is_not_integrated_has_no_energy(tmp_path):
    integrator = openmm.LangevinMiddleIntegrator(300, 2, 0.02)
    integrator.setIntegrationForceGroups({3})
    molecule, watcher = in_group(particles(2, SPRING, integrator=integrator), 3), openmm.CustomExternalForce("1e4*x^2")
    watcher.addParticle(0)
    molecule.system.addForce(watcher)
    assert_equipartition(simulate(tmp_path, molecule), 2)
    assert "CustomExternalForce in force group 0" in status(tmp_path).built["warnings"][0]


def waters(forcefield, model="tip3p"):
    modeller = app.Modeller(app.Topology(), [])
    modeller.addSolvent(app.ForceField(forcefield), model=model, boxSize=openmm.Vec3(1.3, 1.3, 1.3))
    return modeller


def test_a_drude_force_field_is_refused(tmp_path):
    box, field = waters("tip3p.xml"), app.ForceField("swm4ndp.xml")
    (tmp_path / "a.pdb").write_text(pdb_text(box.topology, np.array(box.positions._value)))
    with pytest.raises(InputError, match="Drude"):
        check(study_of({"pdb": str(tmp_path / "a.pdb"), "forcefield": ["swm4ndp.xml"], "cutoff": "0.6 nm"}))
    box.addExtraParticles(field)
    molecule, study = (
        Molecule(field.createSystem(box.topology), box.topology, box.positions),
        {"sampling": study_of({})["sampling"]},
    )
    with pytest.raises(InputError, match="Drude"):
        check(study, molecule=molecule)
    own = replace(molecule, integrator=openmm.DrudeLangevinIntegrator(300, 5, 1, 20, 0.0005))
    assert check(study, molecule=own)["atoms"] == box.topology.getNumAtoms()


def test_virtual_sites_are_put_in_their_places(tmp_path):
    box = waters("tip4pew.xml", "tip4pew")
    system = app.ForceField("tip4pew.xml").createSystem(box.topology)
    positions = np.array(box.positions._value)
    positions[3::4] = 0
    quick = {"length": "4 steps", "swap_interval": "2 steps", "frame_interval": "2 steps", "equilibration": "0 ps"}
    assert (frames_of(simulate(tmp_path, Molecule(system, box.topology, positions), **quick))["potential"] < 0).all()


def test_a_state_file_brings_its_context_parameters(tmp_path):
    molecule = particles(2, SPRING, box=5)
    molecule.system.addForce(openmm.MonteCarloBarostat(1, 300, 10**6))
    context = openmm.Context(molecule.system, openmm.VerletIntegrator(0.001), REFERENCE)
    context.setPositions(molecule.positions / 100)
    context.setParameter("k", 50)
    context.setParameter("MonteCarloPressure", 7)
    for name, part in (("a.xml", molecule.system), ("b.xml", context.getState(getPositions=True, getParameters=True))):
        (tmp_path / name).write_text(openmm.XmlSerializer.serialize(part))
    (tmp_path / "a.pdb").write_text(pdb_text(molecule.topology, molecule.positions))
    study = write_study(
        tmp_path / "s.toml", study_of({"xml": "a.xml", "pdb": "a.pdb", "state": "b.xml"}, minimize=False)
    )
    recording = read(run(study, tmp_path / "run"))
    exact = 25 * (recording.trajectory(0).xyz ** 2).sum(axis=(1, 2)) + 7 * 0.0602214076 * 125
    assert recording.energies[0] == pytest.approx(exact, abs=1e-4)


def test_a_barostat_that_was_switched_off(tmp_path):
    gas = particles(60, box=6.3)
    gas.system.addForce(openmm.MonteCarloBarostat(1, 310, 0))
    assert np.ptp(frames_of(simulate(tmp_path, gas, pressure="10 bar", length="5 ps"))["volume"]) > 0


def test_restraints(tmp_path):
    molecule = particles(3, box=4)
    held = {"selection": "index 0 2", "force_constant": "400 kJ/mol/nm^2"}
    assert_equipartition(simulate(tmp_path, molecule, restraints=held, timestep="20 fs"), 2)
    moves = np.abs(read(tmp_path).trajectory(0).xyz - molecule.positions).max(axis=(0, 2))
    assert moves[0] < 0.6 < moves[1]


def test_solute_tempering_scales_charmms_maps_and_lennard_jones_terms():
    """With everything as solute, all but the bonds and angles scales by λ."""
    modeller, field = peptide(spelt("AGA")).modeller(), app.ForceField("charmm36.xml")
    modeller.addHydrogens(field, platform=REFERENCE)
    system = field.createSystem(modeller.topology)
    kinds = {type(force).__name__ for force in system.getForces()}
    assert kinds >= {"CMAPTorsionForce", "CustomNonbondedForce", "CustomBondForce"}
    stiff = openmm.XmlSerializer.clone(system)
    for index in reversed(range(stiff.getNumForces())):
        if not isinstance(stiff.getForce(index), openmm.HarmonicBondForce | openmm.HarmonicAngleForce):
            stiff.removeForce(index)
    whole, unscaled = energy_of(system, modeller.positions), energy_of(stiff, modeller.positions)
    add_solute_tempering(system, range(system.getNumParticles()))
    for scale in (1, 0.4):
        found = energy_of(system, modeller.positions, **solute_tempering_parameters(scale))
        assert found == pytest.approx(unscaled + scale * (whole - unscaled))


def test_solute_tempering_scales_ryckaert_bellemans_torsions():
    molecule, torsions, nonbonded = particles(5), openmm.RBTorsionForce(), openmm.NonbondedForce()
    for _ in range(5):
        nonbonded.addParticle(0, 0.1, 0)
    torsions.addTorsion(0, 1, 2, 3, 1, 2, 3, 4, 5, 6)
    molecule.system.addForce(nonbonded)
    molecule.system.addForce(torsions)
    inside = energy_of(molecule.system, molecule.positions)
    torsions.addTorsion(1, 2, 3, 4, 6, 5, 4, 3, 2, 1)
    whole = energy_of(molecule.system, molecule.positions)
    add_solute_tempering(molecule.system, range(4))
    found = energy_of(molecule.system, molecule.positions, **solute_tempering_parameters(0.5))
    assert found == pytest.approx(whole - inside / 2)


WINDOWS = {
    "dihedral": "psi",
    "centers": {"min": "-180 deg", "max": "180 deg", "count": 12},
    "force_constant": "5 kJ/mol/rad^2",
}
TEMPERING = {"temperatures": {"min": "300 K", "max": "700 K", "count": 12}, "selection": "resid 1"}


@pytest.mark.parametrize(
    ("tables", "calls"),
    [
        ({"umbrella": WINDOWS}, 1),
        ({"solute_tempering": TEMPERING}, 3),
        ({"umbrella": WINDOWS, "solute_tempering": TEMPERING}, 3),
    ],
)
def test_twelve_hamiltonians_take_few_energy_calls_and_are_exact(tmp_path, monkeypatch, tables, calls):
    made, real = [], openmm.Context.getState

    def counting(self, *arguments, **wanted):
        made.append(wanted.get("getEnergy", False))
        return real(self, *arguments, **wanted)

    monkeypatch.setattr(openmm.Context, "getState", counting)
    quick = {"length": "10 steps", "swap_interval": "5 steps", "frame_interval": "5 steps", "equilibration": "0 ps"}
    frames = frames_of(simulate(tmp_path, alanine_dipeptide("vacuum"), temperatures="300 K", **quick, **tables))
    assert sum(made) == calls * frames.size
    system = openmm.XmlSerializer.deserialize((tmp_path / "system.xml").read_text())
    rows = json.loads((tmp_path / "run.json").read_text())["plan"]["ladder"]["hamiltonians"]
    for walker in (0, 5, 11):
        positions = read(tmp_path).trajectory(walker).xyz[-1]
        assert frames["potential"][-1, walker] == pytest.approx(
            [energy_of(system, positions, **row) for row in rows], abs=0.01
        )
    if "solute_tempering" in tables:
        assert "effective" in command("status", tmp_path).stdout


def rod_with_ligand(box):
    """Longer than half the box, and held so that the ligand is stored a cell away from where it binds."""
    places = np.array([[0.3 * k + 1.6, 3, 3] for k in range(12)] + [[1.0, 3, 3]])
    places[-1] += box[2] - box[0]
    system, topology = openmm.System(), app.Topology()
    hold, periodic = openmm.CustomExternalForce("2000*((x-a)^2+(y-b)^2+(z-c)^2)"), openmm.CustomBondForce("0")
    for name in "abc":
        hold.addPerParticleParameter(name)
    rod, ligand = (topology.addResidue(name, topology.addChain()) for name in ("ROD", "LIG"))
    for index, point in enumerate(places):
        hold.addParticle(system.addParticle(12.0), point.tolist())
        topology.addAtom(f"C{index}", app.element.carbon, rod if index < 12 else ligand)
    periodic.setUsesPeriodicBoundaryConditions(True)
    system.addForce(hold)
    system.addForce(periodic)
    system.setDefaultPeriodicBoxVectors(*box)
    return Molecule(system, topology, places)


@pytest.mark.parametrize("box", [6 * np.eye(3), np.array([[6, 0, 0], [0, 6, 0], [3, 3, 4.3]])])
def test_a_bound_ligand_stays_with_its_protein_in_features_and_exports(tmp_path, box):
    out = simulate(tmp_path / "run", rod_with_ligand(box), length="10 ps")
    trajectories = simulation_of(read(out)).coordinates.trajectories
    distances = molecular_features(trajectories, "distances", "index 0 11 12")[0][:]
    assert np.abs(distances - [3.3, 0.6, 3.9]).max() < 0.25
    export(out, tmp_path / "export")
    frames = mdtraj.load(tmp_path / "export/temperature-000.xtc", top=tmp_path / "export/topology.pdb")
    assert np.abs(mdtraj.compute_distances(frames, [[0, 12]], periodic=False) - 0.6).max() < 0.25
