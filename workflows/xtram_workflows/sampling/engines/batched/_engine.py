"""The batched engine as the driver sees it."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass, replace

import numpy as np
import openmm

from xtram import InputError
from xtram.numerics import Floats, simd
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._propagator import Walkers
from xtram_workflows.sampling._thermometer import Thermometer
from xtram_workflows.sampling.engines._openmm import OpenMMEngine
from xtram_workflows.sampling.engines.batched._batch import Batch
from xtram_workflows.sampling.engines.batched._mechanics import Mechanics, mechanics_of
from xtram_workflows.sampling.engines.batched._propagator import BatchedPropagator

_LANES_VARIABLE = "XTRAM_LANES"
_TIMING_SECONDS = 0.05


def lanes_here() -> int:
    """Those of this processor's widest registers, unless the environment asks for another width."""
    wanted = os.environ.get(_LANES_VARIABLE, "").strip()
    if wanted and wanted not in map(str, simd.WIDTHS):
        raise InputError(f"{_LANES_VARIABLE} must be one of {', '.join(map(str, simd.WIDTHS))}, not {wanted!r}.")
    return int(wanted) if wanted else simd.native_lanes()


@dataclass(frozen=True)
class BatchedEngine:
    """Runs what the ``reference`` engine would, ``lanes`` walkers at a time. That one also audits and minimises."""

    reference: OpenMMEngine
    lanes: int

    def thermometer(self) -> Thermometer | None:
        return self.reference.thermometer()

    def build(self, ladder: Ladder, walkers: Walkers, seed: np.random.SeedSequence, slot: int) -> BatchedPropagator:
        return BatchedPropagator(self.reference, self.mechanics(ladder), self.lanes, ladder, walkers, seed)

    def mechanics(self, ladder: Ladder) -> Mechanics:
        """Raises `NotCovered`."""
        system, integrator = map(openmm.XmlSerializer.deserialize, (self.reference.system, self.reference.integrator))
        return mechanics_of(system, integrator, ladder.hamiltonians)

    def speed(self, ladder: Ladder, positions: Floats) -> float:
        """The steps a second of one batch. The step is tiny, because nothing has been minimised yet."""
        batch = Batch(replace(self.mechanics(ladder), timestep=1e-7), len(ladder.hamiltonians), self.lanes)
        batch.place(positions[None], np.zeros((1, *positions.shape)))
        steps, elapsed = 1, 0.0
        while elapsed < _TIMING_SECONDS / 2:
            steps, start = 2 * steps, time.perf_counter()
            batch.step(steps)
            elapsed = time.perf_counter() - start
        return steps / elapsed
