"""The manual's recipes for a collective variable and a bias work as written, in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys

import mdtraj
import numpy as np
import pytest

from helpers import ROOT, alanine
from xtram_workflows.sampling import Ladder

RECIPES = re.findall(r"```python\n(# (\S+\.py)\n.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)
PROGRAM = """
import xtram_workflows as x
for length, platform in [("1 ps", "Reference"), ("2 ps", "batched")]:
    study["sampling"] |= {"length": length, "platform": platform}
    x.run(study, "run")
print(*x.analyze("run", states="grid", observe="bend").coordinate("bend")[1])
"""


@pytest.fixture
def extended(tmp_path):
    package = shutil.copytree(ROOT / "workflows/xtram_workflows", tmp_path / "xtram_workflows")
    for text, name in RECIPES:
        (package / name).write_text(text)
        with (package / name).with_name("__init__.py").open("a") as listing:
            listing.write(f"import xtram_workflows.{name.removesuffix('.py').replace('/', '.')}\n")
    schema = package / "study/_schema.py"
    schema.write_text(schema.read_text().replace("    starts: ", "    wall: Length | None = None\n    starts: "))
    return tmp_path


def test_an_umbrella_on_an_angle_behind_a_wall_runs_on_both_engines(extended):
    umbrella = {"angle": "bend", "centers": ["80 deg", "100 deg"], "force_constant": "3000 kJ/mol/rad^2"}
    study = alanine(temperatures="300 K", umbrella=umbrella, wall="0.3 nm", protocol="none", swap_interval=None)
    study["sampling"]["equilibration"] = "2 ps"
    study["coordinates"] = {"bend": {"angle": ["resid 0 and name C", "name CA and resid 1", "resid 2 and name N"]}}
    done = subprocess.run(
        [sys.executable, "-c", f"study = {study}\n{PROGRAM}"],
        cwd=extended,
        env=os.environ | {"PYTHONPATH": str(extended)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and len(RECIPES) == 2, done.stderr
    path = mdtraj.load(extended / "run/walker-001.trr", top=extended / "run/topology.pdb")
    atoms = [path.topology.select(text)[0] for text in study["coordinates"]["bend"]["angle"]]
    angles = np.degrees(mdtraj.compute_angles(path, [atoms])[:, 0])
    assert np.array(done.stdout.split(), float) == pytest.approx(angles, abs=0.01) and abs(angles.mean() - 100) < 8
    methyls = path.topology.select("name CH3 or (resid 2 and name C)")
    assert mdtraj.compute_distances(path, [methyls]).max() < 0.5  # unhindered, they are 0.5 to 0.7 nm apart
    records = np.fromfile(extended / "run/frames.bin", Ladder([300.0], hamiltonians=[{}] * 3).frame_dtype()).reshape(
        20, 2
    )
    bias = records["potential"][:, 1, 2] - records["potential"][:, 1, 0]
    assert bias == pytest.approx(1500 * np.radians(angles - 100) ** 2, abs=0.01)
