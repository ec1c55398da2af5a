"""The paper's studies, in small."""

import subprocess
import sys

import mdtraj
import pytest
from matplotlib import image

from helpers import ROOT


def script(name, *arguments):
    done = subprocess.run(
        [sys.executable, ROOT / "scripts" / name, *map(str, arguments)], capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2])
def test_the_model_figures(tmp_path, number):
    assert "| RS settled, over PT with MBAR |" in script(f"figure{number}.py", "--quick", "--out", tmp_path)
    assert image.imread(tmp_path / f"figure{number}.png").std() > 0.05


@pytest.mark.slow
def test_alanine_dipeptide(tmp_path):
    assert "| RS, xTRAM |" in script(
        "alanine_dipeptide.py", "--length", "30 ps", "--repeats", 2, "--equilibration", "1 ps", "--out", tmp_path
    )
    assert image.imread(tmp_path / "alanine-dipeptide.png").std() > 0.05


@pytest.mark.slow
def test_deca_alanine(tmp_path):
    assert "| MBAR | 0.000" in script(
        "deca_alanine.py", "--length", "8 ps", "--repeats", 2, "--equilibration", "0.4 ps", "--out", tmp_path
    )
    assert mdtraj.load(tmp_path / "other-1.pdb").n_atoms == 112
