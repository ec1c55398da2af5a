"""What a given precision costs on biased alanine dipeptide in implicit water, beside OpenMM's Metadynamics.

The cost is the variance of the log odds of III + IV over independent repeats, times what one repeat spent. Each repeat
has a core to itself, and learns its own bias.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app, unit
from scipy import special

from support.output import print_table
from xtram_systems import BASINS, alanine_dipeptide
from xtram_workflows import analyze, run, status
from xtram_workflows.storage import StoredRun

SYSTEM = {"name": "alanine-dipeptide", "hydrogen_mass": "3 amu"}
COMMON = {"timestep": "4 fs", "workers": 1, "platform": "Reference"}
OURS = {
    "Flattened": {"temperatures": "300 K", "flatten": "backbone", "length": "0.5 ns"},
    "REMD": {"temperatures": {"min": "300 K", "max": "600 K", "count": 4}, "length": "2 ns", "equilibration": "10 ps"},
}
METADYNAMICS = "Metadynamics"
REPEATS = {"Flattened": 48, "REMD": 16, METADYNAMICS: 48}
GOAL = 0.02


class Repeat(NamedTuple):
    """``variance`` is that of the log odds by the run's own interval. The pilot is all before the first frame."""

    log_odds: float
    variance: float
    ns: float
    seconds: float
    pilot_ns: float = 0.0
    pilot_seconds: float = 0.0
    ok: float = np.nan


def ours(name: str, seed: int) -> Repeat:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        path = run({"seed": seed, "system": SYSTEM, "sampling": COMMON | OURS[name]}, folder)
        whole, state = time.perf_counter() - began, status(folder)
        seconds = StoredRun.with_frames(path).checkpoint.seconds
        analysis = analyze(folder)
        (value,), (ends,) = analysis.targets["xtram"].grouped([[2, 3]])
        ok = analysis.verdict.status == "ok"
    variance = (np.ptp(special.logit(ends)) / 2 / 2.09) ** 2
    pilot = state.built.get("flattening", {}).get("pilot_ns", 0.04)
    return Repeat(
        special.logit(np.clip(value, 1e-3, 1 - 1e-3)),
        variance,
        state.steps * state.walkers * 4e-6,
        seconds,
        pilot,
        whole - seconds,
        ok,
    )


def metadynamics(seed: int) -> Repeat:
    """Well-tempered, on φ and ψ together, for 1 ns. The populations come from the summed hills."""
    molecule, variables, began = alanine_dipeptide(hydrogen_mass=3), [], time.perf_counter()
    index = {(atom.residue.name, atom.name): atom.index for atom in molecule.topology.atoms()}
    chain = [index[name] for name in (("ACE", "C"), ("ALA", "N"), ("ALA", "CA"), ("ALA", "C"), ("NME", "N"))]
    for atoms in (chain[:-1], chain[1:]):
        torsion = openmm.CustomTorsionForce("theta")
        torsion.addTorsion(*atoms)
        variables.append(app.BiasVariable(torsion, -np.pi, np.pi, 0.35, periodic=True, gridWidth=49))
    hills = app.Metadynamics(molecule.system, variables, 300 * unit.kelvin, 10, 1.2 * unit.kilojoule_per_mole, 125)
    integrator = openmm.LangevinMiddleIntegrator(300, 1, 0.004)
    integrator.setRandomNumberSeed(seed + 1)
    simulation = app.Simulation(
        molecule.topology, molecule.system, integrator, openmm.Platform.getPlatformByName("Reference")
    )
    simulation.context.setPositions(molecule.positions)
    simulation.minimizeEnergy()
    hills.step(simulation, 250_000)
    weights = np.exp(-(hills.getFreeEnergy() / (unit.MOLAR_GAS_CONSTANT_R * 300 * unit.kelvin)))[:-1, :-1]
    psi, phi = np.meshgrid(*[np.linspace(-180, 180, 49)[:-1]] * 2, indexing="ij")
    distances = [np.hypot((phi - a + 180) % 360 - 180, (psi - b + 180) % 360 - 180) for a, b in BASINS.values()]
    share = weights[np.argmin(distances, axis=0) >= 2].sum() / weights.sum()
    return Repeat(special.logit(share), np.nan, 1.0, time.perf_counter() - began)


def one(job: tuple[str, int]) -> Repeat:
    return metadynamics(job[1]) if job[0] == METADYNAMICS else ours(*job)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of the numbers of repeats")
    parser.add_argument("--without", choices=("REMD", "Metadynamics"), help="REMD takes two fifths of the time")
    given, rows, population = parser.parse_args(), [], 0.0
    counts = {name: max(2, round(given.scale * count)) for name, count in REPEATS.items() if name != given.without}
    # The machine's speed drifts, so the methods take turns.
    jobs = sorted(
        ((name, seed) for name in counts for seed in range(counts[name])), key=lambda job: job[1] / counts[job[0]]
    )
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
        repeats = dict(zip(jobs, pool.map(one, jobs), strict=True))
    for name, count in counts.items():
        found = np.array([repeats[name, seed] for seed in range(count)])
        mean, variance = Repeat(*found.mean(axis=0)), found[:, 0].var(ddof=1)
        population = population or special.expit(mean.log_odds)  # the first is the most precise
        repeats_needed = variance / (GOAL / 1.96 / (population * (1 - population))) ** 2
        spent = mean.ns, mean.ns + mean.pilot_ns, mean.seconds, mean.seconds + mean.pilot_seconds
        by_intervals = np.median(found[:, 1]) * mean.ns
        rows.append(
            (name, count, f"{special.expit(mean.log_odds):.3f}", *(f"{variance * part:.3g}" for part in spent),
             *(("", "") if np.isnan(by_intervals) else (f"{by_intervals:.3g}", round(mean.ok * count))),
             f"{repeats_needed * mean.seconds + mean.pilot_seconds:.0f} s")
        )  # fmt: skip
    header = "", "Repeats", "III + IV", "Cost in ns", "With pilot", "Cost in s", "With pilot", "In ns, by own intervals"
    print_table((*header, '"ok"', f"To ±{GOAL} on one core"), rows)


if __name__ == "__main__":
    main()
