"""Whole REMD runs on the batched engine, beside the same on OpenMM's contexts, bare stepping and other programs.

A speed is in ns a second, summed over the walkers. Each case runs in a fresh process, and each figure is the best of a
few rounds that take turns, since other load can only slow a run down. Give names of molecules to measure only those.
"""

from __future__ import annotations

import json
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

import xtram_workflows
from support.output import in_own_process, print_table
from xtram_systems import Molecule, alanine_dipeptide
from xtram_workflows.sampling import Ladder, Walkers
from xtram_workflows.sampling.engines import OpenMMEngine
from xtram_workflows.sampling.engines.batched import BatchedEngine, lanes_here

EXPLICIT = "Explicit water"
# name -> (sequence, cycles of the batched engine, cycles of OpenMM's contexts), for runs of 10 to 20 s
MOLECULES = {
    "Ace-Ala-Nme": ("ACE-ALA-NME", 6000, 100),
    "Chignolin": ("GYDPETGTWG", 250, 6),
    "Trp-cage": ("NLYIQWLKDGGPSSGRPPPS", 60, 2),
    EXPLICIT: ("", 0, 2),
}
TEMPERATURES = [float(t) for t in np.geomspace(300, 400, 4)]
TIMESTEP, SWAP, FRAME = 0.004, 250, 125  # ps, steps and steps
ROUNDS = 2


def molecule_of(name: str) -> Molecule:
    """The same minimised structure for everyone."""
    folder = Path(os.environ["XTRAM_BENCHMARK"]) / name
    system = openmm.XmlSerializer.deserialize((folder / "system.xml").read_text())
    topology = alanine_dipeptide("explicit").topology if name == EXPLICIT else None
    with np.load(folder / "checkpoint.npz") as saved:
        positions = saved["positions"][0]
    return Molecule(system, topology or app.PDBFile(str(folder / "topology.pdb")).topology, positions)


def prepare(name: str, folder: Path) -> None:
    source = (
        {"name": "alanine-dipeptide", "solvent": "explicit"} if name == EXPLICIT else {"sequence": MOLECULES[name][0]}
    )
    sampling = {"protocol": "none", "temperatures": "300 K", "timestep": "4 fs", "length": "1 ps"}
    sampling |= {"density_equilibration": "0 ps"}
    xtram_workflows.run({"seed": 1, "system": source | {"hydrogen_mass": "3 amu"}, "sampling": sampling}, folder / name)


def ours(name: str, platform: str, workers: int | None) -> float | None:
    """From the first step to the last commit, with swaps, files and audits."""
    sampling = {
        "temperatures": [f"{t} K" for t in TEMPERATURES],
        "timestep": f"{TIMESTEP} ps",
        "length": f"{MOLECULES[name][1 if platform == 'batched' else 2] * SWAP} steps",
        "swap_interval": f"{SWAP} steps",
        "frame_interval": f"{FRAME} steps",
        "equilibration": "0 ps",
        "minimize": False,
        "repeats": "auto",
        "platform": platform,
        "threads": 1,
    } | ({"workers": workers} if workers else {})
    with tempfile.TemporaryDirectory() as folder:
        done = xtram_workflows.run({"seed": 1, "sampling": sampling}, folder, molecule=molecule_of(name))
        return done and xtram_workflows.status(done).ns_per_day / 86400


def timed(work: Callable[[], object], walker_steps: int) -> float:
    begun = time.perf_counter()
    work()
    return walker_steps * TIMESTEP / 1000 / (time.perf_counter() - begun)


def kernel(name: str) -> float:
    """One call of the batched engine, which measures nothing on the way."""
    molecule, lanes, steps = molecule_of(name), lanes_here(), MOLECULES[name][1] * SWAP // 2
    texts = map(openmm.XmlSerializer.serialize, (molecule.system, openmm.LangevinMiddleIntegrator(300, 1, TIMESTEP)))
    positions, ensembles = np.array([molecule.positions] * lanes), np.arange(lanes) % len(TEMPERATURES)
    walkers = Walkers(positions, 0 * positions, np.zeros((lanes, 3, 3)), np.full(lanes, 300.0))
    engine = BatchedEngine(OpenMMEngine(*texts, False, [], []), lanes)
    propagator = engine.build(Ladder(TEMPERATURES), walkers, np.random.SeedSequence(1), 0)
    propagator.advance(ensembles, 1, [False])
    return timed(lambda: propagator.advance(ensembles, steps, [False]), steps * lanes)


def simulation(name: str, platform: str) -> Any:
    molecule, integrator = molecule_of(name), openmm.LangevinMiddleIntegrator(300, 1, TIMESTEP)
    made = app.Simulation(molecule.topology, molecule.system, integrator, openmm.Platform.getPlatformByName(platform))
    made.context.setPositions(molecule.positions)
    made.context.setVelocitiesToTemperature(300)
    made.integrator.step(5)
    return made


def bare(name: str, platform: str) -> float:
    made, steps = simulation(name, platform), MOLECULES[name][2] * SWAP * len(TEMPERATURES)
    return timed(lambda: made.integrator.step(steps), steps)


def openmm_sampler(name: str, platform: str) -> float:
    states, cycles = [{"temperature": t * unit.kelvin} for t in TEMPERATURES], MOLECULES[name][2]
    sampler = app.ReplicaExchangeSampler(states, simulation(name, platform), SWAP)
    with tempfile.TemporaryDirectory() as folder:
        sampler.reporters.append(
            app.ReplicaExchangeReporter(folder, 1, sampler, trajectoryPerReplica=True, energy=True)
        )
        return timed(lambda: sampler.simulate(cycles), cycles * SWAP * len(TEMPERATURES))


def openmmtools(name: str, platform: str) -> float:
    from openmmtools import cache, mcmc, multistate, states

    molecule, cycles = molecule_of(name), MOLECULES[name][2]
    move = mcmc.LangevinDynamicsMove(TIMESTEP * unit.picosecond, 1 / unit.picosecond, SWAP)
    sampler = multistate.ParallelTemperingSampler(
        mcmc_moves=move, number_of_iterations=cycles, online_analysis_interval=None
    )
    contexts = cache.ContextCache(platform=openmm.Platform.getPlatformByName(platform))
    sampler.energy_context_cache = sampler.sampler_context_cache = contexts
    with tempfile.TemporaryDirectory() as folder:
        sampler.create(
            states.ThermodynamicState(molecule.system, 300 * unit.kelvin),
            states.SamplerState(
                molecule.positions * unit.nanometer, box_vectors=molecule.system.getDefaultPeriodicBoxVectors()
            ),
            multistate.MultiStateReporter(f"{folder}/remd.nc"),
            min_temperature=TEMPERATURES[0] * unit.kelvin,
            max_temperature=TEMPERATURES[-1] * unit.kelvin,
            n_temperatures=len(TEMPERATURES),
        )
        return timed(sampler.run, cycles * SWAP * len(TEMPERATURES))


def cases_of(name: str) -> dict[str, Callable[[], float | None]]:
    """OpenMM's best platform on one core is Reference for the dipeptide, and CPU for the others."""
    best = "Reference" if name == "Ace-Ala-Nme" else "CPU"
    cases = {"contexts": partial(ours, name, best, 1), "openmmtools": partial(openmmtools, name, best)}
    if name == EXPLICIT:
        others = {"bare": partial(bare, name, best), "sampler": partial(openmm_sampler, name, best)}
        return cases | others | {"two": partial(ours, name, best, 2)}
    workers = {"one": 1, "two": 2} | ({"ranks": None} if name == "Ace-Ala-Nme" else {})
    batched = {case: partial(ours, name, "batched", count) for case, count in workers.items()}
    return cases | {"kernel": partial(kernel, name)} | batched


def main(names: list[str], folder: Path) -> None:
    os.environ |= {"XTRAM_BENCHMARK": str(folder), "OPENMM_CPU_THREADS": "1"}
    mpi = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2"]
    rows = []
    for name in names:
        prepare(name, folder)
        found: dict[str, list[list[float]]] = {case: [] for case in cases_of(name)}
        for case in [*found] * ROUNDS:
            found[case].append(in_own_process(__file__, name, case, launcher=mpi if case == "ranks" else ()))
        speed = {case: max(speed for speed, _ in rounds) for case, rounds in found.items()}
        if name == EXPLICIT:
            print_explicit(speed)
            continue
        two = " and ".join(f"{speed[case] / speed['one']:.2f}×" for case in ("two", "ranks") if case in speed)
        peers = [f"{speed['one'] / speed[peer]:.0f}× ({speed[peer]:.2g})" for peer in ("contexts", "openmmtools")]
        memory = max(memory for _, memory in found["one"])
        rows.append(
            (name, f"{speed['one']:.3g}", *peers, f"{speed['one'] / speed['kernel']:.0%}", two, f"{memory:.0f} MB")
        )
    header = "ns for each core-second", "Against OpenMM's contexts", "Against openmmtools", "Of the bare kernel"
    print_table((f"{lanes_here()} lanes", *header, "Two workers, and ranks", "Memory"), rows)


def print_explicit(speed: dict[str, float]) -> None:
    comparisons = {
        "One worker against bare stepping": ("contexts", "bare"),
        "One worker against openmmtools": ("contexts", "openmmtools"),
        "One worker against OpenMM's `ReplicaExchangeSampler`": ("contexts", "sampler"),
        "Two workers against one": ("two", "contexts"),
    }
    rows = [
        (label, f"{speed[one] / speed[other]:.2f}×", f"{speed[one] * 86400:.0f} against {speed[other] * 86400:.0f}")
        for label, (one, other) in comparisons.items()
    ]
    print_table((EXPLICIT, "Ratio", "ns/day"), rows)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        if (result := cases_of(sys.argv[2])[sys.argv[3]]()) is not None:
            print(json.dumps([result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(sys.argv[1:] or list(MOLECULES), Path(scratch))
