"""What a job meets on a cluster: time limits in the set-up, launchers, thread counts, GPUs that fail, no locks."""

import errno
import fcntl
import os
import signal
import subprocess
import time

import numpy as np
import openmm
import pytest

from helpers import XTRAM, alanine, command, frames_of, one_message, write_study
from xtram import InputError
from xtram_workflows import check, run, status
from xtram_workflows.sampling import Stopper
from xtram_workflows.sampling.engines import _platforms


def test_a_set_up_that_outlasts_every_job_still_ends(tmp_path, monkeypatch):
    """Each job gets one cycle, through minimisation, two kinds of pilot and the equilibration."""
    monkeypatch.setattr(Stopper, "due", lambda self: True)
    ladder = {"min": "300 K", "max": "400 K"}
    study = alanine(protocol="simulated-tempering", temperatures=ladder, pilot="0.6 ps", equilibration="12 ps")
    del study["seed"]
    jobs = 0
    while not (tmp_path / "checkpoint.npz").exists():
        run(study, tmp_path)
        jobs += 1
        assert jobs < 40
    assert jobs > 8 and not list(tmp_path.glob("setup-*"))
    monkeypatch.undo()
    assert status(run(study, tmp_path)).state == "finished"


def test_a_changed_study_starts_the_set_up_again(tmp_path):
    run(alanine(equilibration="100 ns", wall_time="0.5 s"), tmp_path)
    assert list(tmp_path.glob("setup-*")) and status(tmp_path).built["atoms"] == 22
    changed = alanine("implicit", count=2)
    assert frames_of(run(changed, tmp_path)).tobytes() == frames_of(run(changed, tmp_path / "fresh")).tobytes()


def test_minimisation_answers_ctrl_c_and_is_taken_up_again(tmp_path):
    study = write_study(tmp_path / "s.toml", alanine("explicit", platform="CPU", threads=1))
    with subprocess.Popen(
        [XTRAM, "run", study, "--out", tmp_path / "run"], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            next(line for line in process.stderr if "Minimising" in line)
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            rest = process.stderr.read()
        finally:
            process.kill()
    assert "Stopping at the next checkpoint" in rest and "Stopped" in rest and "Equilibrating" not in rest
    assert 0 < np.load(tmp_path / "run/setup-01.npz")["step"] < 1000


def test_the_advice_after_a_blow_up_can_be_followed(tmp_path):
    study = write_study(tmp_path / "s.toml", alanine(timestep="20 fs", equilibration="0 ps"))
    message = one_message(command("run", study, "--out", tmp_path / "run"), status=1)
    assert "shorter time step" in message and "new run folder" in message and "same command" not in message


def test_a_lone_process_in_a_slurm_step_needs_no_mpi(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    assert status(run(alanine(), tmp_path)).state == "finished"


@pytest.mark.parametrize(("variable", "threads", "used"), [("1", None, 1), ("1", 3, 3), (None, 2, 2)])
def test_openmms_thread_variable_is_followed_and_set(tmp_path, monkeypatch, variable, threads, used):
    seen, real = set(), openmm.Context.getState

    def noting(self, **wanted):
        seen.add(os.environ.get("OPENMM_CPU_THREADS"))
        return real(self, **wanted)

    monkeypatch.setattr(openmm.Context, "getState", noting)
    monkeypatch.delenv("OPENMM_CPU_THREADS", raising=False)
    if variable:
        monkeypatch.setenv("OPENMM_CPU_THREADS", variable)
    run(alanine(platform="CPU", threads=threads, length="0.2 ps", minimize=False), tmp_path)
    assert status(tmp_path).hardware["threads"] == used and seen == {str(used)}
    assert os.environ.get("OPENMM_CPU_THREADS") == variable


def test_a_gpu_that_fails_is_named_with_its_reason(monkeypatch):
    monkeypatch.setattr(_platforms, "_installed", lambda: ["Reference", "CPU", "CUDA"])
    hardware = check(alanine(platform=None))["hardware"]
    assert hardware["platform"] == "batched" and "The CUDA platform cannot run" in hardware["passed_over"][0]


def test_a_file_system_without_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(InputError, match="XTRAM_NO_LOCK=1"):
        run(alanine(), tmp_path)
    monkeypatch.setenv("XTRAM_NO_LOCK", "1")
    assert status(run(alanine(), tmp_path)).state == "finished"
