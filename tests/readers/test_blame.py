"""When the energies do not fit their ensembles, the verdict names only causes that the source allows."""

import shutil

import numpy as np

from helpers import K
from xtram_workflows import analyze, read
from xtram_workflows.storage import StoredRun


def contradiction(analysis):
    (reason,) = [reason for reason in analysis.verdict.reasons if "contradict" in reason]
    return reason


def test_our_own_run_has_no_wrong_unit(well_run, tmp_path):
    folder = shutil.copytree(well_run, tmp_path / "run")
    frames = np.array(StoredRun.open(folder).frames())
    frames["potential"] /= 4
    frames.tofile(folder / "frames.bin")
    (folder / "checksums.bin").unlink()
    reason = contradiction(analyze(folder))
    assert "not in equilibrium" in reason and "unit" not in reason and "kcal" not in reason


def test_a_trapped_window(tmp_path):
    rng, spring, lines = np.random.default_rng(0), K * 300, []
    for center in range(6):
        x = rng.normal(center + 0.8 * (center == 3), 1, 3000)
        np.savetxt(tmp_path / f"w{center}.dat", np.column_stack([np.arange(3000), x]))
        lines.append(f"w{center}.dat {center} {spring}")
    (tmp_path / "metadata.txt").write_text("\n".join(lines) + "\n")
    reason = contradiction(analyze(tmp_path / "metadata.txt", temperature="300 K", energy_unit="kJ/mol", bins=3))
    assert "trapped" in reason and "force constant" in reason and "pV" not in reason and "kcal" not in reason


def test_arrays_may_be_in_another_unit(well_run, tmp_path):
    recording = read(well_run)
    arrays = {name: getattr(recording, name) for name in ("states", "ensembles", "temperatures")}
    np.savez(tmp_path / "a.npz", energies=np.array(recording.energies) / 4.184, **arrays)
    assert "kcal/mol read as kJ/mol" in contradiction(analyze(tmp_path / "a.npz", energy_unit="reduced"))
