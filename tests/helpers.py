"""Studies, commands and small systems that many tests use."""

import json
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import numpy as np
import openmm
import pytest
from openmm import app

from xtram_systems import Molecule
from xtram_workflows.storage import StoredRun

ROOT = Path(__file__).parents[1]
XTRAM = str(Path(sys.executable).with_name("xtram"))
K = 0.00831446261815324


def alanine(solvent="vacuum", count=3, **sampling):
    usual = {
        "temperatures": {"min": "300 K", "max": "600 K", "count": count},
        "length": "2 ps",
        "swap_interval": "0.2 ps",
        "frame_interval": "0.1 ps",
        "platform": "Reference",
        "workers": 1,
    }
    return {"seed": 1, "system": {"name": "alanine-dipeptide", "solvent": solvent}, "sampling": given(usual | sampling)}


def model(name="double-well", solvent=2, **sampling):
    usual = {
        "temperatures": {"min": "1 kT", "max": "10 kT", "count": 4},
        "length": "10000 steps",
        "swap_interval": "100 steps",
    }
    system = {"name": name} | ({"solvent_particles": solvent} if name == "double-well" else {})
    return {"seed": 1, "system": system, "sampling": given(usual | sampling)}


def given(table):
    return {key: value for key, value in table.items() if value is not None}


def write_study(path, study):
    def text(value):
        return (
            "{" + ", ".join(f"{k} = {text(v)}" for k, v in value.items()) + "}"
            if isinstance(value, dict)
            else json.dumps(value)
        )

    lines = [f"seed = {study['seed']}"]
    for name in ("system", "sampling", "analysis"):
        lines += [f"[{name}]", *(f"{key} = {text(value)}" for key, value in study.get(name, {}).items())]
    path.write_text("\n".join(lines) + "\n")
    return path


def command(*arguments, **options):
    return subprocess.run([XTRAM, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


def one_message(done, status=2):
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    assert done.stderr.count("Error:") == 1
    return done.stderr


def frames_of(folder):
    """(frames, walkers) records."""
    return np.array(StoredRun.open(Path(folder)).frames())


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def particles(count, force=None, box=None, integrator=None):
    """Argon atoms that feel only ``force``, an expression in x, y, z with perhaps a parameter k."""
    system, topology = openmm.System(), app.Topology()
    chain = topology.addChain()
    for _ in range(count):
        system.addParticle(40.0)
        topology.addAtom("Ar", app.element.argon, topology.addResidue("AR", chain))
    if force:
        external = openmm.CustomExternalForce(force)
        external.addGlobalParameter("k", 400.0)
        for index in range(count):
            external.addParticle(index)
        system.addForce(external)
    if box:
        system.setDefaultPeriodicBoxVectors(*np.eye(3) * box)
        periodic = openmm.CustomBondForce("0")
        periodic.setUsesPeriodicBoundaryConditions(True)
        system.addForce(periodic)
    return Molecule(system, topology, np.random.default_rng(0).uniform(0, box or 0.05, (count, 3)), integrator)


def by_ensemble(frames, values):
    """(frames, ensembles), for a run with one walker in each."""
    return np.take_along_axis(values, np.argsort(frames["ensemble"], axis=1), axis=1)


def standard_errors_off(series, exact, blocks=20):
    """How far the mean of each column is from ``exact``, in standard errors from block means."""
    means = np.array([block.mean(axis=0) for block in np.array_split(series, blocks)])
    return np.abs(means.mean(axis=0) - exact) / (means.std(axis=0, ddof=1) / np.sqrt(blocks))


def slope_in_standard_errors(cold, hot, exact):
    """Of the log ratio of two histograms, by logistic regression on blocks."""
    from sklearn.linear_model import LogisticRegression

    blocks = zip(np.array_split(cold, 10), np.array_split(hot, 10), strict=True)
    fits = [
        LogisticRegression(C=1e9).fit(np.r_[a, b][:, None], [0] * len(a) + [1] * len(b)).coef_[0, 0] for a, b in blocks
    ]
    assert np.std(fits) / np.sqrt(10) < 0.1 * exact  # so that a wrong slope would show
    return standard_errors_off(np.array(fits), exact, blocks=10)


def extract(archive, folder):
    """One of our own archives. Python has extraction filters from 3.11.4 on, and from 3.12 warns without one."""
    with tarfile.open(archive) as opened:
        opened.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    return folder


def slow(*values):
    """A case of a parametrised test that runs only with --slow."""
    return pytest.param(*values, marks=pytest.mark.slow)
