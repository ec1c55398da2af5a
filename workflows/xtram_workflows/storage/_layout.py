"""The files of a run folder, and its two records: what the run is, and how far it has come."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from xtram import InputError
from xtram.numerics import Ints
from xtram_workflows.collective_variables import CollectiveVariable, Dihedral, Distance
from xtram_workflows.files import replacing, trr_record
from xtram_workflows.sampling import (
    Checkpoint,
    ConvergenceCheck,
    KineticTemperatureCheck,
    Ladder,
    Plan,
    Walkers,
    expected_stop,
    may_stop,
)

FORMAT_VERSION = 3
MANIFEST, CHECKPOINT, FRAMES, LOCK = "run.json", "checkpoint.npz", "frames.bin", "run.lock"
STUDY, SYSTEM, INTEGRATOR, TOPOLOGY = "study.toml", "system.xml", "integrator.xml", "topology.pdb"
REPAIRED, CHECKSUMS, CHEMISTRY = "repaired.pdb", "checksums.bin", "chemistry.json"
_Steps = TypeVar("_Steps", int, Ints)
_STORED_AS = {"convergence_checks": "looks", "temperature_check": "thermometer"}
_USUAL_BIASES = "umbrellas", "flattened"  # whose keys every run.json has


def trajectory_path(folder: Path, walker: int) -> Path:
    return folder / f"walker-{walker:03d}.trr"


def reference_name(original: Path) -> str:
    """Of the folder's copy of the study's reference structure."""
    return f"reference-{original.name}"


def trajectory_frame_bytes(atoms: int) -> int:
    """A single-precision TRR frame with a box and positions."""
    return trr_record(atoms).itemsize


@dataclass(frozen=True)
class Manifest:
    """``identity`` is what may not change on resuming. ``plan`` follows the set-up. ``built`` describes the system.

    ``convergence_checks`` are the analyses so far of a run that is to reach a precision. ``bias_variables`` are the
    collective variables of each bias, by its key. ``lanes_to_fill`` is what automatic repeats go by, from the job that
    began.
    """

    study: dict[str, Any]
    identity: dict[str, Any]
    seed: int
    timestep: float
    length: int
    versions: dict[str, str]
    hardware: dict[str, Any]
    saved_atoms: list[int]
    bias_variables: dict[str, list[CollectiveVariable]]
    own_integrator: bool
    plan: Plan | None = None
    built: dict[str, Any] = field(default_factory=dict)
    temperature_check: KineticTemperatureCheck | None = None
    convergence_checks: list[ConvergenceCheck] = field(default_factory=list)
    lanes_to_fill: int = 0

    @property
    def goal(self) -> float | None:
        given = (self.study["sampling"].get(key) for key in ("target_error", "precision"))
        return next((one for one in given if isinstance(one, float)), None)

    def is_finished_at(self, step: int) -> bool:
        return step >= self.length or self.has_reached_goal(step)

    def has_reached_goal(self, step: int) -> bool:
        is_current = bool(self.convergence_checks) and self.convergence_checks[-1].step == step
        return bool(self.goal and is_current and may_stop(self.convergence_checks, self.goal))

    @property
    def expected_stop(self) -> int | None:
        """The step at which the goal should be reached, were the run long enough. None while nothing tells."""
        return expected_stop(self.convergence_checks, self.goal, self.plan) if self.goal and self.plan else None

    @property
    def expected_length(self) -> int:
        return min(self.length, self.expected_stop or self.length)

    def encode(self) -> bytes:
        content = {"format": "xtram-run", "format_version": FORMAT_VERSION, **asdict(self)}
        content = {_STORED_AS.get(key, key): value for key, value in content.items() if key != "bias_variables"}
        content["biases"] = list(dict.fromkeys([*_USUAL_BIASES, *self.bias_variables]))
        content |= {key: [one.stored() for one in self.bias_variables.get(key, [])] for key in content["biases"]}
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def is_run(folder: Path) -> bool:
    path = folder / MANIFEST
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b'"xtram-run"' in file.read(4096)


def read_manifest(folder: Path) -> Manifest:
    if not is_run(folder):
        raise InputError(
            f"{folder} is not an xtram run: {'it has no ' + MANIFEST if folder.exists() else 'no such folder'}."
        )
    with damaged(folder / MANIFEST):
        content = json.loads((folder / MANIFEST).read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {content['format_version']}, and this xtram reads up to "
                f"{FORMAT_VERSION}. Upgrade xtram."
            )
        if content["format_version"] == 1:
            content["umbrellas"] = _umbrellas_of_format_1(content["umbrella_atoms"])
        stored = {key: content.get(key, []) for key in content.get("biases", _USUAL_BIASES)}
        content["bias_variables"] = {
            key: list(map(CollectiveVariable.restored, own)) for key, own in stored.items() if own
        }
        content["convergence_checks"] = [ConvergenceCheck(**one) for one in content.get("looks", [])]
        if plan := content["plan"]:
            content["plan"] = Plan(**{**plan, "ladder": Ladder(**plan["ladder"])})
        if content.get("thermometer"):
            content["temperature_check"] = KineticTemperatureCheck(**content["thermometer"])
        return Manifest(**{part.name: content[part.name] for part in fields(Manifest) if part.name in content})


def _umbrellas_of_format_1(atoms: list[int]) -> list[dict[str, Any]]:
    kind = Distance if len(atoms) == 2 else Dihedral
    return [kind.of_atoms(kind.kind, atoms).stored()] if atoms else []


def write_checkpoint(path: Path, checkpoint: Checkpoint, **more: Any) -> None:
    arrays = {**vars(checkpoint), **vars(checkpoint.walkers), "retries": json.dumps(checkpoint.retries), **more}
    del arrays["walkers"]
    with replacing(path) as file:
        np.savez(file, **arrays)


def read_checkpoint(folder: Path, name: str = CHECKPOINT) -> Checkpoint | None:
    path = folder / name
    if not path.exists():
        return None
    with damaged(path), np.load(path, allow_pickle=False) as saved:
        walkers = Walkers(*(saved[part.name] for part in fields(Walkers)))
        counts = saved["ensembles"], saved["attempts"], saved["accepted"]
        return Checkpoint(
            walkers, *counts, int(saved["step"]), float(saved["seconds"]), json.loads(str(saved["retries"]))
        )


@dataclass(frozen=True)
class GrowingFile:
    """It gains ``size`` bytes every ``interval`` steps. Whatever follows the checkpoint's is an unfinished commit."""

    path: Path
    interval: int
    size: int

    def size_at(self, step: _Steps) -> _Steps:
        return step // self.interval * self.size

    def check_reaches(self, step: int) -> None:
        found = self.path.stat().st_size if self.path.exists() else 0
        if found < self.size_at(step):
            raise InputError(
                f"{self.path} has {found} bytes where the checkpoint expects {self.size_at(step)}. Restore it "
                "from a copy."
            )


def growing_files(folder: Path, manifest: Manifest, walkers: int) -> list[GrowingFile]:
    """The frames, and then each walker's trajectory."""
    plan, size = manifest.plan, trajectory_frame_bytes(len(manifest.saved_atoms))
    assert plan is not None
    paths = [trajectory_path(folder, walker) for walker in range(walkers if plan.coordinates else 0)]
    frames = GrowingFile(folder / FRAMES, plan.frame, walkers * plan.ladder.frame_dtype().itemsize)
    return [frames, *(GrowingFile(path, plan.coordinates, size) for path in paths)]


def check_no_frames(folder: Path) -> None:
    """Frames come only after the first checkpoint, so without one they must not be taken for an unfinished commit."""
    if (folder / FRAMES).exists() and (folder / FRAMES).stat().st_size:
        raise InputError(f"{folder} has frames, but its {CHECKPOINT} is missing. Restore it from a copy.")


@contextmanager
def damaged(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged ({type(error).__name__}: {error}). Restore it from a copy.") from None
