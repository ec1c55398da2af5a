"""REMD of alanine dipeptide beside bare OpenMM, openmmtools and OpenMM's own sampler.

Speeds are MD steps a second over all walkers, once set up, in a fresh process. Each is the best of a few rounds that
take turns, since other load can only slow a run down.
"""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

import xtram_workflows
from support.output import in_own_process, measure, print_table
from xtram_systems import alanine_dipeptide

TEMPERATURES = [float(t) for t in np.geomspace(300, 600, 4)]
SWAP, FRAME = 500, {"implicit": 250, "explicit": 50}  # steps
ROUNDS = 2


def ours(solvent: str, cycles: int, **hardware: Any) -> float | None:
    sampling = {
        "temperatures": [f"{t} K" for t in TEMPERATURES],
        "length": f"{cycles * SWAP} steps",
        "swap_interval": f"{SWAP} steps",
        "frame_interval": f"{FRAME[solvent]} steps",
        "equilibration": "0 ps",
        "minimize": False,
    }
    with tempfile.TemporaryDirectory() as folder:
        done = xtram_workflows.run({"seed": 1, "sampling": sampling | hardware}, folder, molecule=start(solvent))
        return done and xtram_workflows.status(done).ns_per_day / 86.4 / 0.002


def start(solvent: str) -> Any:
    """The same minimised structure for everyone."""
    molecule = alanine_dipeptide(solvent)
    molecule.positions[:] = np.load(Path(os.environ["XTRAM_BENCHMARK"]) / f"{solvent}.npy")
    return molecule


def simulation(solvent: str, platform: str, **properties: str) -> Any:
    molecule, integrator = start(solvent), openmm.LangevinMiddleIntegrator(300, 1, 0.002)
    chosen = [] if platform == "default" else [openmm.Platform.getPlatformByName(platform), properties]
    made = app.Simulation(molecule.topology, molecule.system, integrator, *chosen)
    made.context.setPositions(molecule.positions)
    made.context.setVelocitiesToTemperature(300)
    made.integrator.step(5)
    return made


def timed(work: Any, cycles: int) -> float:
    begun = time.perf_counter()
    work()
    return cycles * SWAP * len(TEMPERATURES) / (time.perf_counter() - begun)


def bare(solvent: str, cycles: int, platform: str) -> float:
    made = simulation(solvent, platform, **({"Threads": "1"} if platform == "CPU" else {}))

    def work() -> None:
        for temperature in TEMPERATURES:
            made.integrator.setTemperature(temperature)
            made.context.setVelocitiesToTemperature(temperature)
            made.integrator.step(cycles * SWAP)

    return timed(work, cycles)


def openmm_sampler(solvent: str, cycles: int, platform: str) -> float:
    sampler = app.ReplicaExchangeSampler(
        [{"temperature": t * unit.kelvin} for t in TEMPERATURES], simulation(solvent, platform), SWAP
    )
    with tempfile.TemporaryDirectory() as folder:
        sampler.reporters.append(
            app.ReplicaExchangeReporter(folder, 1, sampler, trajectoryPerReplica=True, energy=True)
        )
        return timed(lambda: sampler.simulate(cycles), cycles)


def openmmtools(solvent: str, cycles: int, platform: str) -> float:
    from openmmtools import cache, mcmc, multistate, states

    molecule = start(solvent)
    move = mcmc.LangevinDynamicsMove(2 * unit.femtosecond, 1 / unit.picosecond, SWAP)
    sampler = multistate.ParallelTemperingSampler(
        mcmc_moves=move, number_of_iterations=cycles, online_analysis_interval=None
    )
    contexts = cache.ContextCache(
        platform=None if platform == "default" else openmm.Platform.getPlatformByName(platform)
    )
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
        return timed(sampler.run, cycles)


CASES = {
    "bare implicit": lambda: bare("implicit", 50, "Reference"),
    "one implicit": lambda: ours("implicit", 50, workers=1),
    "two implicit": lambda: ours("implicit", 100, workers=2),
    "ranks implicit": lambda: ours("implicit", 100),
    "openmm default": lambda: openmm_sampler("implicit", 4, "default"),
    "openmm best": lambda: openmm_sampler("implicit", 40, "Reference"),
    "openmmtools default": lambda: openmmtools("implicit", 4, "default"),
    "openmmtools best": lambda: openmmtools("implicit", 40, "Reference"),
    "bare explicit": lambda: bare("explicit", 1, "CPU"),
    "one explicit": lambda: ours("explicit", 1, workers=1, threads=1),
    "two explicit": lambda: ours("explicit", 1, workers=2),
    "openmm explicit": lambda: openmm_sampler("explicit", 1, "default"),
    "openmmtools explicit": lambda: openmmtools("explicit", 1, "default"),
    "short": lambda: ours("implicit", 25, workers=1),
    "long": lambda: ours("implicit", 250, workers=1),
}


def main(folder: Path) -> None:
    os.environ["XTRAM_BENCHMARK"] = str(folder)
    for solvent, platform in (("implicit", "Reference"), ("explicit", "CPU")):
        np.save(folder / f"{solvent}.npy", alanine_dipeptide(solvent).positions)
        made = simulation(solvent, platform)
        made.context.setPositions(start(solvent).positions)
        made.minimizeEnergy(maxIterations=200)
        np.save(folder / f"{solvent}.npy", made.context.getState(positions=True).getPositions(asNumpy=True)._value)
    launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2"]
    found: dict[str, list[dict[str, float]]] = {name: [] for name in CASES}
    for name in [*CASES, *(name for name in CASES if "implicit" in name)] * ROUNDS:  # the quick ones twice as often
        found[name].append(in_own_process(__file__, name, launcher=launcher if "ranks" in name else ()))
    speed = {name: max(one["result"] for one in rounds) for name, rounds in found.items()}

    def row(label: str, first: str, second: str, *, as_share: bool = False) -> tuple[str, ...]:
        ratio = speed[first] / speed[second]
        rates = " against ".join(f"{speed[name] * 0.002 * 86.4:,.0f}" for name in (first, second))
        return label, f"{100 * ratio:.0f} %" if as_share else f"{ratio:.2f}×", rates

    memory = [min(one["memory"] for one in found[name]) for name in ("long", "short")]
    print_table(
        ("Measure", "Measured", "ns/day"),
        [
            row("One worker against bare stepping, explicit water", "one explicit", "bare explicit", as_share=True),
            row("The same in implicit water", "one implicit", "bare implicit", as_share=True),
            row("Two workers against one, implicit water", "two implicit", "one implicit"),
            row("Two ranks against one worker, implicit water", "ranks implicit", "one implicit"),
            row("Two workers against one, explicit water", "two explicit", "one explicit"),
            *(
                row(f"Implicit water against {peer}, its {kind} platform", "two implicit", f"{peer.lower()} {kind}")
                for kind in ("default", "best")
                for peer in ("openmmtools", "OpenMM")
            ),
            *(
                row(f"Explicit water against {peer}", "two explicit", f"{peer.lower()} explicit")
                for peer in ("openmmtools", "OpenMM")
            ),
            row("Speed of a run ten times as long", "long", "short", as_share=True),
            ("Its memory above the imports", "{:.0f} MB against {:.0f} MB".format(*memory), ""),
        ],
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        xtram_workflows.run, xtram_workflows.status  # noqa: B018  (imported before the memory is measured)
        if (result := measure(CASES[sys.argv[2]]))["result"] is not None:
            print(json.dumps(result))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
