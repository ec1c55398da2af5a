"""Choosing the engine, the platform and the number of workers."""

from __future__ import annotations

import math
import os
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import openmm

from xtram import InputError
from xtram.numerics import Floats, usable_cores
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling.engines import (
    BATCHED,
    THREADS_VARIABLE,
    Hardware,
    ModelEngine,
    OpenMMEngine,
    fastest,
    platform_named,
    speed_of,
)
from xtram_workflows.sampling.engines.batched import BatchedEngine, FailedAudit, NotCovered, lanes_here
from xtram_workflows.sampling.parallel import Ranks
from xtram_workflows.study import Sampling

_MOST_FILLED_WORKERS = 8  # unless the study names more. On a large node, repeats would else fill the disk


@dataclass(frozen=True)
class Workload:
    """What is to be run: a ladder, at most this many ``walkers``, and for a molecule a structure to time it on.

    With ``may_fill``, repeats will be added to fill any lanes.
    """

    ladder: Ladder
    walkers: int
    may_fill: bool = False
    positions: Floats | None = None
    box: Floats | None = None


@dataclass(frozen=True)
class ComputeResources:
    """``passed_over`` says why a GPU was not taken, and ``not_batched`` why the batched engine was not.

    ``lanes_to_fill`` are those of all workers, where repeats are to fill them. ``speed`` is one worker's steps a
    second, where the choice has measured it.
    """

    engine: ModelEngine | OpenMMEngine | BatchedEngine
    workers: int
    threads: int = 1
    passed_over: list[str] = field(default_factory=list)
    not_batched: str = ""
    lanes_to_fill: int = 0
    speed: float = 0.0

    @property
    def record(self) -> dict[str, Any]:
        hardware = asdict(self.engine.hardware) if isinstance(self.engine, OpenMMEngine) else {}
        if isinstance(self.engine, BatchedEngine):
            hardware = asdict(Hardware(BATCHED)) | {"lanes": self.engine.lanes}
        reasons = {"passed_over": self.passed_over, "not_batched": self.not_batched}
        return hardware | {"workers": self.workers} | {key: why for key, why in reasons.items() if why}

    def seconds_per_step(self, workload: Workload, walkers: int) -> float:
        """Of that many walkers of a molecule, from a short timing."""
        assert workload.positions is not None and not isinstance(self.engine, ModelEngine)
        if self.speed:
            speed = self.speed
        elif isinstance(self.engine, BatchedEngine):
            speed = self.engine.trial(workload.ladder, workload.positions).steps_per_second()
        else:
            speed = speed_of(_boxed(self.engine, workload), workload.positions, self.engine.hardware)
        return math.ceil(walkers / (self.workers * self.engine.lanes)) / speed


def choose_resources(
    engine: ModelEngine | OpenMMEngine, sampling: Sampling, workload: Workload, ranks: Ranks | None
) -> ComputeResources:
    if isinstance(engine, ModelEngine):  # whose cycle is over before a message would arrive
        return ComputeResources(engine, ranks.size if ranks else min(sampling.workers or 1, workload.walkers))
    platform = platform_named(sampling.platform)
    if platform not in ("auto", BATCHED):
        return replace(_on_openmm(engine, sampling, workload, ranks), not_batched=f"sampling.platform is {platform}")
    try:
        batched = _in_lanes(engine, sampling, workload, ranks)
    except NotCovered as reason:
        if platform == BATCHED:
            raise InputError(
                f'sampling.platform is "{BATCHED}", which cannot run this study: {reason}. Leave it at "auto".'
            ) from None
        return replace(_on_openmm(engine, sampling, workload, ranks), not_batched=str(reason))
    return (
        batched if platform == BATCHED else _better_of(batched, _on_openmm(engine, sampling, workload, ranks), workload)
    )


def _better_of(batched: ComputeResources, contexts: ComputeResources, workload: Workload) -> ComputeResources:
    assert isinstance(batched.engine, BatchedEngine) and isinstance(contexts.engine, OpenMMEngine)
    assert workload.positions is not None
    trial = batched.engine.trial(workload.ladder, workload.positions)
    try:
        trial.audit()
    except FailedAudit as failure:
        return replace(contexts, not_batched=f"the batched engine failed its audit: {failure.args[0]}")
    batched = replace(batched, speed=trial.steps_per_second())
    gain = _walker_steps_per_second(batched, workload) / _walker_steps_per_second(contexts, workload)
    if gain < 1:
        return replace(contexts, not_batched=f"the batched engine was {1 / gain:.1f} times slower on this system")
    hardware = contexts.engine.hardware
    lost = [f"{hardware.platform} was {gain:.1f} times slower on this system."] if hardware.on_device else []
    return replace(batched, passed_over=contexts.passed_over + lost)


def _in_lanes(engine: OpenMMEngine, sampling: Sampling, workload: Workload, ranks: Ranks | None) -> ComputeResources:
    batched = BatchedEngine(engine, lanes_here())
    batched.mechanics(workload.ladder)
    if sampling.devices:
        raise NotCovered("sampling.devices asks for a GPU")
    if sampling.arithmetic == "double":
        raise NotCovered('sampling.precision is "double"')
    needed, asked = math.ceil(workload.walkers / batched.lanes), ranks.size if ranks else sampling.workers
    if not workload.may_fill:
        workers = ranks.size if ranks else min(asked, workload.walkers) if asked else min(usable_cores(), needed)
        return ComputeResources(batched, workers)
    workers = asked or min(usable_cores(), max(needed, _MOST_FILLED_WORKERS))
    return ComputeResources(
        batched, workers, lanes_to_fill=batched.lanes * (asked or min(workers, _MOST_FILLED_WORKERS))
    )


def _on_openmm(engine: OpenMMEngine, sampling: Sampling, workload: Workload, ranks: Ranks | None) -> ComputeResources:
    assert workload.positions is not None
    cores, speed, passed_over = usable_cores(), 0.0, list[str]()
    workers = ranks.on_this_machine if ranks else min(sampling.workers or cores, workload.walkers)
    wanted = os.environ.get(THREADS_VARIABLE, "").strip()
    threads = sampling.threads or (int(wanted) if wanted.isdigit() else 0) or max(1, cores // workers)
    hardware = Hardware(platform_named(sampling.platform), threads, tuple(sampling.devices or ()), sampling.arithmetic)
    if hardware.platform == "auto":
        hardware, speed, passed_over = fastest(_boxed(engine, workload), workload.positions, hardware, workers)
    if hardware.on_device and not sampling.workers:
        workers = min(max(1, len(hardware.devices)), workload.walkers)
    workers = ranks.size if ranks else workers
    return ComputeResources(replace(engine, hardware=hardware), workers, threads, passed_over, speed=speed)


def _walker_steps_per_second(resources: ComputeResources, workload: Workload) -> float:
    walkers = max(workload.walkers, resources.lanes_to_fill)
    return walkers / resources.seconds_per_step(workload, walkers)


def _boxed(engine: OpenMMEngine, workload: Workload) -> Any:
    assert workload.box is not None
    system = openmm.XmlSerializer.deserialize(engine.system)
    system.setDefaultPeriodicBoxVectors(*workload.box)
    return system
