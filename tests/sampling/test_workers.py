"""Local processes, MPI ranks and devices."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import xtram_workflows
from helpers import XTRAM, alanine, command, frames_of, slow, wait_until, write_study

MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))


def test_the_same_seed_gives_the_same_run_and_another_does_not(tmp_path):
    studies = [alanine(workers=2), alanine(workers=2, checkpoint_interval="0 s"), alanine(workers=2) | {"seed": 0}]
    first, again, other = (xtram_workflows.run(study, tmp_path / str(k)) for k, study in enumerate(studies))
    for name in ("frames.bin", "walker-002.trr"):
        assert (first / name).read_bytes() == (again / name).read_bytes() != (other / name).read_bytes()


def test_repeats_are_independent_also_after_resuming(tmp_path):
    for length in ("1 ps", "2 ps"):
        xtram_workflows.run(
            alanine(
                protocol="none",
                swap_interval=None,
                temperatures="300 K",
                repeats=4,
                workers=2,
                length=length,
                friction="500 /ps",
            ),
            tmp_path,
        )
    kinetic = frames_of(tmp_path)["kinetic"]  # at this friction it only follows the latest random numbers
    pieces = np.hstack([kinetic[:10], kinetic[10:]])
    assert np.abs(pieces[:, :, None] - pieces[:, None, :]).mean(axis=0)[np.triu_indices(8, 1)].min() > 3


@pytest.mark.parametrize(("precision", "platform"), [("mixed", "batched"), ("double", "Reference")])
def test_timing_picks_the_fastest_for_a_small_molecule(precision, platform):
    assert xtram_workflows.check(alanine(platform=None, precision=precision))["hardware"]["platform"] == platform


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        f"import xtram_workflows as x\nprint(x.status(x.run({alanine(workers=2)}, 'run')).frames)"
    )
    assert (
        subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120).stdout
        == "60\n"
    )


def test_mpi_ranks_give_the_run_that_local_workers_give(tmp_path):
    study = write_study(tmp_path / "study.toml", alanine(count=5, workers=4))
    done = subprocess.run(
        [MPIEXEC, "-n", "4", XTRAM, "run", study, "--out", tmp_path / "mpi"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0 and done.stdout.count("Finished") == 1, done.stderr
    assert frames_of(tmp_path / "mpi").tobytes() == frames_of(xtram_workflows.run(study, tmp_path / "local")).tobytes()


def test_a_mistake_under_mpi_gets_one_message(tmp_path):
    study = write_study(tmp_path / "study.toml", alanine(length=3))
    done = subprocess.run(
        [MPIEXEC, "-n", "3", XTRAM, "run", study, "--out", tmp_path / "run"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 2 and done.stderr.count("no unit") == 1 and "Traceback" not in done.stderr


def descendants(pid):
    children = [int(one) for path in Path(f"/proc/{pid}/task").glob("*/children") for one in path.read_text().split()]
    return [one for child in children for one in (child, *descendants(child))]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")
@pytest.mark.parametrize(
    ("launcher", "victim", "sent", "words"),
    [
        ([], "worker", signal.SIGKILL, "died (killed by SIGKILL)"),
        slow([], "main", signal.SIGKILL, ""),
        ([], "all", signal.SIGTERM, "Stopped"),
        slow([], "all", signal.SIGINT, "Stopped"),
        slow([MPIEXEC, "-n", "2"], "worker", signal.SIGKILL, "Killed"),
        ([MPIEXEC, "-n", "2"], "main", signal.SIGTERM, "Stopped"),
    ],
)
def test_a_signal_leaves_no_process_behind_and_the_run_resumable(tmp_path, launcher, victim, sent, words):
    graceful, out = sent != signal.SIGKILL, tmp_path / "run"
    study = write_study(
        tmp_path / "study.toml",
        alanine(workers=2, length="10 ns", equilibration="0 ps", checkpoint_interval="1 h" if graceful else "0 s"),
    )
    with subprocess.Popen(
        [*launcher, XTRAM, "run", study, "--out", out], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            wait_until(lambda: (out / "checkpoint.npz").exists() and (graceful or xtram_workflows.status(out).steps))
            assert "already running" in command("run", study, "--out", out).stderr
            family = descendants(process.pid)
            for pid in {"worker": family[-1:], "main": [process.pid], "all": [*family, process.pid]}[victim]:
                os.kill(pid, sent)
            output = process.communicate(timeout=60)[0]
        finally:
            process.kill()
    assert words in output and "Traceback" not in output
    wait_until(lambda: not any(map(alive, family)), 10)
    steps = xtram_workflows.status(out).steps
    assert steps > 0  # with an hour between checkpoints, only a clean stop can have written one
    xtram_workflows.run(alanine(length=f"{steps + 500} steps", equilibration="0 ps"), out)
    assert len(frames_of(out)) == steps // 50 + 10


def test_a_device_is_chosen_through_opencl(tmp_path):
    if not list(Path("/etc/OpenCL/vendors").glob("*.icd")):
        pytest.skip("there is no OpenCL driver")
    from helpers import particles

    study = {
        "seed": 1,
        "sampling": alanine(platform="OpenCL", devices=[0], workers=2, precision="single", minimize=False)["sampling"],
    }
    molecule = particles(40, "0.5*k*(x^2+y^2+z^2)")
    recording = xtram_workflows.read(xtram_workflows.run(study, tmp_path / "run", molecule=molecule))
    assert xtram_workflows.status(tmp_path / "run").hardware["devices"] == [0]
    assert recording.energies[2] == pytest.approx(200 * (recording.trajectory(2).xyz ** 2).sum(axis=(1, 2)), rel=1e-4)
    study["sampling"]["devices"] = [0, 7]
    with pytest.raises(xtram_workflows.RunError, match="'DeviceIndex': '7'"):
        xtram_workflows.run(study, tmp_path / "other", molecule=molecule)
