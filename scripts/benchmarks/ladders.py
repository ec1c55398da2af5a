"""Twelve umbrella windows, and twelve ensembles of solute tempering, beside bare OpenMM. A frame every picosecond.

"Bare" steps the same system with its bias or scaling, and "plain" the molecule without. Each speed is the best of
several rounds that take turns on one core, since other load can only slow a round down.
"""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import openmm

import xtram_workflows
from support.output import print_table
from xtram_systems import Molecule, alanine_dipeptide

ENSEMBLES, FRAME = 12, 500
ROUNDS = {"implicit": 15, "explicit": 2}
LADDERS = {
    "umbrella": {
        "dihedral": "psi",
        "centers": {"min": "-180 deg", "max": "180 deg", "count": ENSEMBLES},
        "force_constant": "20 kJ/mol/rad^2",
    },
    "solute_tempering": {"temperatures": {"min": "300 K", "max": "600 K", "count": ENSEMBLES}},
}
SOLVENTS = {"implicit": ("Reference", 8), "explicit": ("CPU", 1)}  # the platform, and the frames of each walker


@cache
def minimised(solvent: str) -> Molecule:
    molecule, platform = alanine_dipeptide(solvent), openmm.Platform.getPlatformByName(SOLVENTS[solvent][0])
    context = openmm.Context(molecule.system, openmm.VerletIntegrator(0.001), platform)
    context.setPositions(molecule.positions)
    openmm.LocalEnergyMinimizer.minimize(context, 10, 100)
    return replace(molecule, positions=context.getState(getPositions=True).getPositions())


def ours(solvent: str, ladder: str, folder: Path, round_number: int) -> float:
    """Steps a second over all walkers. Each round makes the same run longer, so that it is set up once."""
    platform, frames = SOLVENTS[solvent]
    sampling = {
        "temperatures": "300 K",
        ladder: LADDERS[ladder],
        "length": f"{(round_number + 1) * frames} ps",
        "frame_interval": "1 ps",
        "equilibration": "0 ps",
        "minimize": False,
        **{"platform": platform, "workers": 1, "threads": 1},
    }
    before = float(np.load(folder / "checkpoint.npz")["seconds"]) if round_number else 0.0
    xtram_workflows.run({"seed": 1, "sampling": sampling}, folder, molecule=minimised(solvent))
    return ENSEMBLES * frames * FRAME / (float(np.load(folder / "checkpoint.npz")["seconds"]) - before)


def bare(solvent: str, folder: Path, *, plain: bool) -> float:
    platform, frames = SOLVENTS[solvent]
    system = (
        minimised(solvent).system if plain else openmm.XmlSerializer.deserialize((folder / "system.xml").read_text())
    )
    integrator, last = openmm.LangevinMiddleIntegrator(300, 1, 0.002), np.load(folder / "checkpoint.npz")
    system.setDefaultPeriodicBoxVectors(*last["boxes"][0])
    properties = {"Threads": "1"} if platform == "CPU" else {}
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName(platform), properties)
    context.setPositions(last["positions"][0])
    context.setVelocities(last["velocities"][0])
    ladder = json.loads((folder / "run.json").read_text())["plan"]["ladder"]
    for name, value in (
        {} if plain else ladder["hamiltonians"][ladder["hamiltonian_numbers"][last["ensembles"][0, 0]]].items()
    ):
        context.setParameter(name, value)
    integrator.step(5)
    steps, begun = ENSEMBLES * frames * FRAME // 3, time.perf_counter()
    integrator.step(steps)
    return steps / (time.perf_counter() - begun)


def main(solvents: list[str]) -> None:
    os.environ["OPENMM_CPU_THREADS"] = "1"
    rows = []
    for solvent in solvents:
        for ladder in LADDERS:
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch)
                rounds = [
                    (
                        ours(solvent, ladder, folder, number),
                        *(bare(solvent, folder, plain=plain) for plain in (False, True)),
                    )
                    for number in range(ROUNDS[solvent])
                ]
            speed, same, plain = np.max(rounds, axis=0)
            name = f"{ladder.replace('_', ' ').capitalize()}, {solvent} water"
            rows.append((name, f"{100 * speed / same:.0f} %", f"{100 * speed / plain:.0f} %", f"{speed * 0.1728:,.0f}"))
    print_table(("12 ensembles", "Against bare stepping", "Against the plain molecule", "ns/day"), rows)


if __name__ == "__main__":
    main(sys.argv[1:] or list(SOLVENTS))
