"""A chemist's questions, on a peptide whose three shapes follow a model with exact answers."""

import csv
import json
import shlex
import shutil

import mdtraj
import numpy as np
import pytest
from scipy.optimize import brentq

import xtram_workflows
from engines import table_rows
from helpers import ROOT, alanine, command, model
from support.chains import ENERGIES, exact_timescales, sampled
from toy import Toy, arrays
from validation.melting import covered
from xtram.data import frames_of
from xtram_systems.molecules.sequences._chain import capped_alanines
from xtram_workflows import Recording, analyze, export
from xtram_workflows.files import Stream
from xtram_workflows.recording import (
    Coordinates,
    EnsembleTrajectories,
    Provenance,
    Simulation,
    TemperatureLadder,
    Trajectories,
    end_to_end,
)

TOY = Toy(means=(0.0, 1.0, 1.5), rate=0.05)
SHAPES = [(-60, -45), (-140, 140), (-75, 150)]  # the helix is the folded state


@pytest.fixture(scope="module")
def peptide(tmp_path_factory):
    """The recording, each frame's shape, and a PDB file of the helix."""
    folder, run, rng = tmp_path_factory.mktemp("peptide"), TOY.sample(2500)[0], np.random.default_rng(0)
    topology = mdtraj.Topology.from_openmm(capped_alanines(8, 0, 0)[0])
    shapes = np.array([capped_alanines(8, *angles)[1] for angles in SHAPES])
    mdtraj.Trajectory(shapes[:1], topology).save(str(folder / "native.pdb"))
    streams = [Stream(folder / f"{walker}.xtc", 2500, ".xtc") for walker in range(4)]
    for stream, states in zip(streams, run.states, strict=True):
        mdtraj.Trajectory(shapes[states] + rng.normal(0, 0.004, shapes[states].shape), topology).save(str(stream.path))
    simulation = Simulation(
        Provenance("toy"),
        EnsembleTrajectories(list(run.ensembles), list(run.following)),
        TemperatureLadder(list(run.energies), run.temperatures, "reduced"),
        Coordinates(trajectories=Trajectories(lambda: topology, streams, end_to_end(streams))),
    )
    return Recording(simulation), run.states, folder / "native.pdb"


def holds(estimate, exact):
    """Within twice the half-width, which is four standard errors."""
    return np.all(np.abs(estimate[0] - exact) < np.diff(estimate[1]).ravel())


def test_a_reference_alone_gives_the_folded_fraction_and_its_melting(peptide, tmp_path):
    recording, shapes, native = peptide
    analysis = analyze(recording, reference=native, observe="helicity,j_coupling,psi4", clusters=6, out=tmp_path)
    numbers, exact = analysis.to_dict(), TOY.populations(1.0)
    assert numbers["states"] == ["folded", "other"] and numbers["definitions"] == {"folded": "rmsd < 0.25 nm"}
    assert np.array_equal(np.isin(analysis.assignments, analysis.groups["folded"]), shapes == 0)
    assert holds((analysis.populations, analysis.intervals), [exact[0], 1 - exact[0]])
    assert analysis.verdict.status == "ok"
    assert holds(analysis.melting_temperature, brentq(lambda t: TOY.populations(t)[0] - 0.5, 1, 3))
    assert numbers["melting_temperature"]["value"] == analysis.melting_temperature.value

    phi, psi = np.radians(SHAPES).T
    assert holds(analysis.observables["helicity5"], exact[0])
    assert holds(analysis.observables["j_coupling5"], exact @ np.polyval([8.4, -1.36, 0.33], np.cos(phi - np.pi / 3)))
    assert holds(analysis.observables["psi4"], np.degrees(np.angle(exact @ np.exp(1j * psi))))
    assert len(numbers["observables"]) == 2 + 8 + 8

    with (tmp_path / "tables/heat-capacity.csv").open() as file:
        temperature, value, *ends = np.array(list(csv.reader(file))[13], float)
    assert holds((value, ends), TOY.heat_capacity(temperature))
    assert (tmp_path / "tables/surface.csv").read_text().startswith("rmsd,rg,")
    folded, other = (mdtraj.load(str(tmp_path / f"structures/state-{name}.pdb")) for name in ("1-folded", "2-other"))
    assert np.abs(folded.xyz - mdtraj.load(str(native)).xyz).max() < 0.05 and mdtraj.rmsd(other, folded)[0] > 0.3
    page = (tmp_path / "report.html").read_text()
    assert "round trips" in page and "Melting temperature: kT = " in page and str(native.parent) not in page


def test_clusters_are_merged_into_the_metastable_states(peptide):
    recording, shapes, _ = peptide
    analysis = analyze(recording, clusters=12, tica_lag="1 frame", tica_dimensions=2)
    numbers = analysis.to_dict()
    merged = numbers["metastable"]
    assert len(numbers["states"]) == 12 and merged["states"] == ["A", "B", "C"] and "folded" in numbers
    for shape, members in enumerate(merged["members"]):
        clusters = [numbers["states"].index(name) for name in members]
        assert np.array_equal(np.isin(analysis.assignments, clusters), shapes == shape)
        assert merged["populations"][shape] == pytest.approx(analysis.populations[clusters].sum())
    assert holds((merged["populations"], merged["intervals"]), TOY.populations(1.0))
    assert "metastable state" in repr(analysis) and "cluster 3" not in repr(analysis)


def test_a_frame_is_in_the_first_state_that_fits(peptide, tmp_path):
    recording, shapes, _ = peptide
    names = ["../<b>$x$</b>", "=wide", "never", "again"]
    conditions = ["2 rad < psi4 < 240 deg and phi4 > -100", "rg ≥ 6 Å", "helicity > 150 %", "phi4 < -120°"]
    analysis = analyze(recording, define=dict(zip(names, conditions, strict=True)), clusters=4, out=tmp_path)
    assert analysis.states == [*names, "other"]
    assert np.array_equal(np.array(analysis.assignments) % 5, np.array([4, 1, 0])[shapes])
    assert analysis.intervals[2].tolist() == [0, 1] and analysis.verdict.status == "doubtful"
    assert "No frame fits never (helicity > 150 %): helicity runs from 0 to" in analysis.verdict.reasons[0]
    assert "defined before it" in analysis.verdict.reasons[1]
    assert "not within the ladder" in repr(analysis) and "<b>$" not in (tmp_path / "report.html").read_text()
    assert sorted(path.name for path in (tmp_path / "structures").iterdir())[:2] == [
        "state-1-b-x-b.pdb",
        "state-2-wide.pdb",
    ]


def write_columns(path, run, **columns):
    rows = zip(table_rows(run), *(np.ravel(values) for values in columns.values()), strict=True)
    lines = [",".join([*row[:4], *(f"{value:.5f}" for value in more)]) for row, *more in rows]
    path.write_text("\n".join([",".join(["walker,time,temperature,energy (kJ/mol)", *columns]), *lines]) + "\n")
    return path


def test_a_state_that_holds_every_frame_is_judged(tmp_path):
    run = arrays()
    path = write_columns(tmp_path / "data.csv", run, d=run.states + 0.5)
    analysis = analyze(path, define="all: d > 0")
    assert analysis.populations[0] == pytest.approx(1) and list(analysis.intervals[0]) == [0, 1]
    assert analysis.verdict.status != "ok"


def test_states_that_cover_everything_leave_no_doubt_about_other(tmp_path):
    run = arrays()
    path = write_columns(
        tmp_path / "data.csv", run, **{"d (Å)": run.states + np.random.default_rng(0).random(run.states.shape)}
    )
    (tmp_path / "questions.toml").write_text(
        '[analysis]\nobserve = "d"\ndefine = { Near = "d < 0.1 nm", far = "d >= 1" }'
    )
    done = command("analyze", path, tmp_path / "questions.toml", "--json")
    numbers = json.loads(done.stdout)
    assert numbers["states"] == ["Near", "far", "other"] and numbers["verdict"]["status"] == "ok"
    found, exact = numbers["estimates"]["xtram"], Toy().populations(1.0)
    assert holds((found["populations"][0], found["intervals"][0]), exact[0]) and found["intervals"][2] == [0, 0]
    assert holds(tuple(numbers["observables"]["d"].values()), exact @ [0.5, 1.5, 2.5])


def test_the_verdict_is_on_the_defined_states(tmp_path):
    """y changes sides twice in all, and x mixes well."""
    run, rng = arrays(), np.random.default_rng(0)
    y = np.zeros(run.states.shape)
    y[0, 700:720] = 1
    path = write_columns(tmp_path / "data.csv", run, x=run.states + rng.random(y.shape) / 2, y=y)
    assert analyze(path, define="low: x < 1").verdict.status == "ok"
    verdict = analyze(path, define="rare: y > 0.5").verdict
    assert verdict.status == "unreliable" and "between state rare and the rest" in verdict.reasons[0]


def test_the_melting_temperature_may_lie_beyond_the_ladder(well_run):
    analysis = analyze(well_run)
    assert analysis.melting_temperature is None and "not within the ladder" in repr(analysis)


@pytest.mark.slow
def test_the_folding_models_melting_temperature_is_covered():
    assert 90 <= sum(one.is_covered for one in covered(100)) <= 98


@pytest.mark.parametrize("kind", ["ladder", "umbrella"])
def test_the_exported_ensemble_has_the_reported_populations_and_means(kind, alanine_run, tmp_path):
    windows = {
        "dihedral": "psi2",
        "centers": {"min": "-180 deg", "max": "180 deg", "count": 8},
        "force_constant": "30 kJ/mol/rad^2",
    }
    study = alanine(temperatures="330 K", umbrella=windows, length="8 ps")
    run = alanine_run if kind == "ladder" else xtram_workflows.run(study, tmp_path / "run")
    done = command("export", run, "--ensemble-at", "330K", "--frames", 4000, "--out", tmp_path / "out")
    analysis = analyze(run, temperature="330 K", observe="end_to_end")
    assert done.returncode == 0 and (analysis.verdict.status == "ok") != ("Warning: The verdict" in done.stderr)
    frames = mdtraj.load(str(tmp_path / "out/ensemble.xtc"), top=str(tmp_path / "out/topology.pdb"))
    drawn, weights = (
        list(csv.DictReader((tmp_path / f"out/{name}.csv").read_text().splitlines()))
        for name in ("ensemble", "weights")
    )
    shares = [np.mean([row["state"] == name for row in drawn]) for name in analysis.states]
    assert shares == pytest.approx(analysis.populations, abs=3 * np.sqrt(0.25 / 4000))
    assert [float(row["weight"]) for row in weights] == pytest.approx(np.concatenate(analysis.targets["xtram"].weights))

    lengths = mdtraj.compute_distances(
        frames, [frames.topology.select("(resname ACE and name CH3) or (resname NME and element C)")]
    )[:, 0]
    assert lengths.mean() == pytest.approx(
        analysis.observables["end_to_end"].value, abs=3 * lengths.std() / np.sqrt(4000)
    )
    source = analysis.coordinate("end_to_end")
    assert lengths == pytest.approx([source[int(row["walker"])][int(row["frame"])] for row in drawn], abs=2e-3)
    heavy = frames.topology.select("not element H")
    as_written = np.sqrt(np.square(frames.xyz[:, heavy] - frames.xyz[0, heavy]).sum(axis=2).mean(axis=1))
    assert as_written == pytest.approx(mdtraj.rmsd(frames, frames, atom_indices=heavy), abs=2e-3)


def test_a_models_ensemble_is_its_weights(tmp_path):
    run = xtram_workflows.run(model(), tmp_path / "run")
    with pytest.warns(UserWarning, match="The verdict"):
        assert [path.name for path in export(run, tmp_path / "out", ensemble_at="2 kT")] == [
            "ensemble.csv",
            "weights.csv",
        ]


@pytest.mark.slow
def test_the_tutorial_at_a_small_size(tmp_path):
    page = (ROOT / "docs/folding.md").read_text()
    lines = [shlex.split(line, comments=True)[1:] for line in page.splitlines() if line.startswith("xtram ")]
    for arguments in lines:
        if "--reference" in arguments:
            shutil.copy(tmp_path / "run/topology.pdb", tmp_path / "native.pdb")
        done = command(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        if arguments[0] == "init":
            study = (tmp_path / "study.toml").read_text()
            assert 'length = "100 ns"' in study
            (tmp_path / "study.toml").write_text(study.replace('"100 ns"', '"100 ps"'))
    numbers = json.loads((tmp_path / "report/results.json").read_text())
    assert len(lines) > 5 and numbers["verdict"]["status"] != "ok" and "j_coupling2" in numbers["observables"]
    assert (tmp_path / "report/tables/melting-curve.csv").exists() and (tmp_path / "ensemble/ensemble.xtc").exists()
    assert str(tmp_path) not in (tmp_path / "report/report.html").read_text()


def test_tram_and_kinetics_from_the_command_line(tmp_path):
    frames = frames_of(sampled("exchange", 1, frames=30_000, swap=50)[0])
    states, ensembles = frames.split(frames.states), frames.split(frames.ensembles)
    np.savez(
        tmp_path / "chain.npz",
        states=states,
        ensembles=ensembles,
        energies=ENERGIES[states],
        temperatures=[1, 1.6, 2.6],
        energy_unit="reduced",
    )
    numbers = json.loads(
        command("analyze", tmp_path / "chain.npz", "--method", "tram", "--kinetics", "--json", "--out", tmp_path).stdout
    )
    found = numbers["kinetics"]
    assert numbers["best"] == "tram" and list(numbers["estimates"]) == ["tram", "xtram", "mbar", "counting"]
    assert holds((found["timescales_frames"][0], found["intervals"][0]), exact_timescales()[0])
    assert (tmp_path / "figures/timescales.png").exists() and "Timescales in frames" in (
        tmp_path / "report.html"
    ).read_text()
    assert "was not simulated" in repr(analyze(tmp_path / "chain.npz", kinetics=True, temperature="1.2 kT"))
    # Cut within a well, two states have a long memory.
    coarse = analyze(tmp_path / "chain.npz", kinetics=True, labels=[one > 0 for one in states]).to_dict()["kinetics"]
    assert coarse["timescales_frames"] is None and "not levelled off" in coarse["remark"]


def test_no_rate_where_the_target_saw_no_crossing(well_run):
    assert "No rate" in repr(analyze(well_run, kinetics=True))
