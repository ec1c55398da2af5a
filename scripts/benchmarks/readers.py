"""The readers on generated files of a usual size and of ten times that, beside numpy.loadtxt and mdtraj.load."""

from __future__ import annotations

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import mdtraj
import numpy as np

from support.output import in_own_process, measure, print_table
from xtram_systems import deca_alanine
from xtram_workflows import analyze, read
from xtram_workflows.files import read_series
from xtram_workflows.readers import ReaderNotes
from xtram_workflows.readers.amber._log import read_rem_log
from xtram_workflows.readers.gromacs._log import read_exchange_log
from xtram_workflows.readers.lammps._log import read_thermo

USUAL_BYTES, USUAL_FRAMES, WALKERS = 10_000_000, 500, 16
RNG = np.random.default_rng(0)


def gromacs() -> Iterator[str]:
    """Exchanges only. A real log has energies in between, which are skipped faster."""
    ladder = "".join(f" {300 + 5 * slot}.0" for slot in range(WALKERS))
    yield (
        f"\n dt = 0.002\n tinit = 0\n ref-t: 300\nReplica exchange in temperature\n{ladder}\nReplica exchange "
        "interval: 500\n"
    )
    for attempt in range(1, 10**9):
        swaps = "".join(
            f" {'x' if slot and (slot + attempt) % 2 and luck < 0.3 else ' '} {slot:2d}"
            for slot, luck in enumerate(RNG.random(WALKERS))
        )
        yield (
            f"Replica exchange at step {500 * attempt} time {attempt}.00000\nRepl 0 <-> 1  dE_term = -3.100e-01 "
            f"(kT)\nRepl ex{swaps[2:]}\nRepl pr{'   .31    ' * 8}\n\n"
        )


def amber(energy: float = -4100.25) -> Iterator[str]:
    rows = "".join(
        f"{k + 1:2d}{-1:10.2f}{301.5:10.2f}{energy:10.2f}{300 + k:10.2f}{300 + k:10.2f}{0.3:10.2f}{-1:8d}\n"
        for k in range(WALKERS)
    )
    return (f"# exchange {number:8d}\n{rows}" for number in range(1, 10**9))


def columns(header: str, row: str) -> Iterator[str]:
    yield header
    yield from (row.format(step, step % WALKERS, step % 7, -4000 - step % 977 / 7) for step in range(10**9))


LOGS: dict[str, tuple[Callable[[], Iterator[str]], Callable[[Path], object]]] = {
    "numpy.loadtxt": (lambda: columns("", "{0} {1} {2} {3:.4f}\n"), np.loadtxt),
    "GROMACS log": (gromacs, lambda path: read_exchange_log(path, ReaderNotes())),
    "Amber rem.log": (amber, lambda path: read_rem_log(path, ReaderNotes())),
    "Amber rem.log, touching fields": (lambda: amber(-141000.25), lambda path: read_rem_log(path, ReaderNotes())),
    "LAMMPS log": (
        lambda: columns("Step Temp Press PotEng\n", "{0:8d} {1:12d} {2:12d} {3:12.4f}\n"),
        lambda path: read_thermo(path, ReaderNotes()),
    ),
    "COLVAR": (
        lambda: columns("#! FIELDS time a b c\n", " {0}.000000 {1}.000000 {2}.000000 {3:.6f}\n"),
        lambda path: read_series(path, ReaderNotes()),
    ),
    "CSV table": (
        lambda: columns("time,walker,state,energy (kJ/mol),temperature\n", "{0},{1},{2},{3:.4f},30{1}.5\n"),
        read,
    ),
}
QUESTIONS = {"observe": "rg,helicity,j_coupling", "surface": "rmsd,rg", "features": "distances"}
TRAJECTORIES: dict[str, Callable[[Path], object]] = {
    "mdtraj.load": lambda path: mdtraj.load(path, top=path.with_suffix(".pdb")),
    "xtram, to populations": lambda path: analyze(path, states="basins", selection="resid 5"),
    "xtram, all questions": lambda path: analyze(
        path, **QUESTIONS, reference=path.with_suffix(".pdb"), out=path.with_suffix("")
    ),
    "xtram again, from the cache": lambda path: analyze(path, states="basins", selection="resid 5"),
}


def write_log(path: Path, records: Iterator[str], size: int) -> None:
    with path.open("w") as file:
        while size > 0:
            size -= file.write(next(records))


def write_trajectory(path: Path, frames: int) -> None:
    molecule = deca_alanine("explicit")
    mdtraj.Trajectory(molecule.positions, mdtraj.Topology.from_openmm(molecule.topology)).save_pdb(
        str(path.with_suffix(".pdb"))
    )
    with mdtraj.open(str(path), "w") as file:
        for start in range(0, frames, 100):
            file.write(
                molecule.positions + RNG.normal(0, 0.01, (100, *molecule.positions.shape)), time=start + np.arange(100)
            )


def write_windows(folder: Path) -> Path:
    """25 × 25 of 1000 frames, on a flat surface."""
    lines = []
    for x, y in product(np.linspace(-3, 3, 25), repeat=2):
        lines.append(f"w{len(lines)}.dat {x} {y} 100 100\n")
        np.savetxt(
            folder / lines[-1].split()[0],
            np.column_stack([np.arange(1000), RNG.normal((x, y), 0.158, (1000, 2))]),
            "%.4f",
        )
    (folder / "metadata.txt").write_text("".join(lines))
    return folder / "metadata.txt"


def windows(path: Path) -> object:
    return analyze(path, temperature="300 K", energy_unit="kJ/mol").to_dict()


def main(folder: Path) -> None:
    os.environ["XDG_CACHE_HOME"] = str(folder)
    found: dict[str, list[dict[str, float]]] = {name: [] for name in LOGS | TRAJECTORIES}
    for scale in (1, 10):
        for name, (records, _) in LOGS.items():
            write_log(folder / "log", records(), scale * USUAL_BYTES)
            found[name].append(in_own_process(__file__, name, folder / "log"))
        write_trajectory(folder / "frames.xtc", scale * USUAL_FRAMES)
        for name in TRAJECTORIES:
            found[name].append(in_own_process(__file__, name, folder / "frames.xtc"))

    def sizes(name: str) -> list[str]:
        return [f"{one['seconds']:.2f} s, {one['memory']:.0f} MB" for one in found[name]]

    rates = {name: 10 * USUAL_BYTES / 1e6 / found[name][1]["seconds"] for name in LOGS}
    rows = [
        (name, *sizes(name), f"{rate:.0f}", f"{rate / rates['numpy.loadtxt']:.2f}×") for name, rate in rates.items()
    ]
    print_table(("Text", "10 MB", "100 MB", "MB/s", "Against loadtxt"), rows)
    print_table(
        ("XTC of 7939 atoms", f"{USUAL_FRAMES} frames", f"{10 * USUAL_FRAMES} frames"),
        [(name, *sizes(name)) for name in TRAJECTORIES],
    )
    many = in_own_process(__file__, "windows", write_windows(folder))
    print(f"625 windows of 1000 frames, to a verdict: {many['seconds']:.0f} s, {many['memory']:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        import resource

        work = LOGS[sys.argv[2]][1] if sys.argv[2] in LOGS else TRAJECTORIES.get(sys.argv[2], windows)
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        result = measure(lambda: work(Path(sys.argv[3])) is None)
        # Trajectories are decoded in child processes, which start out as large as this one was.
        children = (resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss - before) / 1000
        print(json.dumps(result | {"memory": max(result["memory"], children)}))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
