"""Runs GROMACS, LAMMPS, openmmtools and OpenMM's sampler, and packs their output into tests/readers/fixtures.

Needs gmx, gmx_mpi, lmp and mpirun (Debian: gromacs, lammps) and the "peers" extra. In every run each walker starts in
another place and frames are close in time, so the tests can tell from the coordinates alone who is who.
"""

from __future__ import annotations

import argparse
import io
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit

from xtram_systems import alanine_dipeptide

FIXTURES = Path(__file__).parents[1] / "tests/readers/fixtures"
TEMPERATURES = (300.0, 312.25, 325.0, 338.0)
PLACES = np.array([[0.0, 0.0, 0.0], [1.0, 1.0, 0.0], [1.0, 0.0, 1.0], [0.0, 1.0, 1.0]])  # nm
MPIRUN = ["/usr/bin/mpirun", "--oversubscribe", *["--allow-run-as-root"] * (os.geteuid() == 0), "-n", "4"]
ABOUT_THIS_MACHINE = re.compile(
    rb"(?m)^(Executable|Data prefix|Working dir|Host|Process ID|Hardware detected on host).*\n"
)


def call(folder: Path, *command: object, answer: str = "") -> None:
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PATH": os.defpath}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, input=answer, text=True, capture_output=True, env=environment, timeout=600
    )
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stdout[-1500:]}\n{done.stderr[-1500:]}")


def write_pdb(path: Path) -> None:
    molecule = alanine_dipeptide("vacuum")
    with path.open("w") as file:
        app.PDBFile.writeFile(molecule.topology, 10 * molecule.positions, file)


def gromacs(folder: Path, *, water: bool = False, options: tuple[str, ...] = (), restart: str = "") -> None:
    """Folders are named against the order of the temperatures, and hold a minimisation and a backup too."""
    work = folder / "work"
    work.mkdir()
    write_pdb(work / "in.pdb")
    text = (work / "in.pdb").read_text().replace(" C   NME", " CH3 NME").replace("HETATM", "ATOM  ")
    (work / "in.pdb").write_text(text)
    call(work, "gmx", "pdb2gmx", "-f", "in.pdb", "-ff", "amber96", "-water", "tip3p", "-ignh", "-o", "dry.gro")
    call(work, "gmx", "editconf", "-f", "dry.gro", "-box", 2.1, "-center", 0, 0, 0, "-o", "start.gro")
    if water:
        call(work, "gmx", "solvate", "-cp", "start.gro", "-p", "topol.top", "-o", "start.gro")
    common = "rcoulomb = 0.8\nrvdw = 0.8\ncoulombtype = reaction-field\nconstraints = h-bonds\n"
    names = ["T400", "T310", "T305", "T300"]
    for name, temperature, place in zip(names, TEMPERATURES, PLACES, strict=True):
        here = folder / name
        here.mkdir()
        temperature = 300 + (temperature - 300) / 4 if water else temperature
        (work / "em.mdp").write_text(common + "integrator = steep\nnsteps = 100\nnstlog = 0\nnstenergy = 100\n")
        (work / "md.mdp").write_text(
            f"{common}integrator = sd\ndt = 0.002\nnsteps = 1000\ntc-grps = System\ntau-t = 0.5\nref-t = "
            f"{temperature}\n"
            f"gen-vel = yes\ngen-temp = {temperature}\ncomm-mode = none\nnstlist = 5\nnstlog = 0\nnstcalcenergy = 5\n"
            "nstenergy = 10\nnstxout-compressed = 50\ncompressed-x-grps = Protein\n"
            + "pcoupl = c-rescale\nref-p = 50\ntau-p = 2\nnstpcouple = 5\ncompressibility = 4.5e-5\n"
            * water
        )
        call(work, "gmx", "editconf", "-f", "start.gro", "-translate", *place, "-o", "moved.gro")
        call(work, "gmx", "grompp", "-f", "em.mdp", "-c", "moved.gro", "-o", here / "em.tpr", "-maxwarn", 3)
        call(here, "gmx", "mdrun", "-deffnm", "em", "-nt", 1)
        call(work, "gmx", "grompp", "-f", "md.mdp", "-c", here / "em.gro", "-o", here / "md.tpr", "-maxwarn", 3)
    mdrun = [*MPIRUN, "gmx_mpi", "mdrun", "-multidir", *names, "-deffnm", "md", "-replex", 5, "-reseed", 7, *options]
    if not restart:
        call(folder, *mdrun, "-nsteps", 100)  # which the real run turns into #md.log.1#
        call(folder, *mdrun)
    else:
        call(folder, *mdrun, "-nsteps", 400)
        for name in names:
            shutil.copy(folder / name / "md.cpt", folder / name / "kept.cpt")
        # Go on, lose that checkpoint as in a crash, and go on again from the earlier one.
        call(folder, *mdrun, "-cpi", "md.cpt", "-nsteps", 300)
        call(folder, *mdrun, "-cpi", "kept.cpt", restart)
    shutil.rmtree(work)
    for path in folder.glob("*/*"):
        wanted = path.name in ("em.log", "em.edr", "#md.log.1#", "#md.edr.1#") or (
            path.name == "em.gro" and path.parent.name == names[0]
        )
        if not wanted and not (path.name.startswith("md.") and path.suffix in (".log", ".edr", ".xtc")):
            path.unlink()
    if water:  # the same energies as text, for one test to use instead
        for name in names:
            call(folder / name, "gmx", "energy", "-f", "md.edr", "-o", "energy.xvg", answer="Potential\nVolume\n\n")


def lammps(folder: Path, *, units: str) -> None:
    """A small Lennard-Jones crystal, under temper or temper/npt. The temperatures are not sorted."""
    lj = units == "lj"
    sigma, epsilon, temperatures = (1.0, 1.0, "0.5 0.58 0.54 0.62") if lj else (3.4, 0.238, "50 58 54 62")
    (folder / "in.temper").write_text(f"""
variable t world {temperatures}
variable w world 0 1 2 3
units {units}
lattice fcc {1.0 if lj else 5.35}
region box block 0 2 0 2 0 2
create_box 1 box
create_atoms 1 box
displace_atoms all move $(v_w*0.5) 0 0
mass 1 {1.0 if lj else 39.9}
pair_style lj/cut {1.5 * sigma}
pair_coeff 1 1 {epsilon} {sigma}
velocity all create $t $(v_w+1) mom yes
timestep {0.005 if lj else 8}
fix bath all {"nvt temp $t $t 0.5" if lj else "npt temp $t $t 800 iso 200 200 8000"}
{"" if lj else "thermo_style custom step temp pe vol"}
thermo 20
run 200
dump out all custom 60 dump.$w.lammpstrj id type xu yu zu
{"temper 1800 30 $t bath 0 58" if lj else "temper/npt 1800 30 $t bath 0 58 200"}
""")
    call(folder, *MPIRUN, "lmp", "-partition", "4x1", "-in", "in.temper")


def _walkers() -> tuple[object, list[np.ndarray]]:
    molecule = alanine_dipeptide("vacuum", bias=None)
    return molecule, [molecule.positions + 3 * place for place in PLACES]


def openmmtools(folder: Path) -> None:
    from openmmtools import cache, mcmc, multistate, states

    molecule, starts = _walkers()
    write_pdb(folder / "structure.pdb")
    move = mcmc.LangevinDynamicsMove(timestep=2 * unit.femtosecond, n_steps=25)
    sampler = multistate.ParallelTemperingSampler(
        mcmc_moves=move, number_of_iterations=30, online_analysis_interval=None
    )
    reference = cache.ContextCache(platform=openmm.Platform.getPlatformByName("Reference"))
    sampler.energy_context_cache = sampler.sampler_context_cache = reference
    sampler.create(
        states.ThermodynamicState(molecule.system, 300 * unit.kelvin),
        [states.SamplerState(start * unit.nanometer) for start in starts],
        multistate.MultiStateReporter(str(folder / "remd.nc"), checkpoint_interval=2),
        min_temperature=300 * unit.kelvin,
        max_temperature=400 * unit.kelvin,
        n_temperatures=4,
    )
    sampler.run()
    del sampler


def openmm_sampler(folder: Path) -> None:
    """The same run is reported twice: as XTC by temperature, and as DCD by walker."""
    molecule, starts = _walkers()
    write_pdb(folder / "structure.pdb")
    integrator = openmm.LangevinMiddleIntegrator(300, 1, 0.002)
    simulation = app.Simulation(
        molecule.topology, molecule.system, integrator, openmm.Platform.getPlatformByName("Reference")
    )
    simulation.context.setPositions(starts[0])
    sampler = app.ReplicaExchangeSampler([{"temperature": t * unit.kelvin} for t in TEMPERATURES], simulation, 25)
    for number, start in enumerate(starts):
        simulation.context.setPositions(start)
        simulation.context.setVelocitiesToTemperature(TEMPERATURES[number])
        sampler.replicaConformation[number] = simulation.context.getState(
            positions=True, velocities=True, parameters=True
        )
    for name, by_state, kind in (("by-state", True, "xtc"), ("by-replica", False, "dcd")):
        options = {"trajectoryPerState": by_state, "trajectoryPerReplica": not by_state, "trajectoryFormat": kind}
        sampler.reporters.append(
            app.ReplicaExchangeReporter(str(folder / name), 1, sampler, energy=True, checkpoints=False, **options)
        )
    sampler.simulate(30)
    sampler.reporters.clear()


MAKERS = {
    "gromacs-nvt": gromacs,
    "gromacs-npt": lambda folder: gromacs(folder, water=True),
    "gromacs-nex": lambda folder: gromacs(folder, options=("-nex", "20")),
    "gromacs-parts": lambda folder: gromacs(folder, restart="-noappend"),
    "gromacs-appended": lambda folder: gromacs(folder, restart="-append"),
    "lammps-lj": lambda folder: lammps(folder, units="lj"),
    "lammps-npt": lambda folder: lammps(folder, units="real"),
    "openmmtools": openmmtools,
    "openmm": openmm_sampler,
}


def pack(folder: Path, name: str) -> None:
    with tarfile.open(FIXTURES / f"{name}.tar.xz", "w:xz") as archive:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            content = path.read_bytes()
            if re.search(r"\.log|\.xvg", path.name):
                content = re.sub(
                    rb"(?m)^# (Executable|Data prefix|Working dir).*\n", b"", ABOUT_THIS_MACHINE.sub(b"", content)
                )
            entry = tarfile.TarInfo(str(path.relative_to(folder)))
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(MAKERS), help=f"of {', '.join(MAKERS)}")
    FIXTURES.mkdir(parents=True, exist_ok=True)
    for name in parser.parse_args().names:
        with tempfile.TemporaryDirectory() as scratch:
            MAKERS[name](Path(scratch))
            pack(Path(scratch), name)
        print(f"Made {name}", flush=True)
