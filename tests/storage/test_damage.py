"""Frames that were zeroed or altered are named, and the sound part is used."""

import json
import shutil

import numpy as np
import pytest

import xtram_workflows
from helpers import ROOT, alanine, extract, frames_of, model
from xtram import InputError
from xtram_workflows import export, read


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """3 walkers of 500 frames."""
    study = alanine(length="2 ps", frame_interval="4 fs", swap_interval="0.1 ps")
    return xtram_workflows.run(study, tmp_path_factory.mktemp("sound"))


def altered(path, start, end, change):
    content = np.frombuffer(path.read_bytes(), np.uint8).copy()
    part = slice(int(start * len(content)), max(int(end * len(content)), int(start * len(content)) + 1))
    content[part] = change(content[part])
    path.write_bytes(content.tobytes())


@pytest.mark.parametrize("name", ["frames.bin", "walker-002.trr"])
@pytest.mark.parametrize(
    "start, end, change",
    [
        (0.9, 1, np.zeros_like),
        (0.1, 0.15, np.zeros_like),
        (0.7013, 0.7013, lambda byte: byte ^ 1),
        (0.21, 0.29, np.flip),
    ],
)
def test_the_longest_sound_part_is_used(sound, tmp_path, name, start, end, change):
    folder, whole = shutil.copytree(sound, tmp_path / "run"), read(sound)
    altered(folder / name, start, end, change)
    recording = read(folder)
    assert name in recording.warnings[0] and "damaged" in recording.warnings[0] and not whole.warnings
    count = len(recording.energies[1])
    assert 0 <= 500 * max(start, 1 - end) - count <= 100
    kept = slice(count) if start > 0.5 else slice(-count, None)
    assert np.array_equal(recording.energies[1], whole.energies[1][kept])
    assert np.array_equal(recording.trajectory(2).xyz, whole.trajectory(2).xyz[kept])
    assert len(export(folder, tmp_path / "out", by="walker")) > 3


def test_two_walkers_files_that_changed_names(sound, tmp_path):
    folder = shutil.copytree(sound, tmp_path / "run")
    for one, other in (("000", "x"), ("001", "000"), ("x", "001")):
        (folder / f"walker-{one}.trr").rename(folder / f"walker-{other}.trr")
    assert any(
        "walker-000.trr" in one
        for one in xtram_workflows.analyze(folder, states="tica").verdict.reasons + read(folder).warnings
    )


def test_a_run_with_nothing_sound(sound, tmp_path):
    altered((folder := shutil.copytree(sound, tmp_path / "run")) / "frames.bin", 0, 1, np.zeros_like)
    with pytest.raises(InputError, match="no sound part"):
        read(folder)


def test_damaged_checksums_cost_no_frames(sound, tmp_path):
    altered((folder := shutil.copytree(sound, tmp_path / "run")) / "checksums.bin", 0.4, 1, np.zeros_like)
    assert len(read(folder).energies[0]) == 500 and "checksums.bin" in read(folder).warnings[0]


def test_a_damaged_run_is_not_made_longer_without_a_word(sound, tmp_path):
    altered((folder := shutil.copytree(sound, tmp_path / "run")) / "frames.bin", 0.5, 0.51, np.zeros_like)
    xtram_workflows.run(alanine(length="4 ps", frame_interval="4 fs", swap_interval="0.1 ps"), folder)
    recording = read(folder)
    assert "damaged" in recording.warnings[0] and 645 <= len(recording.energies[0]) <= 745


def test_older_formats_get_what_checks_they_can(tmp_path):
    extract(ROOT / "tests/storage/format-2.tar.xz", tmp_path)
    for path in tmp_path.rglob("frames.bin"):
        count = len(frames_of(path.parent))
        altered(path, 0.75, 1, np.zeros_like)
        recording = read(path.parent)
        assert "damaged" in recording.warnings[0] and 0.7 * count <= len(recording.energies[0]) <= 0.76 * count


def test_a_convergence_check_lost_to_a_kill_is_made_on_resuming(tmp_path):
    study = model(length="4000000 steps", precision=0.1)
    path = xtram_workflows.run(study, tmp_path) / "run.json"
    frames, manifest = frames_of(tmp_path), json.loads(path.read_text())
    path.write_text(json.dumps(manifest | {"looks": manifest["looks"][:-1]}))
    xtram_workflows.run(study, tmp_path)
    assert json.loads(path.read_text())["looks"] == manifest["looks"] and len(frames_of(tmp_path)) == len(frames)
