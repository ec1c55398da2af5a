"""Conformers against plain OpenMM, mirror images, a ring from two starts, and liquids. All but mirror need OpenFF."""

import argparse
import sys
from pathlib import Path

import mdtraj
import numpy as np
import openmm

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

from support.output import cell, cells, print_table
from xtram_systems.chemistry import OTHER_MEDIA
from xtram_workflows import analyze, compare, read, run, status
from xtram_workflows.storage import StoredRun

HEAVY_HYDROGENS = {"hydrogen_mass": "3 amu"}
SAMPLING = {"temperatures": "300 K", "timestep": "4 fs", "repeats": "auto", "frame_interval": "2 ps"}


def finished(folder, system, sampling, seed=1):
    """One that is there already is not repeated."""
    study = {"seed": seed, "system": HEAVY_HYDROGENS | system, "sampling": sampling}
    return folder if folder.exists() else run(study, folder)


def system_of(folder):
    return openmm.XmlSerializer.deserialize((folder / "system.xml").read_text())


def butane(out):
    """OpenMM's own integrator on the same System, without any bias. Its errors are from 50 blocks."""
    folder = finished(out / "butane", {"smiles": "CCCC"}, SAMPLING | {"flatten": "rotatable", "length": "20 ns"})
    wells = {"gauche+": "0 deg < tau1 < 120 deg", "gauche-": "-120 deg < tau1 < 0 deg"}
    apart, together = analyze(folder, define=wells), analyze(folder, define={"gauche": "-120 deg < tau1 < 120 deg"})

    system = system_of(finished(out / "butane-unbiased", {"smiles": "CCCC"}, SAMPLING | {"length": "2 ps"}))
    start, integrator = mdtraj.load(folder / "topology.pdb"), openmm.LangevinMiddleIntegrator(300, 5, 0.004)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(start.xyz[0])
    frames = []
    for _ in range(100_000):
        integrator.step(500)
        frames.append(context.getState(getPositions=True).getPositions(asNumpy=True)._value)
    angles = np.degrees(mdtraj.compute_dihedrals(mdtraj.Trajectory(frames, start.topology), [[0, 1, 2, 3]]))[:, 0]

    def counted(inside):
        error = 2 * inside.reshape(50, -1).mean(axis=1).std(ddof=1) / np.sqrt(50)
        return cell(inside.mean(), inside.mean() + np.array([-error, error]))

    gauche = np.abs(angles) < 120
    rows = [
        ("flattened", cells(together)[0], *cells(apart)[:2], apart.verdict.status),
        ("plain OpenMM, 200 ns", *map(counted, (gauche, gauche & (angles > 0), gauche & (angles < 0))), ""),
    ]
    print_table(["Butane", "Gauche", *wells, "Verdict"], rows)


def mirror(out):
    """The D form's states are the L form's with both angles negated."""
    fields = {
        "ff14SB": ["amber14-all.xml", "implicit/obc2.xml"],
        "ff19SB": ["amber19-all.xml", "implicit/obc2.xml"],
        "CHARMM36": ["charmm36_2024.xml", "implicit/obc2.xml"],
    }
    states = {
        "Ace-Ala-Nme": {"αL": "0 < phi2 < 130", "αR": "-120 < psi2 < 50"},
        "Ace-D-Ala-Nme": {"αL": "-130 < phi2 < 0", "αR": "-50 < psi2 < 120"},
    }
    rows = []
    for field, files in fields.items():
        for seed, (sequence, define) in enumerate(states.items(), 1):
            system, sampling = {"sequence": sequence, "forcefield": files}, {"flatten": "backbone", "length": "2 ns"}
            analysis = analyze(finished(out / f"{sequence}-{field}", system, SAMPLING | sampling, seed), define=define)
            rows.append((field, sequence, *cells(analysis), analysis.verdict.status))
    print_table(["Force field", "Peptide", "αL", "αR", "β and PII", "Verdict"], rows)


def ring(out):
    """The second run starts from the first one's frame whose backbone is least like the built ring."""
    system = {"sequence": "cyclo(RGDfV)"}
    sampling = SAMPLING | {"flatten": "rotatable", "length": "20 ns", "swap_interval": "0.2 ps", "friction": "4 /ps"}
    first = finished(out / "ring-built", system, sampling)
    built, frames = mdtraj.load(first / "topology.pdb"), read(first).trajectory(0)
    distances = mdtraj.rmsd(frames, built, atom_indices=built.topology.select("name N CA C O"))
    is_trans = (np.abs(mdtraj.compute_omega(frames)[1]) > np.pi / 2).all(axis=1)
    frames[int(np.argmax(distances * is_trans))].save_pdb(out / "unlike.pdb")
    second = finished(out / "ring-unlike", system, sampling | {"starts": [str(out / "unlike.pdb")]}, seed=2)
    print(f"The two starts' backbones are {(distances * is_trans).max():.2f} nm apart.\n")
    comparison = compare([first, second], skip="1 ns")
    print(comparison, "\n")
    rows = [
        (one.name, len(status(one).temperatures), analyze(one, skip="1 ns").verdict.status) for one in (first, second)
    ]
    print_table(["Start", "Ensembles", "Verdict"], rows)


def liquids(out):
    """Each with one molecule of itself as the solute."""
    rows = []
    for medium in OTHER_MEDIA:
        system = {"smiles": medium.smiles, "medium": medium.name, "solvent": "explicit"}
        system |= {"padding": "1 nm", "cutoff": "0.9 nm"}
        sampling = {"temperatures": "298 K", "pressure": "1 bar", "timestep": "4 fs", "length": "40 ps", "workers": 1}
        sampling |= {"density_equilibration": "20 ps"}
        folder = finished(out / medium.name, system, sampling)
        stored = system_of(folder)
        mass = sum(stored.getParticleMass(index)._value for index in range(stored.getNumParticles()))
        density = 1.66054e-3 * mass / StoredRun.open(folder).frames()["volume"].mean()
        rows.append((medium.name, f"{density:.3f}", medium.density, f"{density / medium.density - 1:+.1%}"))
    print_table(["Liquid", "Density in g/ml", "Measured", "Difference"], rows)


def main():
    checks = {one.__name__: one for one in (butane, mirror, ring, liquids)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=list(checks), help=f"of {', '.join(checks)}; by default all")
    parser.add_argument("--out", type=Path, default=Path("conformers"))
    options = parser.parse_args()
    for name in options.checks:
        checks[name](options.out)


if __name__ == "__main__":
    main()
