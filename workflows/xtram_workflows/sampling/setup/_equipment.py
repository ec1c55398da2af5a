"""Choosing the platform and the number of workers, and starting them."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

import openmm

from xtram.numerics import Floats, usable_cores
from xtram_workflows.sampling._pool import Transport
from xtram_workflows.sampling._propagator import Engine
from xtram_workflows.sampling.engines import Hardware, ModelEngine, OpenMMEngine, fastest, platform_named
from xtram_workflows.sampling.parallel import LocalProcesses, Ranks
from xtram_workflows.study import Sampling


@dataclass(frozen=True)
class Equipment:
    """``chosen`` is the hardware, for the record."""

    engine: Engine
    transport: Transport
    chosen: dict[str, Any]


def equip(
    engine: ModelEngine | OpenMMEngine,
    sampling: Sampling,
    walkers: int,
    ranks: Ranks | None,
    structure: tuple[Floats, Floats] | None,
) -> Equipment:
    """``structure`` is a molecule's positions and box, on which the platforms are timed."""
    cores, chosen = usable_cores(), {}
    workers = ranks.on_this_machine if ranks else min(sampling.workers or cores, walkers)
    threads = sampling.threads or max(1, cores // workers)
    if isinstance(engine, ModelEngine) or structure is None:
        workers = min(sampling.workers or 1, walkers)  # a model's cycle is over before a message would arrive
    else:
        hardware = Hardware(
            platform_named(sampling.platform), threads, tuple(sampling.devices or ()), sampling.precision
        )
        if hardware.platform == "auto":
            system = openmm.XmlSerializer.deserialize(engine.system)
            system.setDefaultPeriodicBoxVectors(*structure[1])
            hardware = fastest(system, structure[0], hardware, workers)
        if hardware.on_device and not sampling.workers:
            workers = min(max(1, len(hardware.devices)), walkers)
        engine, chosen = replace(engine, hardware=hardware), asdict(hardware)
    transport = ranks or LocalProcesses(workers, threads)
    return Equipment(engine, transport, chosen | {"workers": transport.size})
