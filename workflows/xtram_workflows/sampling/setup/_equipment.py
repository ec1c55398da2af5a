"""Choosing the platform and the number of workers."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, replace
from typing import Any

import openmm

from xtram.numerics import Floats, usable_cores
from xtram_workflows.sampling.engines import (
    THREADS_VARIABLE,
    Hardware,
    ModelEngine,
    OpenMMEngine,
    fastest,
    platform_named,
    speed_of,
)
from xtram_workflows.sampling.parallel import Ranks
from xtram_workflows.study import Sampling


@dataclass(frozen=True)
class Equipment:
    """``passed_over`` says why a GPU was not taken."""

    engine: ModelEngine | OpenMMEngine
    workers: int
    threads: int
    passed_over: list[str]

    @property
    def record(self) -> dict[str, Any]:
        hardware = asdict(self.engine.hardware) if isinstance(self.engine, OpenMMEngine) else {}
        return hardware | {"workers": self.workers} | ({"passed_over": self.passed_over} if self.passed_over else {})

    def speed(self, positions: Floats, box: Floats) -> float:
        """The steps a second of one worker on a molecule, from a short timing."""
        assert isinstance(self.engine, OpenMMEngine)
        return speed_of(_boxed(self.engine, box), positions, self.engine.hardware)


def equip(
    engine: ModelEngine | OpenMMEngine,
    sampling: Sampling,
    walkers: int,
    ranks: Ranks | None,
    structure: tuple[Floats, Floats] | None,
) -> Equipment:
    """``structure`` is a molecule's positions and box, on which the platforms are timed."""
    cores, passed_over = usable_cores(), list[str]()
    workers = ranks.on_this_machine if ranks else min(sampling.workers or cores, walkers)
    wanted = os.environ.get(THREADS_VARIABLE, "").strip()
    threads = sampling.threads or (int(wanted) if wanted.isdigit() else 0) or max(1, cores // workers)
    if isinstance(engine, ModelEngine) or structure is None:
        workers = min(sampling.workers or 1, walkers)  # a model's cycle is over before a message would arrive
    else:
        hardware = Hardware(
            platform_named(sampling.platform), threads, tuple(sampling.devices or ()), sampling.arithmetic
        )
        if hardware.platform == "auto":
            hardware, passed_over = fastest(_boxed(engine, structure[1]), structure[0], hardware, workers)
        if hardware.on_device and not sampling.workers:
            workers = min(max(1, len(hardware.devices)), walkers)
        engine = replace(engine, hardware=hardware)
    return Equipment(engine, ranks.size if ranks else workers, threads, passed_over)


def _boxed(engine: OpenMMEngine, box: Floats) -> Any:
    system = openmm.XmlSerializer.deserialize(engine.system)
    system.setDefaultPeriodicBoxVectors(*box)
    return system
