"""Nothing is lost, doubled or overwritten."""

import json
import resource
import subprocess
import time
from functools import partial

import mdtraj
import numpy as np
import openmm
import pytest

import xtram_workflows
from helpers import XTRAM, alanine, command, frames_of, model, one_message, particles, slow, wait_until, write_study
from xtram import InputError
from xtram_systems import alanine_dipeptide
from xtram_workflows import RunError
from xtram_workflows.readers._own_run import read_own_run
from xtram_workflows.sampling.engines._openmm import _OpenMMPropagator

TRADES = np.array([[0, 1, 2], [1, 0, 2], [2, 0, 1], [2, 1, 0], [1, 2, 0], [0, 2, 1]])


def trading(**sampling):
    """A close ladder, since rescaling by much at every other step would pump in energy."""
    intervals = {"swap_interval": "4 fs", "frame_interval": "2 fs", "equilibration": "2 ps"}
    return alanine(
        **{"protocol": "random-swapping", "temperatures": ["300 K", "301 K", "302 K"]} | intervals | sampling
    )


def check_whole(out, count):
    """A frame at every step: each time once, the right ensembles, energies that fit the coordinates, and no jumps."""
    frames = frames_of(out)
    assert frames["ensemble"].tolist() == TRADES[np.arange(count) // 2 % 6].tolist()
    context = openmm.Context(
        alanine_dipeptide("vacuum").system, openmm.VerletIntegrator(1), openmm.Platform.getPlatformByName("Reference")
    )
    for walker in range(3):
        trajectory = mdtraj.load(out / f"walker-{walker:03d}.trr", top=out / "topology.pdb")
        assert np.rint(trajectory.time / 0.002).tolist() == list(range(1, count + 1))
        moves = np.abs(np.diff(trajectory.xyz, axis=0)).max(axis=(1, 2))
        assert 0 < moves.min() <= moves.max() < 0.04
        for index in range(0, count, 7):
            context.setPositions(trajectory.xyz[index])
            assert context.getState(getEnergy=True).getPotentialEnergy()._value == pytest.approx(
                frames["potential"][index, walker, 0], abs=0.05
            )


def written(path):
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return 0


def last_commit(out):
    return max(map(written, [out / "checkpoint.npz", *out.glob("setup-0*.npz")]))


@pytest.mark.parametrize(("kills", "equilibration"), [(12, "2 ps"), slow(200, "100 ps")])
def test_kills_at_random_times(tmp_path, kills, equilibration):
    study_of = partial(trading, equilibration=equilibration)
    rng, out, kept, in_setup, unfinished = np.random.default_rng(0), tmp_path / "run", b"", 0, 0
    for kill in range(kills):
        where = {
            "workers": int(rng.integers(1, 3)),
            "platform": ["CPU", "Reference", "batched"][kill % 3] if kept else "Reference",
            "threads": 1,
        }
        study = write_study(tmp_path / "study.toml", study_of(length="1 ns", checkpoint_interval="0 s", **where))
        before = written(out / "run.json")
        with subprocess.Popen([XTRAM, "run", study, "--out", out], stderr=subprocess.PIPE) as process:
            wait_until(lambda before=before: process.poll() or written(out / "run.json") > before)
            if kill % 4:  # the others fall wherever they may, and these among commits of the set-up or the run
                committed = last_commit(out)
                wait_until(lambda before=committed: process.poll() or last_commit(out) > before)
            time.sleep(rng.uniform(0, 0.04))
            assert process.poll() is None, process.stderr.read()
            process.kill()
        if not (out / "checkpoint.npz").exists():
            in_setup += 1
            continue
        now = frames_of(out).tobytes()
        assert now.startswith(kept)
        kept, unfinished = now, unfinished + ((out / "frames.bin").stat().st_size > len(now))
    print(f"{in_setup} kills in the set-up, {unfinished} in the middle of a commit")
    assert in_setup > 0 and unfinished > 0
    count = xtram_workflows.status(out).steps + 11
    xtram_workflows.run(study_of(length=f"{count} steps"), out)
    assert frames_of(out).tobytes().startswith(kept)
    check_whole(out, count)


def test_extending_from_the_middle_of_a_stay(tmp_path):
    for steps in (5, 5, 12):
        xtram_workflows.run(trading(length=f"{steps} steps"), tmp_path)
        check_whole(tmp_path, steps)
    with pytest.raises(InputError, match="only be made longer"):
        xtram_workflows.run(trading(length="6 steps"), tmp_path)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (alanine(count=4), "sampling.temperatures.count was 3 and is now 4"),
        (alanine(solvent="implicit"), "system.solvent was vacuum"),
        (alanine(swap_interval="0.4 ps"), "swap_interval was 100 steps and is now 200 steps"),
        (alanine(protocol="random-swapping"), "sampling.protocol"),
        (alanine() | {"seed": 2}, "seed was 1 and is now 2"),
    ],
)
def test_a_changed_study_is_refused_and_nothing_is_touched(tmp_path, changed, words):
    xtram_workflows.run(alanine(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=words):
        xtram_workflows.run(changed, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    xtram_workflows.run(alanine(length="0.004 ns", swap_interval="200 fs", timestep="2 fs", platform="CPU"), tmp_path)
    assert len(frames_of(tmp_path)) == 40


@pytest.mark.parametrize("name", ["notes.txt", "run.json", ".hidden"])
def test_a_folder_that_holds_something_else(tmp_path, name):
    (tmp_path / name).write_text("{}")
    for start in (lambda: xtram_workflows.run(alanine(), tmp_path), lambda: xtram_workflows.demo(tmp_path)):
        with pytest.raises(InputError, match="holds something else"):
            start()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


def test_the_wall_time_limit(tmp_path):
    status = xtram_workflows.status(
        xtram_workflows.run(alanine(length="100 ns", equilibration="0 ps", wall_time="2 s"), tmp_path)
    )
    assert status.state == "stopped" and 0 < status.progress < 1


@pytest.mark.parametrize("limit", [40_000, slow(100_000)])
def test_a_full_disk(tmp_path, limit):
    """A limit on the size of files fails a write halfway, as a full disk does."""
    study = write_study(
        tmp_path / "study.toml",
        trading(length="600 steps", workers=2, checkpoint_interval="0 s" if limit < 50_000 else "1 h"),
    )
    done = command(
        "run",
        study,
        "--out",
        tmp_path / "run",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert "disk is full" in one_message(done, status=1)
    assert command("run", study, "--out", tmp_path / "run").returncode == 0
    check_whole(tmp_path / "run", 600)


def test_a_passing_nan_is_retried_and_recorded(tmp_path, monkeypatch):
    calls, advance = iter(range(1000)), _OpenMMPropagator.advance

    def spoil(self, ensembles, steps, save):
        if steps == 1 and next(calls) == 7:
            self._walkers.velocities[1] = np.nan
        return advance(self, ensembles, steps, save)

    monkeypatch.setattr(_OpenMMPropagator, "advance", spoil)
    xtram_workflows.run(trading(length="40 steps", checkpoint_interval="0 s"), tmp_path)
    check_whole(tmp_path, 40)
    assert [retry["step"] for retry in xtram_workflows.status(tmp_path).retries] == [14]

    def codes():
        return [one.code for one in read_own_run(tmp_path).provenance.findings]

    assert "blew-up" in codes()
    monkeypatch.setattr("xtram_workflows.sampling._driver._STEPS_FOR_A_RETRY", 40)
    assert "blew-up" not in codes()


@pytest.mark.parametrize("platform", ["Reference", "CPU"])
def test_a_lasting_nan_ends_the_run(tmp_path, platform):
    study = {"sampling": alanine(minimize=False, equilibration="0 ps", workers=2, platform=platform)["sampling"]}
    with pytest.raises(RunError, match=r"NaN.*3 retries"):
        xtram_workflows.run(study, tmp_path, molecule=particles(2, "sqrt(0.06-x)-1000*x"))
    status = xtram_workflows.status(tmp_path)
    assert (
        status.state == "stopped" and len(status.retries) == 4 and np.isfinite(frames_of(tmp_path)["potential"]).all()
    )


def test_an_explosion_is_caught_before_it_is_committed(tmp_path):
    with pytest.raises(RunError, match="blew up"):
        xtram_workflows.run(
            trading(temperatures=["300 K", "900 K"], length="10 ps", checkpoint_interval="0 s"), tmp_path
        )
    assert (
        frames_of(tmp_path)["kinetic"].max() < 1e5
        and np.isfinite(xtram_workflows.read(tmp_path).trajectory(0).xyz).all()
    )


def test_status_and_analyze_while_it_runs(tmp_path):
    study = write_study(
        tmp_path / "study.toml", alanine(length="100 ns", equilibration="0 ps", checkpoint_interval="0 s")
    )
    with subprocess.Popen([XTRAM, "run", study, "--out", tmp_path / "run"], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(
                lambda: (
                    (tmp_path / "run/checkpoint.npz").exists() and xtram_workflows.status(tmp_path / "run").frames > 300
                )
            )
            status = json.loads(command("status", tmp_path / "run", "--json").stdout)
            counts = [xtram_workflows.analyze(tmp_path / "run").to_dict()["frames"] for _ in range(5)]
        finally:
            process.kill()
    assert status["state"] == "running" and status["ns_per_day"] > 0 and len(status["acceptance"]) == 2
    assert status["frames"] <= counts[0] < counts[-1]


def test_round_trips(tmp_path):
    # Each walker passes both ends once in six stays. In 19 stays the first completes three trips, the others two.
    study = model(protocol="random-swapping", temperatures=["1 kT", "2 kT", "3 kT"], length="1900 steps")
    assert xtram_workflows.status(xtram_workflows.run(study, tmp_path)).round_trips == 7


@pytest.mark.parametrize("name", ["frames.bin", "checkpoint.npz", "run.json", "walker-001.trr"])
def test_a_damaged_run_is_named_and_not_resumed(tmp_path, name):
    path = xtram_workflows.run(alanine(), tmp_path) / name
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    for use in (
        lambda: xtram_workflows.analyze(tmp_path),
        lambda: xtram_workflows.run(alanine(length="4 ps"), tmp_path),
    ):
        with pytest.raises(InputError, match=name):
            use()


def test_frames_are_kept_when_the_checkpoint_is_gone(tmp_path):
    before = (xtram_workflows.run(model(), tmp_path) / "frames.bin").read_bytes()
    (tmp_path / "checkpoint.npz").unlink()
    with pytest.raises(InputError, match=r"checkpoint\.npz is missing"):
        xtram_workflows.run(model(), tmp_path)
    assert (tmp_path / "frames.bin").read_bytes() == before


def test_a_newer_format_is_refused(tmp_path):
    path = xtram_workflows.run(model(), tmp_path) / "run.json"
    path.write_text(path.read_text().replace('"format_version": 3', '"format_version": 99'))
    with pytest.raises(InputError, match="Upgrade"):
        xtram_workflows.read(tmp_path)
