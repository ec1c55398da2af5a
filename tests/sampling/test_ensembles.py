"""Real OpenMM runs of systems whose distributions are known exactly."""

from pathlib import Path

import numpy as np
import openmm
import pytest

import xtram
import xtram_workflows
from helpers import K, alanine, by_ensemble, frames_of, particles, slope_in_standard_errors, slow, standard_errors_off
from validation.alanine import simulate as simulate_route
from xtram_workflows.sampling import KineticTemperatureCheck, Walkers

SPRING = "0.5*k*(x^2+y^2+z^2)"
TEMPERATURES = np.array([300.0, 450.0, 675.0])
LADDER = [f"{t} K" for t in TEMPERATURES]
BAR = 0.0602214076


def simulate(folder, molecule, **sampling):
    usual = {
        "temperatures": LADDER,
        "timestep": "20 fs",
        "length": "6 ns",
        "swap_interval": "1 ps",
        "frame_interval": "1 ps",
    }
    study = alanine(**usual | {"coordinate_interval": "100 ps", "equilibration": "40 ps"} | sampling)
    return frames_of(xtram_workflows.run({"seed": 1, "sampling": study["sampling"]}, folder, molecule=molecule))


def oscillator_errors(folder):
    frames = simulate(folder, particles(2, SPRING), friction="0.1 /ps")
    exact = 3 * K * TEMPERATURES
    return [
        standard_errors_off(by_ensemble(frames, values), exact)
        for values in (frames["potential"][..., 0], frames["kinetic"])
    ]


def test_oscillators_have_the_right_energies_in_every_ensemble(tmp_path):
    assert np.max(oscillator_errors(tmp_path)) < 4
    assert all(0.3 < share < 0.9 for share in xtram_workflows.status(tmp_path).acceptance)


@pytest.mark.slow
def test_that_test_sees_a_missing_rescale(tmp_path, monkeypatch):
    monkeypatch.setattr(
        Walkers, "retune", lambda self, temperatures: self.temperatures.__setitem__(slice(None), temperatures)
    )
    with pytest.raises(xtram_workflows.RunError, match="kinetic temperature"):
        oscillator_errors(tmp_path / "guarded")
    monkeypatch.setattr(KineticTemperatureCheck, "mismatch", lambda *_: None)
    assert np.max(oscillator_errors(tmp_path / "unguarded")) > 8


def test_the_energy_histograms_slope_at_constant_volume(tmp_path):
    frames = simulate(tmp_path, particles(3, "k*(x^4+y^4+z^4)"), length="4 ns")
    energies = by_ensemble(frames, frames["potential"][..., 0])
    assert slope_in_standard_errors(energies[:, 0], energies[:, 1], 1 / (K * 300) - 1 / (K * 450)) < 4


@pytest.mark.slow
@pytest.mark.parametrize("barostat", ["isotropic", "anisotropic", "membrane"])
def test_an_ideal_gas_has_the_exact_volume_and_slope(tmp_path, barostat):
    """With far fewer particles, OpenMM's barostat widens its step until it proposes a negative volume."""
    kelvins, intervals = np.array([300, 345]), {"swap_interval": "0.2 ps", "frame_interval": "0.2 ps", "length": "2 ns"}
    options = {
        "temperatures": [f"{t} K" for t in kelvins],
        "pressure": "10 bar",
        "barostat": barostat,
        "timestep": "2 fs",
    }
    frames = simulate(tmp_path, particles(60, box=6.3), **options, **intervals)
    work = 10 * BAR * by_ensemble(frames, frames["volume"])
    assert standard_errors_off(work, 61 * K * kelvins).max() < 4
    assert standard_errors_off((work / (K * kelvins)).mean(axis=1), 60) > 4  # N for N + 1 would show
    assert slope_in_standard_errors(work[:, 0], work[:, 1], 1 / (K * 300) - 1 / (K * 345)) < 4
    assert xtram_workflows.read(tmp_path).reduced_energies[0][:, 1] == pytest.approx(
        10 * BAR * frames["volume"][:, 0] / (K * 345)
    )


def test_a_ladder_of_pressures_with_the_systems_own_barostat(tmp_path):
    gas = particles(60, box=6.3)
    gas.system.addForce(openmm.MonteCarloBarostat(1, 100, 5))
    frames = simulate(tmp_path, gas, temperatures="300 K", pressure=["10 bar", "11.5 bar"], length="2 ns")
    exact = 61 * K * 300 / (np.array([10, 11.5]) * BAR)
    assert standard_errors_off(by_ensemble(frames, frames["volume"]), exact).max() < 4


def test_the_flexible_barostat_takes_each_ensembles_temperature(tmp_path):
    frames = simulate(
        tmp_path,
        particles(40, box=5.0),
        protocol="none",
        swap_interval=None,
        pressure="10 bar",
        barostat="flexible",
        timestep="2 fs",
        length="100 ps",
        frame_interval="0.2 ps",
    )
    scaled = frames["volume"] / TEMPERATURES
    assert standard_errors_off(scaled[:, 2] - scaled[:, 0], 0, blocks=10) < 4


@pytest.mark.parametrize("platform", ["batched", "Reference"])
@pytest.mark.parametrize("protocol", ["remd", "random-swapping", "simulated-tempering", "none"])
def test_a_ladder_over_a_context_parameter_gives_exact_free_energies(tmp_path, protocol, platform):
    springs = np.array([400.0, 250.0, 150.0])
    swap = {"none": None, "random-swapping": "12 ps"}.get(protocol, "1 ps")
    simulate(
        tmp_path,
        particles(2, SPRING),
        protocol=protocol,
        swap_interval=swap,
        temperatures="300 K",
        parameters={"k": springs.tolist()},
        length="3 ns",
        platform=platform,
    )
    recording = xtram_workflows.read(tmp_path)
    result = xtram.estimate(recording.dataset([0 * one for one in recording.ensembles]))
    assert (
        np.abs(result.free_energies - 3 * np.log(springs / 400))[1:] < np.diff(result.free_energy_intervals).ravel()[1:]
    ).all()
    positions = recording.trajectory(1).xyz
    assert recording.reduced_energies[1][99::100] == pytest.approx(
        np.outer((positions**2).sum(axis=(1, 2)), springs / 2 / (K * 300)), rel=1e-5
    )


@pytest.mark.slow
def test_umbrella_windows_on_a_distance_give_the_free_particles_profile(tmp_path):
    windows = {
        "distance": [0, 1],
        "centers": {"min": "0.4 nm", "max": "1 nm", "count": 5},
        "force_constant": "300 kJ/mol/nm^2",
    }
    simulate(tmp_path, particles(2, box=3.0), temperatures="300 K", umbrella=windows, length="3 ns")
    target, distances = (
        xtram_workflows.analyze(tmp_path).targets["xtram"],
        xtram_workflows.read(tmp_path).features["distance"],
    )
    edges = np.linspace(0.4, 1.0, 5)
    exact, surface = -np.log(np.diff(edges**3)), target.surface(distances, bins=edges)
    assert (np.abs(surface.free_energies - (exact - exact.min())) < np.diff(surface.intervals).ravel()).all()


@pytest.mark.slow
def test_windows_along_two_distances_one_of_them_between_centres_of_mass(tmp_path):
    """Free particles: each distance has a density that grows as its square, whatever the other does."""
    axis = {"centers": {"min": "0.5 nm", "max": "0.9 nm", "count": 3}, "force_constant": "200 kJ/mol/nm^2"}
    molecule = particles(5, box=3.0)
    molecule.positions[:] = np.random.default_rng(0).uniform(0.2, 0.9, (5, 3))
    molecule.system.addConstraint(0, 1, float(np.linalg.norm(np.subtract(*molecule.positions[:2]))))
    molecule.topology.addBond(*list(molecule.topology.atoms())[:2])
    next(molecule.topology.atoms()).element = openmm.app.element.carbon
    umbrellas = [axis | {"distance": "Gap"}, axis | {"distance": [3, 4]}]
    sampling = alanine(
        temperatures="300 K", timestep="10 fs", length="1 ns", swap_interval="1 ps", frame_interval="1 ps"
    )
    study = {
        "seed": 1,
        "coordinates": {"Gap": {"distance": ["index 0 1", 2]}},
        "sampling": sampling["sampling"] | {"umbrella": umbrellas},
    }
    recording = xtram_workflows.read(xtram_workflows.run(study, tmp_path, molecule=molecule))
    gap, distance = (np.array(recording.features[name]) for name in ("Gap", "distance"))
    centers = np.array([(a, b) for a in (0.5, 0.7, 0.9) for b in (0.5, 0.7, 0.9)[:: -1 if a == 0.7 else 1]]).T
    bias = 100 * ((gap[..., None] - centers[0]) ** 2 + (distance[..., None] - centers[1]) ** 2)
    assert np.array(recording.reduced_energies) * K * 300 == pytest.approx(bias, abs=1e-6)

    own = {"again": study["coordinates"]["Gap"]}
    analysis = xtram_workflows.analyze(tmp_path, coordinates=own)
    assert analysis.coordinate("again") == pytest.approx(gap, abs=1e-3)
    edges = np.linspace(0.45, 0.95, 3)
    surface = analysis.targets["xtram"].surface(gap, distance, bins=[edges, edges])
    exact = -np.log(np.outer(np.diff(edges**3), np.diff(edges**3)))
    assert (np.abs(surface.free_energies - (exact - exact.min())) < np.diff(surface.intervals)[..., 0]).all()
    study["coordinates"]["Gap"]["distance"][1] = 3
    with pytest.raises(xtram.InputError, match="different study"):
        xtram_workflows.run(study, tmp_path, molecule=molecule)


@pytest.mark.parametrize(
    "tables, message",
    [
        ({"umbrella": {"dihedral": "psi3", "centers": "0 deg", "force_constant": "9 kJ/mol/rad^2"}}, "nearest are psi"),
        ({"umbrella": {"distance": "phi2", "centers": "1 nm", "force_constant": "9 kJ/mol/nm^2"}}, "not a distance"),
        (
            {"umbrella": {"distance": [0, 9], "centers": "2 nm", "force_constant": "9 kJ/mol/nm^2"}},
            "beyond half the box",
        ),
        ({"save": "resname ALA"}, "coordinates.span has atoms that are not saved"),
    ],
)
def test_mistakes_in_coordinates_show_before_the_run(tables, message):
    study = alanine("explicit", temperatures="300 K", protocol="none", swap_interval=None, **tables)
    with pytest.raises(xtram.InputError, match=message):
        xtram_workflows.check(study | {"coordinates": {"span": {"distance": ["resSeq 1", "resSeq 3"]}}})


def custom_langevin():
    integrator = openmm.CustomIntegrator(0.02)
    integrator.addGlobalVariable("kT", 1.0)
    integrator.addComputePerDof("v", "v+dt*f/m")
    integrator.addComputePerDof("x", "x+dt*v/2")
    integrator.addComputePerDof("v", "0.98*v+sqrt((1-0.98^2)*kT/m)*gaussian")
    integrator.addComputePerDof("x", "x+dt*v/2")
    return integrator


@pytest.mark.parametrize("kind", ["custom", "langevin", "andersen"])
def test_the_users_own_thermostat(tmp_path, kind):
    integrators = {
        "custom": custom_langevin(),
        "langevin": openmm.LangevinMiddleIntegrator(1, 2, 0.02),
        "andersen": openmm.VerletIntegrator(0.01),
    }
    molecule = particles(2, SPRING, integrator=integrators[kind])
    if kind == "andersen":
        with pytest.raises(xtram.InputError, match="no thermostat"):
            simulate(tmp_path, molecule, timestep=None)
        molecule.system.addForce(openmm.AndersenThermostat(1, 2))
    before = openmm.XmlSerializer.serialize(molecule.system)
    frames = simulate(tmp_path, molecule, timestep=None, length="2 ns")
    assert standard_errors_off(by_ensemble(frames, frames["potential"][..., 0]), 3 * K * TEMPERATURES).max() < 4
    assert openmm.XmlSerializer.serialize(molecule.system) == before


@pytest.mark.parametrize(
    "protocol", ["remd", *(slow(one) for one in ("random-swapping", "simulated-tempering", "none"))]
)
def test_exact_answers_on_opencl(tmp_path, protocol):
    """Temperature and a spring both vary, and the system has a thermostat of its own beside the integrator's."""
    if not list(Path("/etc/OpenCL/vendors").glob("*.icd")):
        pytest.skip("there is no OpenCL driver")
    molecule, springs = particles(10, SPRING), np.array([400.0, 440.0, 480.0])
    molecule.system.addForce(openmm.AndersenThermostat(1, 1))
    kelvins, swap = np.array([300.0, 370.0, 450.0]), {"none": None, "random-swapping": "8 ps"}.get(protocol, "0.8 ps")
    ladder = {"temperatures": [f"{t} K" for t in kelvins], "parameters": {"k": springs.tolist()}}
    times = {
        "timestep": "100 fs",
        "length": "400 ps",
        "frame_interval": "0.8 ps",
        "coordinate_interval": "80 ps",
        "pilot": "16 ps",
    }
    device = {"platform": "OpenCL", "precision": "single", "minimize": False}
    frames = simulate(tmp_path, molecule, protocol=protocol, swap_interval=swap, **ladder, **times, **device)
    recording = xtram_workflows.read(tmp_path)
    result = xtram.estimate(recording.dataset([0 * one for one in recording.ensembles]))
    exact = 15 * np.log(springs / kelvins / (springs / kelvins)[0])
    assert (np.abs(result.free_energies - exact) <= np.ptp(result.free_energy_intervals, axis=1)).all()
    mean, (low, high) = result.at(ensemble=0).expectation(frames["potential"][..., 0].T)
    assert abs(mean - 15 * K * 300) < high - low < 0.15 * mean


@pytest.mark.parametrize("key", ["umbrella", "solute_tempering"])
def test_alanine_records_its_energy_in_every_ensemble(tmp_path, key):
    import mdtraj

    tables = {
        "umbrella": {
            "dihedral": "psi",
            "centers": ["-170 deg", "170 deg", "60 deg"],
            "force_constant": "50 kJ/mol/rad^2",
        },
        "solute_tempering": {"temperatures": ["300 K", "400 K", "600 K"]},
    }
    recording = xtram_workflows.read(
        xtram_workflows.run(alanine("implicit", temperatures="300 K", **{key: tables[key]}), tmp_path)
    )
    trajectory, excess = (
        recording.trajectory(0),
        recording.reduced_energies[0] * K * 300 - recording.energies[0][:, None],
    )
    if key == "umbrella":
        psi = np.degrees(mdtraj.compute_psi(trajectory)[1])
        assert excess == pytest.approx(25 * np.radians((psi - [-170, 170, 60] + 180) % 360 - 180) ** 2, abs=0.01)
        assert recording.features["dihedral"][0] == pytest.approx(psi[:, 0], abs=0.01)
    else:  # the whole system is solute, so the scaled part is linear in λ
        assert excess[:, 0] == pytest.approx(0, abs=1e-6) and np.abs(excess[:, 2]).min() > 10
        assert excess[:, 2] == pytest.approx(2 * excess[:, 1])


@pytest.mark.slow
@pytest.mark.parametrize("route", ["random-swapping", "umbrella", "hot-solute-tempering"])
def test_every_route_agrees_with_remd_on_alanine_dipeptide(route, tmp_path_factory):
    remd, other = (
        xtram_workflows.analyze(simulate_route(name, tmp_path_factory.getbasetemp()), states="basins")
        for name in ("remd", route)
    )
    errors = np.hypot(*(np.diff(one.intervals).ravel() / 2 / 1.96 for one in (remd, other)))
    assert (np.abs(other.populations - remd.populations) < 3 * errors).all() and (3 * errors < 0.05).all()
