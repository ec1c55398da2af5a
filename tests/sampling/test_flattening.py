"""Learned biases, on real OpenMM runs of systems with exact answers, and runs that stop at a precision."""

import json
import signal
import subprocess

import mdtraj
import numpy as np
import openmm
import pytest

import xtram_workflows
from helpers import XTRAM, K, alanine, command, frames_of, model, particles, slow, wait_until, write_study
from small import rotors
from validation.precision import stopped_runs
from xtram import InputError
from xtram_systems import alanine_dipeptide
from xtram_workflows import analyze, check, read, run, status
from xtram_workflows.sampling import ConvergenceCheck, may_stop
from xtram_workflows.sampling.setup._learning import _bias, _entries

KT = K * 300
ANGLES = np.linspace(-np.pi, np.pi, 3600, endpoint=False)


def cis_share(temperature=300, barrier=24.0):
    weights = np.exp(-(barrier / 2 * (1 - np.cos(2 * ANGLES)) + np.cos(ANGLES)) * 300 / temperature)
    return weights[np.abs(ANGLES) < np.pi / 2].sum() / weights.sum()


def rotor_study(count, **sampling):
    usual = {
        "temperatures": "300 K",
        "timestep": "5 fs",
        "friction": "5 /ps",
        "length": "1 ns",
        "platform": "batched",
        "workers": 1,
    }
    return {
        "seed": 1,
        "coordinates": {f"t{k}": {"dihedral": list(range(4 * k, 4 * k + 4))} for k in range(count)},
        "sampling": usual | {"flatten": [f"t{k}" for k in range(count)]} | sampling,
        "analysis": {"define": {"cis": "-90 deg < t0 < 90 deg"}, "selection": "index 0 to 3", "clusters": 6},
    }


def is_right(analysis, exact):
    return abs(analysis.populations[0] - exact) < np.ptp(analysis.intervals[0]) < exact


@pytest.mark.parametrize("platform", ["batched", "Reference"])
def test_one_ensemble_over_a_barrier_of_24_kt(tmp_path, platform):
    folder = run(rotor_study(1, platform=platform), tmp_path / "run", molecule=rotors(1))
    analysis, state = analyze(folder, out=tmp_path / "report"), status(folder)
    assert is_right(analysis, cis_share()) and analysis.verdict.status == "ok"
    assert state.protocol == "none" and state.built["flattening"]["uncrossed"] == [] and len(state.temperatures) == 1
    assert (tmp_path / "report/figures/flattening.png").exists() and "t0 (" in command("status", folder).stdout


@pytest.mark.parametrize("protocol", ["remd", "random-swapping"])
def test_many_torsions_get_a_ladder(tmp_path, protocol):
    swaps = {"swap_interval": "0.25 ps" if protocol == "remd" else "5 ps", "length": "2 ns", "repeats": 2}
    run(rotor_study(4, protocol=protocol, **swaps), tmp_path, molecule=rotors(4, barrier=12))
    state = status(tmp_path)
    lambdas = state.built["flattening"]["lambdas"]
    assert len(lambdas) > 2 and (lambdas[0], lambdas[-1]) == (0, 1) and min(state.acceptance) > 0.15
    assert is_right(analyze(tmp_path), cis_share(barrier=12))


@pytest.mark.slow
def test_with_a_ladder_of_temperatures(tmp_path):
    run(rotor_study(1, temperatures=["300 K", "450 K", "600 K"]), tmp_path / "run", molecule=rotors(1))
    assert is_right(analyze(tmp_path / "run", temperature="520 K", out=tmp_path), cis_share(520))
    temperature, _, value, low, high = (tmp_path / "tables/melting-curve.csv").read_text().splitlines()[25].split(",")
    assert abs(float(value) - cis_share(float(temperature))) < float(high) - float(low)


def test_a_torsion_that_cannot_turn_is_named(tmp_path):
    run(rotor_study(1, pilot="1 ps", length="50 ps", timestep="2 fs"), tmp_path, molecule=rotors(1, barrier=1000))
    assert status(tmp_path).built["flattening"]["uncrossed"] == ["t0"]
    assert any("did not get the coordinate t0 over" in reason for reason in analyze(tmp_path).verdict.reasons)


@pytest.mark.parametrize("platform", ["batched", slow("Reference")])
def test_a_distance(tmp_path, platform):
    molecule, lengths = particles(2), np.linspace(0.1, 1.5, 5000)
    bond = openmm.CustomBondForce(f"{KT}*(12*(((r-0.8)/0.3)^2-1)^2+5*r)")
    bond.addBond(0, 1)
    molecule.system.addForce(bond)
    molecule.positions[1] = molecule.positions[0] + [0.5, 0, 0]
    study = rotor_study(0, flatten="gap", timestep="20 fs", length="6 ns", friction="2 /ps", platform=platform)
    study |= {
        "coordinates": {"gap": {"distance": [0, 1]}},
        "analysis": {"define": "far: gap > 0.8 nm", "selection": "all"},
    }
    weights = lengths**2 * np.exp(-12 * (((lengths - 0.8) / 0.3) ** 2 - 1) ** 2 - 5 * lengths)
    assert is_right(analyze(run(study, tmp_path, molecule=molecule)), weights[lengths > 0.8].sum() / weights.sum())


@pytest.mark.parametrize("platform", ["batched", "Reference"])
def test_the_target_is_the_users_own_hamiltonian_under_solute_tempering(tmp_path, platform):
    biases = {"flatten": "backbone", "solute_tempering": {"temperatures": ["300 K", "400 K"]}}
    run(alanine(temperatures="300 K", pilot="1 ps", platform=platform, **biases), tmp_path)
    system, recording = alanine_dipeptide("vacuum").system, read(tmp_path)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
    for walker in range(2):
        context.setPositions(recording.trajectory(walker).xyz[-1])
        assert recording.energies[walker][-1] == pytest.approx(
            context.getState(getEnergy=True).getPotentialEnergy()._value, abs=0.01
        )
    assert np.ptp(frames_of(tmp_path)["potential"], axis=2).min() > 1


def test_what_flatten_stands_for():
    def flattened(entries):
        study = alanine(temperatures="300 K", flatten=entries) | {"system": {"sequence": "ACE-VAL-PRO-PHE-NME"}}
        return check(study)["flattened"]

    assert sorted(flattened("backbone")) == ["phi2", "phi4", "psi2", "psi3", "psi4"]
    assert sorted(flattened(["prolines", "Side chains of resSeq 4", "end_to_end"])) == [
        "chi1_4",
        "chi2_4",
        "end_to_end",
        "omega2",
    ]
    for entry, message in (
        ("backbon", "nearest is backbone"),
        ("prolines of resSeq 2", "has no torsion"),
        ("rg", "dihedral or a distance"),
    ):
        with pytest.raises(InputError, match=message):
            flattened(entry)


def test_only_crossings_from_core_to_core_count():
    assert _entries(np.array([[0, 30, 50, 30, 2, 45, 88, 60, 90, 178]]).T, np.array([0, 90]), True).tolist() == [1, 1]


@pytest.mark.slow
def test_a_proline_really_isomerises(tmp_path):
    study = alanine(temperatures="300 K", flatten="prolines", timestep="4 fs", length="100 ps", frame_interval="0.2 ps")
    study["sampling"]["platform"] = "batched"
    run(study | {"system": {"sequence": "ACE-PRO-NME", "hydrogen_mass": "3 amu"}}, tmp_path)
    for walker in (read(tmp_path).trajectory(k) for k in range(2)):
        atoms = walker.topology.select("(resname ACE and name CH3 C) or (resname PRO and name N CA)")
        names = [walker.topology.atom(index).name for index in atoms]
        omega = np.abs(
            mdtraj.compute_dihedrals(walker, [[atoms[names.index(name)] for name in ("CH3", "C", "N", "CA")]])
        )
        cores = omega[(omega < 0.3) | (omega > np.pi - 0.3)] < 1
        assert np.count_nonzero(np.diff(cores)) >= 2


def test_a_run_that_is_killed_while_it_learns_resumes(tmp_path):
    study = alanine(temperatures="300 K", flatten="backbone", pilot="20 ps", checkpoint_interval="0.05 s", workers=2)
    path, folder = write_study(tmp_path / "study.toml", study), tmp_path / "run"
    for moment in ("setup-02.npz", "checkpoint.npz"):
        with subprocess.Popen(
            [XTRAM, "run", path, "--out", folder], stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL
        ) as process:
            wait_until((folder / moment).exists)
            process.send_signal(signal.SIGKILL)
    learned = json.loads((folder / "run.json").read_text())["plan"]["ladder"]["flattening"]
    study["sampling"] |= {"length": "4 ps", "workers": 1}
    assert status(run(study, folder)).frames == 80
    assert json.loads((folder / "run.json").read_text())["plan"]["ladder"]["flattening"] == learned


def test_a_run_stops_at_its_precision_and_goes_on_to_a_finer_one(tmp_path):
    study = model(length="100000000 steps", precision=0.003, frame_interval="100 steps")
    coarse, analysis = status(run(study, tmp_path)), analyze(tmp_path)
    assert (
        coarse.state == "finished" and coarse.progress == 1 and coarse.steps < 10**7 and analysis.verdict.status == "ok"
    )
    assert np.abs(analysis.intervals - analysis.populations[:, None]).max() == coarse.precision["half_width"] <= 0.003
    assert status(run(study, tmp_path)).steps == coarse.steps
    study["sampling"] |= {"precision": 0.001, "length": f"{coarse.steps + 1000} steps"}
    run(study, tmp_path)
    assert "for a goal of ±0.001, which needs about" in command("status", tmp_path).stdout
    assert "±0.001 in every population would take" in repr(analyze(tmp_path))
    study["sampling"]["length"] = "100000000 steps"
    fine = status(run(study, tmp_path))
    expected = coarse.steps * (coarse.precision["half_width"] / fine.precision["half_width"]) ** 2
    assert fine.precision["half_width"] <= 0.001 and 0.45 < fine.steps / expected < 2.2


def test_one_lucky_interval_stops_no_run():
    convergence_checks = [ConvergenceCheck(step, 0.03 * (1000 / step) ** 0.5, "ok") for step in (512, 640, 800)]
    assert not may_stop([*convergence_checks, ConvergenceCheck(1000, 0.015, "ok")], 0.02) and may_stop(
        [*convergence_checks, ConvergenceCheck(1000, 0.029, "ok")], 0.031
    )
    assert not may_stop([*convergence_checks, ConvergenceCheck(1000, 0.029, "doubtful")], 0.031)
    assert not may_stop([*convergence_checks, ConvergenceCheck(1000, 0.029, "ok", cautious_half_width=0.04)], 0.031)


def test_a_mistyped_name_shows_before_a_run_that_stops_by_it():
    with pytest.raises(InputError, match="no coordinate 'ps2'"):
        xtram_workflows.check(alanine(precision=0.02) | {"analysis": {"define": "a: ps2 < 0"}})


@pytest.mark.slow
def test_intervals_cover_in_runs_that_stop_themselves():
    assert 90 <= sum(one.is_covered for one in stopped_runs("double-well", 100)) <= 98


def test_a_run_that_crossed_only_once_gets_a_rough_outlook(tmp_path):
    states = np.repeat([[0, 1, 0], [0, 0, 0]], 400, axis=1)
    np.savez(tmp_path / "run.npz", states=states, ensembles=0 * states, reduced_energies=np.zeros((2, 1200, 1)))
    analysis = analyze(tmp_path / "run.npz")
    # A sixth of the population, and the 2.8 in its log odds that one crossing leaves: (2.8 × 5/36 / 0.02)² is 370.
    assert analysis.to_dict()["precision"]["length_factor"] is None
    assert "would take very roughly 370 times this much simulation." in repr(analysis)


def test_a_high_basin_keeps_its_height_and_loses_its_barrier():
    """Like a peptide bond: cis is 12 kT above trans, beyond barriers of over 30."""
    angles = np.linspace(-np.pi, np.pi, 180, endpoint=False)
    profile = 6 * (1 + np.cos(angles)) + 13 * (1 - np.cos(2 * angles))
    biased = profile + _bias(profile, True, 3.0)
    assert biased[90] - biased[0] == pytest.approx(12) and np.ptp(biased) == pytest.approx(15)
    assert not _bias(profile, True, 0.0).any()
