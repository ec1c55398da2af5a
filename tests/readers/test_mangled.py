"""A damaged file gives a result or a clear error."""

import os
import subprocess
import sys

import numpy as np
import pytest

from engines import OPENMM_LADDER, unpack, write_amber, write_table, write_umbrella
from helpers import slow
from toy import arrays
from xtram import InputError
from xtram_workflows import analyze, read

ROUNDS = int(os.environ.get("XTRAM_MANGLE_ROUNDS", "14"))
WORDS = [
    b"nan",
    b"inf",
    b"-",
    b"1e999",
    b"99999999999999999999",
    b"0",
    b"-1",
    b"\n",
    b"\0",
    b"x",
    b"\xff\xfe",
    b'"',
    b",",
]


def mangle(content, rng):
    start = int(rng.integers(len(content)))
    stop = start + int(rng.integers(1, 200))
    lines = content.split(b"\n")
    line = int(rng.integers(len(lines)))
    words = lines[line].replace(b",", b" , ").split() or [b""]
    words[rng.integers(len(words))] = WORDS[rng.integers(len(WORDS))]
    return [
        content[:start],
        content[:start] + content[stop:],
        content[:start] + rng.bytes(4) + content[start + 4 :],
        content[:stop] + content[start:],
        b"\n".join(lines[:line] + lines[line + 1 :]),
        b"\n".join([*lines[:line], b" ".join(words), *lines[line + 1 :]]),
        content[: int(rng.integers(3))],
    ][rng.integers(7)]


def prepare(name, folder, alanine_run):
    """The path to analyse, and its options."""
    run = arrays(frames=60)
    if name == "amber":
        return write_amber(folder, read(alanine_run)), {}
    if name == "table":
        return write_table(folder / "data.csv", run), {}
    if name == "npz":
        np.savez(folder / "data.npz", states=run.states, ensembles=run.ensembles, reduced_energies=run.reduced)
    elif name == "pytram":
        for walker in range(4):
            np.savetxt(
                folder / f"traj{walker}.dat",
                np.column_stack([run.states[walker], run.ensembles[walker], run.reduced[walker]]),
                "%g",
            )
    elif name in ("colvar", "xvg"):
        return write_umbrella(folder, name, 30), {"temperature": "300K", "energy_unit": "kJ/mol"}
    elif name == "openmm":
        return unpack(name, folder) / "by-state", {"temperatures": OPENMM_LADDER}
    else:
        unpack(name, folder)
    return folder, {"selection": "index 0 to 4", "clusters": 2} if "lammps" in name else {}


@pytest.mark.parametrize(
    "name",
    [
        "gromacs-parts",
        slow("gromacs-nex"),
        slow("lammps-lj"),
        "lammps-npt",
        "openmmtools",
        slow("openmm"),
        "amber",
        "table",
        "npz",
        "pytram",
        "colvar",
        "xvg",
    ],
)
def test_mangled_files(tmp_path, name, alanine_run):
    path, options = prepare(name, tmp_path, alanine_run)
    assert analyze(path, **options).populations.sum() == pytest.approx(1)
    files = sorted(
        one
        for one in tmp_path.rglob("*")
        if one.is_file()
        and not one.name.startswith(("#", "em.log", "em.edr", "screen"))
        and "by-replica" not in one.parts
    )
    kinds = sorted({one.name.rstrip("0123456789").translate(str.maketrans("", "", "0123456789")) for one in files})
    for seed in range(ROUNDS):
        rng = np.random.default_rng([seed, len(name)])
        same_kind = [
            one for one in files if one.name.translate(str.maketrans("", "", "0123456789")) == kinds[seed % len(kinds)]
        ]
        victim = same_kind[rng.integers(len(same_kind))]
        content = victim.read_bytes()
        victim.write_bytes(mangle(content, rng))
        try:
            assert sum(analyze(path, **options).to_dict()["estimates"]["xtram"]["populations"]) == pytest.approx(1)
        except InputError as error:
            assert 15 < len(str(error)) < 1000
        victim.write_bytes(content)


def test_a_reader_runs_after_this_process_has_used_openmp():
    script = (
        "import mdtraj, numpy, pathlib; from xtram_workflows.files import guarded\n"
        "frames = mdtraj.Trajectory(numpy.random.default_rng(0).random((200, 50, 3)), None)\n"
        "fit = lambda: mdtraj.rmsd(frames, frames)\n"
        "assert numpy.allclose(fit(), guarded(pathlib.Path(mdtraj.__file__), fit), atol=0.01)"
    )
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"OMP_NUM_THREADS": "2"}, timeout=30, check=True)
