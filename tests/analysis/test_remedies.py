"""For each finding: a planted fault shows it, and its remedy, pasted as a user would, makes it go."""

import re
import shutil
import tomllib
from dataclasses import replace

import mdtraj
import netCDF4
import numpy as np
import openmm
import pytest
from scipy import special
from scipy.spatial.transform import Rotation

import xtram
import xtram_workflows
from beads import BeadChain
from engines import OPENMM_LADDER, unpack
from helpers import ROOT, K, model, particles
from small import chain_molecule, molecule_of, rotors
from support import metadynamics
from toy import Toy, arrays
from validation.hidden import CASES, CENTERS, STIFFNESS, simulate
from xtram.weights import TargetState
from xtram_workflows import analyze, compare
from xtram_workflows.analysis.advice import Situation, advised
from xtram_workflows.commands.analysis import report_data_of
from xtram_workflows.coordinates import torsions

PLANTED = {}
ONE_CORE = {"workers": 1, "platform": "batched"}


def planted(*codes):
    def add(case):
        PLANTED.update(dict.fromkeys(codes, case))
        return case

    return add


def remedy_of(verdict, code):
    remedies = {finding.code: finding.remedy for finding in verdict.findings}
    assert code in remedies, verdict
    return remedies[code]


def pasted(remedy):
    (text,) = re.findall("`(.*?)`", remedy)
    return text


def following(code, source, **options):
    """The verdict with the remedy's flag."""
    remedy = remedy_of(analyze(source, **options).verdict, code)
    flag, value = pasted(remedy).split()
    assert "no more simulation" in remedy
    return analyze(source, **options | {flag.removeprefix("--").replace("-", "_"): value}).verdict


def rerun(code, folder, study, molecule=None, *, spoil=lambda run: None, **options):
    """The verdict once the remedy's line is in the study."""
    run = xtram_workflows.run(study, folder / "first", molecule=molecule)
    spoil(run)
    remedy = remedy_of(analyze(run, **options).verdict, code)
    sampling = {key: value for key, value in study["sampling"].items() if f"take the {key} out" not in remedy}
    for key, value in tomllib.loads(pasted(remedy)).items():
        sampling[key] = sampling[key] | value if key in ("umbrella", "solute_tempering") else value
    assert re.search(r"\d (s|minutes)\.", remedy)
    again = folder / ("second" if "new run" in remedy else "first")
    return analyze(xtram_workflows.run(study | {"sampling": sampling}, again, molecule=molecule), **options).verdict


def archive(folder, run, **more):
    columns = {"states": run.states, "ensembles": run.ensembles, "reduced_energies": run.reduced}
    np.savez(folder / "run.npz", **columns | more)
    return folder / "run.npz"


def edited(paths, old, new):
    for path in paths:
        text, count = re.subn(old, new, path.read_text())
        assert count, path
        path.write_text(text)


def rotor_study(**sampling):
    usual = {"temperatures": "300 K", "timestep": "5 fs", "friction": "5 /ps", "length": "200 ps"} | ONE_CORE
    coordinates = {f"t{k}": {"dihedral": list(range(4 * k, 4 * k + 4))} for k in range(sampling.pop("count", 1))}
    analysis = {"define": {"cis": "-90 deg < t0 < 90 deg"}, "selection": "index 0 to 3", "clusters": 6}
    return {"seed": 1, "coordinates": coordinates, "sampling": usual | sampling, "analysis": analysis}


def swapping(**more):
    return model(solvent=20, protocol="random-swapping", frame_interval="20 steps", **more)


def hidden_inner_state(walkers, frames):
    """State 0 hides an inner part, and all walkers start in its outer one."""
    moves = np.array([[0.9, 0.1, 0], [0.3, 0.5, 0.2], [0, 0.2, 0.8]]).cumsum(axis=1)
    rng, paths = np.random.default_rng(0), [np.ones(walkers, int)]
    for _ in range(frames):
        paths.append((rng.random(walkers)[:, None] > moves[paths[-1]]).sum(axis=1))
    return (np.array(paths).T == 2).astype(int)


def plain_archive(folder, states):
    np.savez(folder / "run.npz", states=states, ensembles=0 * states, reduced_energies=np.zeros((*states.shape, 1)))
    return folder / "run.npz"


def lengthened(code, folder, states_of, frames, **options):
    """Another engine's run, made as long as the remedy says."""
    remedy = remedy_of(analyze(plain_archive(folder, states_of(frames)), **options).verdict, code)
    return analyze(plain_archive(folder, states_of(int(re.search(r"to (\d+) frames", remedy)[1]))), **options).verdict


# Of the estimator


@planted("not-converged")
def hard_for_tram(code, folder, patch):
    patch.setattr("xtram.solvers._tram._MAX_ITERATIONS", 1)
    return following(code, archive(folder, arrays()), method="tram")


@planted("invalid-method")
def mbar_on_forced_swaps(code, folder, patch):
    data = arrays().ladder(protocol="random-swapping")
    return xtram.estimate(
        data, re.search('method="(.*)"', remedy_of(xtram.estimate(data, "mbar").verdict, code))[1]
    ).verdict


@planted("poor-overlap")
def wide_rungs(code, folder, patch):
    return rerun(code, folder, model(solvent=200, temperatures=["1 kT", "3 kT"], length="20000 steps"))


@planted("unlinked-ensembles")
def ensembles_in_states_of_their_own(code, folder, patch):
    def run_of(frames):
        run = Toy(temperatures=(1.0, 1.2), rate=0.002, means=(0, 0)).sample(frames, swap=0)[0]
        run.states[:, :200] = [[0], [1]]
        return analyze(archive(folder, run), skip="0 frames").verdict

    return run_of(int(re.search(r"to (\d+) frames", remedy_of(run_of(200), code))[1]))


@planted("energies-contradict")
def calories_for_joules(code, folder, patch):
    run = arrays()
    np.savez(folder / "run.npz", states=run.states, ensembles=run.ensembles, energies=run.energies / 4.184,
             temperatures=run.temperatures / K)  # fmt: skip
    return following(code, folder / "run.npz", energy_unit="kJ/mol")


@planted("few-effective-samples")
def target_below_the_ladder(code, folder, patch):
    return rerun(code, folder, model(solvent=20, length="100000 steps"), temperature="0.3 kT")


@planted("extrapolated")
def target_above_the_ladder(code, folder, patch):
    study = model(solvent=20, temperatures=["3 kT", "4 kT"], length="200000 steps")
    return rerun(code, folder, study, temperature="6.5 kT")


@planted("no-weight", "unsampled-ensemble")
def ensemble_out_of_reach(code, folder, patch):
    """The remedy is to simulate where the frames were missing."""
    centers = np.array([0.0, 3.0, 6.0])

    def verdict_with(windows):
        x = np.random.default_rng(0).normal(centers[windows, None], size=(len(windows), 2000))
        reduced = 0.5 * (x[..., None] - centers) ** 2
        reduced[..., 2] = np.where(x > 4.5, reduced[..., 2], np.inf)
        states = np.where(np.isfinite(reduced[np.arange(len(windows)), :, windows]), 0, -1)
        result = xtram.estimate(xtram.Dataset(states, np.tile(windows, (2000, 1)).T, reduced))
        return result.verdict if code == "unsampled-ensemble" else result._diagnostics.verdict(TargetState("it", 2))

    assert re.search("Add ensembles|Simulate there", remedy_of(verdict_with([0]), code))
    return verdict_with([0, 1, 2])


@planted("one-state", "unvisited-states")
def too_cold(code, folder, patch):
    return rerun(code, folder, model(temperatures="0.7 kT", swap_interval=None, length="100000 steps"))


@planted("dropped-states", "trap")
def one_way(code, folder, patch):
    def states_of(frames):
        return np.where(np.arange(frames) % 800 >= 600, 2, np.random.default_rng(0).integers(2, size=frames))[None]

    return lengthened(code, folder, states_of, 800)


@planted("still-exploring")
def restarts_that_just_got_there(code, folder, patch):
    sampling = {"temperatures": "0.8 kT", "swap_interval": None, "walkers": 16, "length": "16000 steps"}
    return rerun(code, folder, model("folding-model", protocol="adaptive", **sampling))


@planted("one-way-cells")
def restarts_that_fell_off_the_barrier(code, folder, patch):
    study = model(protocol="adaptive", temperatures="3 kT", swap_interval=None, walkers=16, length="2000 steps")
    return rerun(code, folder, study)


@planted("few-transitions")
def few_crossings(code, folder, patch):
    return rerun(code, folder, model(temperatures="3 kT", swap_interval=None, length="100000 steps"))


@planted("start-remembered")
def swarm_with_memory(code, folder, patch):
    return following(code, plain_archive(folder, hidden_inner_state(2000, 60)), skip="0 frames", lag="1 frames")


@planted("lag-dependence")
def lag_too_short(code, folder, patch):
    return following(code, plain_archive(folder, hidden_inner_state(300, 30)), lag="1 frames", skip="0 frames")


@planted("population-drift", "energy-drift")
def transient(code, folder, patch):
    run = arrays()
    if code == "energy-drift":
        run.energies += 3 * np.exp(-np.arange(1500) / 100)
    else:
        run.states[:, :150] = np.random.default_rng(0).choice(3, (4, 150), p=[0.1, 0.1, 0.8])
    return following(code, archive(folder, run))


@planted("no-global-equilibrium")
def cold_walker_that_stays(code, folder, patch):
    run = Toy(temperatures=(1.0, 1.2), means=(0.0, 0.0)).sample(5000, swap=0)[0]
    run.states[0] = 0
    data = run.ladder()
    method = re.search('method="(.*)"', remedy_of(xtram.estimate(data, "mbar").verdict, code))[1]
    return xtram.estimate(data, method).verdict


@planted("correlated-blocks", "runs-differ")
def slow_beside_the_blocks(code, folder, patch):
    """The chance of state 1 follows a wave that no state shows, from another phase in each run."""
    phases, size = ([[0.0]], 0.24) if code == "correlated-blocks" else ([[-0.3], [0.7]], 0.02)

    def states_of(frames):
        waves = np.cos(2 * np.pi * (np.arange(frames) / (20_000 * len(phases) ** 2) + np.array(phases) / 2))
        chances = 0.5 + size * (waves if len(phases) == 1 else np.sign(waves))
        return (np.random.default_rng(0).random(chances.shape) < chances).astype(np.int8)

    return lengthened(code, folder, states_of, 20_000)


@planted("unsettled")
def swaps_too_often(code, folder, patch):
    return rerun(code, folder, swapping(swap_interval="100 steps", length="400000 steps"))


@planted("short-discard")
def nothing_discarded(code, folder, patch):
    run = xtram_workflows.run(swapping(swap_interval="2000 steps", length="400000 steps"), folder)
    return following(code, run, discard="0 frames")


@planted("few-swaps")
def hardly_any_swap(code, folder, patch):
    return rerun(code, folder, swapping(swap_interval="4000 steps", length="20000 steps"))


# Of an analysis


@planted("never-unfolded")
def stable_fold(code, folder, patch):
    chain = BeadChain(depth=2, barrier=11)
    sampling = {"temperatures": ["200 K", "210 K"], "length": "500 ps", "timestep": "10 fs"} | ONE_CORE
    return rerun(code, folder, {"seed": 1, "sampling": sampling}, replace(chain.molecule(), positions=chain.native))


@planted("hidden-coordinate")
def second_rotor(code, folder, patch):
    molecule = rotors(2, barrier=8.0)
    coupling = openmm.CustomCentroidBondForce(8, "-3*cos(dihedral(g1,g2,g3,g4))*cos(dihedral(g5,g6,g7,g8))")
    coupling.addBond([coupling.addGroup([atom], [1.0]) for atom in range(8)])
    molecule.system.addForce(coupling)
    study = rotor_study(count=2, flatten=["t0"], repeats=4, length="1 ns")
    return rerun(code, folder, study, molecule, observe="t1")


@planted("unequal-wells")
def one_gauche_well_only(code, folder, patch):
    molecule = chain_molecule("CCCC", 0)
    molecule.system.getForce(2).addTorsion(0, 1, 2, 3, 3, 0, 5.0)
    positions, axis = molecule.positions - molecule.positions[2], molecule.positions[2] - molecule.positions[1]
    end = [2, 3, *range(9, 14)]
    positions[end] = Rotation.from_rotvec(2.1 * axis / np.linalg.norm(axis)).apply(positions[end])
    molecule = replace(molecule, positions=positions)
    sampling = {
        "temperatures": "300 K",
        "length": "40 ps",
        "friction": "5 /ps",
        "pilot": "10 ps",
        "repeats": 16,
    } | ONE_CORE
    return rerun(code, folder, {"seed": 1, "sampling": sampling}, molecule, states="conformers")


@planted("stereoisomer", "peptide-bond-turned")
def changed_by_heat(code, folder, patch):
    """Mirroring or turning the structure as it was built stands in for a change in the first picosecond."""

    def spoil(run):
        built = mdtraj.load(run / "topology.pdb")
        if code == "stereoisomer":
            built.xyz *= -1
        else:
            methyl, oxygen = (built.topology.select(f"resname ACE and name {name}")[0] for name in ("CH3", "O"))
            built.xyz[0, [methyl, oxygen]] = built.xyz[0, [oxygen, methyl]]
        built.save_pdb(run / "topology.pdb")

    sampling = {"temperatures": ["300 K", "450 K", "700 K"], "length": "10 ps", "pilot": "2 ps"} | ONE_CORE
    return rerun(code, folder, {"seed": 1, "system": {"sequence": "ACE-ALA-NME"}, "sampling": sampling}, spoil=spoil)


@planted("not-independent")
def one_seed(code, folder, patch):
    runs = [xtram_workflows.run(model(), folder / name) for name in "ab"]
    line = tomllib.loads(pasted(remedy_of(compare(runs).verdict, code)))
    return compare([runs[0], xtram_workflows.run(model() | line, folder / "c")]).verdict


@planted("pilot-uncrossed")
def short_pilot(code, folder, patch):
    return rerun(code, folder, rotor_study(flatten=["t0"], pilot="0.5 ps", length="20 ps"), rotors(1, barrier=400.0))


@planted("wrong-temperature", "blew-up")
def step_too_long(code, folder, patch):
    """The run's record is made to show what too long a step does."""
    from xtram_workflows.storage import StoredRun, Writer

    def spoil(run):
        stored = StoredRun.open(run)
        if code == "blew-up":
            retried = replace(stored.checkpoint, retries=[{"step": 0, "cause": "NaN"}])
            Writer(run, stored.manifest, stored.checkpoint).commit(retried, stored.plan.ladder.no_frames(1), None)
        else:
            edited([run / "run.json"], r'"freedom": \d+', '"freedom": 100')

    sampling = {"temperatures": "300 K", "length": "100 ps", "timestep": "4 fs", "friction": "20 /ps"} | ONE_CORE
    study = {"seed": 1, "sampling": sampling, "analysis": {"features": "positions", "clusters": 2}}
    return rerun(code, folder, study, particles(50, "0.5*k*(x^2+y^2+z^2)"), spoil=spoil)


@planted("file-altered")
def rewritten(code, folder, patch):
    sampling = {"temperatures": "300 K", "length": "10 ps"} | ONE_CORE
    run = xtram_workflows.run({"system": {"sequence": "ACE-ALA-NME"}, "sampling": sampling}, folder / "run")
    path = next(run.rglob("*.trr"))
    copy, frames = shutil.copy(path, folder / "copy"), mdtraj.load(path, top=run / "topology.pdb")
    frames.superpose(frames).save_trr(path)
    assert "from a copy" in remedy_of(analyze(run).verdict, code)
    shutil.copy(copy, path)
    return analyze(run).verdict


# Of other engines' files, where a remedy is about those files


@planted("unmodelled-bias")
def unused_bias(code, folder, patch):
    run = arrays()
    assert "reduced_energies" in remedy_of(analyze(archive(folder, run, bias=run.energies)).verdict, code)
    return analyze(archive(folder, run)).verdict


@planted("unmodelled-setting", "not-canonical", "runs-unlike")
def gromacs_settings(code, folder, patch):
    logs = sorted(unpack("gromacs-nvt", folder).glob("*/md.log"))
    key, wrong, right = {
        "unmodelled-setting": ("userint1", "3", "0"),
        "not-canonical": ("tcoupl", "Berendsen", "V-rescale"),
        "runs-unlike": ("epsilon-r", "2", "1"),
    }[code]
    edited(logs[:1] if code == "runs-unlike" else logs, rf"(?m)^( +{key} += ).*", rf"\g<1>{wrong}")
    remedy = remedy_of(analyze(folder).verdict, code)
    assert code != "not-canonical" or pasted(remedy) == "tcoupl = v-rescale"
    edited(logs, rf"(?m)^( +{key} += ).*", rf"\g<1>{right}")
    return analyze(folder).verdict


@planted("changing-weights")
def sams(code, folder, patch):
    with netCDF4.Dataset(unpack("openmmtools", folder) / "remd.nc", "a") as file:
        file.title = "Self-adjusted mixture sampling (SAMS) simulation"
        file.createGroup("online_analysis") if "online_analysis" not in file.groups else None
    return following(code, folder)


@planted("hills-misfit")
def hills_missing(code, folder, patch):
    run = folder
    metadynamics.simulate(1, 2000).write(0, run)
    whole = (run / "HILLS").read_text()
    (run / "HILLS").write_text("".join(whole.splitlines(True)[:60]))
    assert "missing part" in remedy_of(analyze(run).verdict, code)
    (run / "HILLS").write_text(whole)
    return analyze(run).verdict


@planted("temperature-assumed")
def multithermal(code, folder, patch):
    grid, temperatures = np.linspace(-2, 2, 200), np.array([300, 500, 1000])
    energy = K * 300 * 4 * (grid**2 - 1) ** 2
    chances = special.softmax(-np.outer(1 / (K * temperatures), energy), axis=1)
    at = np.random.default_rng(0).choice(200, 2000, p=chances.mean(axis=0))
    table = np.column_stack(
        [np.arange(2000), grid[at], energy[at], -K * 300 * np.log(chances.mean(0) / chances[0])[at]]
    )
    np.savetxt(folder / "COLVAR", table, header="! FIELDS time x ene opes.bias", comments="#")
    text = "ene: ENERGY\necv: ECV_MULTITHERMAL ARG=ene TEMP_MAX=1000{}\nopes: OPES_EXPANDED ARG=ecv.* PACE=500\n"
    (folder / "plumed.dat").write_text(text.format(""))
    options = {"temperature": "300 K", "define": "right: x > 0"}
    (folder / "plumed.dat").write_text(text.format(" " + pasted(remedy_of(analyze(folder, **options).verdict, code))))
    return analyze(folder, **options).verdict


@planted("walkers-jump")
def files_exchanged(code, folder, patch):
    run = unpack("openmm", folder) / "by-state"
    options = {"temperatures": OPENMM_LADDER, "topology": next(folder.rglob("*.pdb"))}
    for k in range(4):
        (run / f"state_{k}.xtc").rename(run / f"replica_{k}.xtc")
    assert "engine wrote" in remedy_of(analyze(run, **options).verdict, code)
    for k in range(4):
        (run / f"replica_{k}.xtc").rename(run / f"state_{k}.xtc")
    return analyze(run, **options).verdict


@planted("walkers-unchecked")
def renamed(code, folder, patch):
    patch.setattr("xtram_workflows.readers.evidence._continuity._LEAST_SWAPS", 10**6)  # as for frames far apart
    paths = list(unpack("gromacs-nvt", folder).glob("*/md.xtc"))
    for path in paths:
        path.rename(path.with_name("whole.xtc"))
    assert "own names" in remedy_of(analyze(folder).verdict, code)
    for path in paths:
        path.with_name("whole.xtc").rename(path)
    return analyze(folder).verdict


@planted("swaps-lost")
def reported_seldom(code, folder, patch):
    run = unpack("openmm", folder) / "by-replica"
    options = {"temperatures": OPENMM_LADDER, "topology": next(folder.rglob("*.pdb"))}
    edited([run / "log.csv"], r"(?m)^(\d+),", r"\g<1>0,")
    assert pasted(remedy_of(analyze(run, **options).verdict, code)) == "reportInterval=1"
    edited([run / "log.csv"], r"(?m)^(\d+)0,", r"\1,")
    return analyze(run, **options).verdict


@pytest.mark.parametrize("code", re.findall(r"(?m)^\| `([a-z-]+)`", (ROOT / "docs/findings.md").read_text()))
def test_the_remedy_makes_the_finding_go(code, tmp_path, monkeypatch):
    verdict = PLANTED[code](code, tmp_path, monkeypatch)
    assert code not in [finding.code for finding in verdict.findings], verdict


def test_windows_that_were_pooled_are_told_to_give_their_biases(tmp_path):
    windows = simulate(1, CASES["Fast"], seed=0)[0][::3, :, 0]
    rows = [(k, time, 300, 0, x) for k, window in enumerate(windows) for time, x in enumerate(window)]
    np.savetxt(tmp_path / "all.csv", rows, "%g", ",", header="walker,time,temperature,energy (kJ/mol),x", comments="")
    verdict = analyze(tmp_path / "all.csv", define="right: x > 0").verdict
    assert verdict.status != "ok" and "Run longer" not in " ".join(verdict.reasons)
    assert pasted(verdict.findings[0].remedy) == "FILE CENTRE FORCE_CONSTANT"

    for k, window in enumerate(windows):
        np.savetxt(tmp_path / f"{k}.dat", np.column_stack([np.arange(len(window)), window]))
    lines = (f"{k}.dat {center} {STIFFNESS * metadynamics.THERMAL}\n" for k, center in enumerate(CENTERS[::3]))
    (tmp_path / "metadata.txt").write_text("".join(lines))
    verdict = analyze(tmp_path / "metadata.txt", temperature="300 K", energy_unit="kJ/mol").verdict
    assert "metadata file" not in " ".join(verdict.reasons)


def test_the_torsion_that_traps_the_walkers_is_named_and_flattened(tmp_path):
    """An added term lets the extended ψ of one residue of two fall into the helical well, for good."""
    molecule, term = molecule_of(sequence="ACE-ALA-ALA-NME", hydrogen_mass="3 amu"), openmm.PeriodicTorsionForce()
    select = mdtraj.Topology.from_openmm(molecule.topology).select
    for k in (1, 2):  # keeps each φ negative, or it would be a second trap now and then
        phi = select(f"resid {k - 1} and name C or resid {k} and name N CA C").tolist()
        term.addTorsion(*phi, 1, np.pi / 2, 10.0)
    psi = select("resid 2 and name N CA C or resid 3 and name N").tolist()
    term.addTorsion(*psi, 2, np.pi, 8.0)
    term.addTorsion(*psi, 1, np.pi, 9.0)  # a well over 10 kT above the lowest would not be flattened
    molecule.system.addForce(term)
    sampling = {"temperatures": ["300 K", "330 K"], "length": "200 ps", "timestep": "4 fs", "pilot": "60 ps"}
    study = {"seed": 1, "sampling": sampling | {"repeats": 8, "equilibration": "0 ps"} | ONE_CORE}
    options = {"define": "helical: -90 deg < psi3 < 90 deg", "skip": "0 ps"}
    verdict = rerun("dropped-states", tmp_path, study, molecule, **options)
    assert "dropped-states" not in [finding.code for finding in verdict.findings], verdict
    remedy = remedy_of(analyze(tmp_path / "first", **options).verdict, "dropped-states")
    assert remedy.startswith("psi3 sets those frames apart") and pasted(remedy) == 'flatten = ["psi3"]'


def situation_of(run, **options):
    found = report_data_of(analyze(run, **options)).estimates
    return Situation(found.whole, found.states, found.settings, found.timing, found.wording, 300.0)


def test_no_torsion_is_named_for_states_that_none_sets_apart(alanine_run):
    situation = situation_of(alanine_run, states="tica", skip="0 ps")
    by_turns = [np.arange(len(one)) % 2 for one in situation.states.trajectories]
    situation = replace(situation, states=replace(situation.states, trajectories=by_turns))
    assert pasted(advised(xtram.Finding("trap", "", "", states=(0,)), situation).remedy).startswith("length = ")


def test_the_torsion_of_the_larger_of_two_separate_regions_is_named(alanine_run):
    """Each walker ends in a second region, which no torsion sets apart."""
    situation = situation_of(alanine_run, states="tica", skip="0 ps")
    psi = next(one for one in torsions(situation.whole.coordinates.trajectories) if one.name.startswith("psi"))
    edge = 30 * round(np.median(psi.values) / 30)
    paths = [(angles < edge).astype(int) for angles in psi.values]
    for path in paths:
        path[-len(path) // 5 :] = 2
    larger = int(np.bincount(np.concatenate(paths)).argmax())
    situation = replace(situation, states=replace(situation.states, trajectories=paths))
    assert advised(xtram.Finding("trap", "", "", states=(larger, 2)), situation).remedy.startswith("psi")


def test_a_flattened_coordinate_is_not_told_to_get_a_bias(tmp_path):
    run = xtram_workflows.run(
        rotor_study(flatten=["t0"], length="20 ps", pilot="5 ps"), tmp_path, molecule=rotors(1, 4.0)
    )
    remedy = advised(xtram.Finding("hidden-coordinate", "", "", subject="t0"), situation_of(run)).remedy
    assert "flattened already" in remedy and pasted(remedy).startswith("temperatures = ")


def test_an_advised_length_is_rounded_up_to_two_digits(tmp_path):
    run = xtram_workflows.run(model(frame_interval="10 steps", length="12300 steps"), tmp_path)
    assert pasted(situation_of(run).longer(3)) == 'length = "37000 steps"'
