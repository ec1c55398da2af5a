"""The manual's recipes work as written, in a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import mdtraj
import numpy as np
import pytest

from helpers import ROOT, alanine, model
from xtram_systems import DoubleWell
from xtram_workflows.sampling import Ladder

RECIPES = re.findall(r"```python\n(# (\S+\.py)\n.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)
PROGRAM = """
import xtram_workflows as x
for length, platform in [("1 ps", "Reference"), ("2 ps", "batched")]:
    study["sampling"] |= {"length": length, "platform": platform}
    x.run(study, "run")
print(*x.analyze("run", states="grid", observe="bend").coordinate("bend")[1])
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    for package in ("xtram", "workflows/xtram_workflows"):
        shutil.copytree(ROOT / package, folder / Path(package).name)
    for text, name in RECIPES:
        (folder / name).write_text(text)
        with (folder / name).with_name("__init__.py").open("a") as listing:
            listing.write(f"import {name.removesuffix('.py').replace('/', '.')}\n" * ("biases" not in name))
    schema = folder / "xtram_workflows/study/_schema.py"
    schema.write_text(schema.read_text().replace("    starts: ", "    wall: Position | None = None\n    starts: "))
    return folder


def output_of(program, folder):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_protocol_a_check_a_reader_and_a_source(extended):
    np.savetxt(extended / "angles.txt", [-60, 60, 60, 60] * 20, header="dihedrals")
    program = f"""
import json, xtram_workflows as x
run = x.Study(**{model(protocol="barker", length="400000 steps", swap_interval=None)}).run("well")
glycines = x.check({{"system": {{"glycines": 3}}, "sampling": {{"temperatures": 300, "length": "1 ns"}}}})["sequence"]
angles = x.analyze("angles.txt", define="plus: chi > 0").to_dict()
print(json.dumps([run.status().acceptance, run.analyze().intervals[0].tolist(), str(run.analyze()), glycines, angles]))
"""
    acceptance, (low, high), text, glycines, angles = json.loads(output_of(program, extended))
    assert all(0.1 < one < 0.5 for one in acceptance) and "Barker's rule" in text and len(RECIPES) == 6
    assert abs(DoubleWell().populations(1)[0] - (low + high) / 2) < high - low < 0.05
    assert glycines == ["GLY"] * 3 and angles["estimates"]["counting"]["populations"] == [0.75, 0.25]
    assert "short" in [finding["code"] for finding in angles["verdict"]["findings"]]


def test_an_umbrella_on_an_angle_behind_a_wall_runs_on_both_engines(extended):
    umbrella = {"angle": "bend", "centers": ["80 deg", "100 deg"], "force_constant": "3000 kJ/mol/rad^2"}
    study = alanine(temperatures="300 K", umbrella=umbrella, wall="0.3 nm", protocol="none", swap_interval=None)
    study["sampling"]["equilibration"] = "2 ps"
    study["coordinates"] = {"bend": {"angle": ["resid 0 and name C", "name CA and resid 1", "resid 2 and name N"]}}
    printed = output_of(f"study = {study}\n{PROGRAM}", extended)
    path = mdtraj.load(extended / "run/walker-001.trr", top=extended / "run/topology.pdb")
    atoms = [path.topology.select(text)[0] for text in study["coordinates"]["bend"]["angle"]]
    angles = np.degrees(mdtraj.compute_angles(path, [atoms])[:, 0])
    assert np.array(printed.split(), float) == pytest.approx(angles, abs=0.01) and abs(angles.mean() - 100) < 8
    methyls = path.topology.select("name CH3 or (resid 2 and name C)")
    assert mdtraj.compute_distances(path, [methyls]).max() < 0.5  # unhindered, they are 0.5 to 0.7 nm apart
    records = np.fromfile(extended / "run/frames.bin", Ladder([300.0], hamiltonians=[{}] * 3).frame_dtype()).reshape(
        20, 2
    )
    bias = records["potential"][:, 1, 2] - records["potential"][:, 1, 0]
    assert bias == pytest.approx(1500 * np.radians(angles - 100) ** 2, abs=0.01)
