"""The batched engine as the driver sees it."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

import numpy as np
import openmm

from xtram import InputError
from xtram.numerics import Floats, simd
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._propagator import Walkers
from xtram_workflows.sampling._temperature_check import KineticTemperatureCheck
from xtram_workflows.sampling.engines._openmm import OpenMMEngine
from xtram_workflows.sampling.engines.batched._mechanics import Mechanics, mechanics_of
from xtram_workflows.sampling.engines.batched._propagator import BatchedPropagator

_LANES_VARIABLE = "XTRAM_LANES"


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

    def temperature_check(self) -> KineticTemperatureCheck | None:
        return self.reference.temperature_check()

    def build(self, ladder: Ladder, walkers: Walkers, seed: np.random.SeedSequence, slot: int) -> BatchedPropagator:
        return BatchedPropagator(self.reference, self.mechanics(ladder), self.lanes, ladder, walkers, seed)

    def mechanics(self, ladder: Ladder) -> Mechanics:
        """Raises `NotCovered`."""
        system, integrator = map(openmm.XmlSerializer.deserialize, (self.reference.system, self.reference.integrator))
        return mechanics_of(system, integrator, ladder.hamiltonians)

    def trial(self, ladder: Ladder, positions: Floats) -> BatchedPropagator:
        """One walker at rest, to audit and to time. Its step is tiny, because nothing has been minimised yet."""
        walker = Walkers(positions[None], np.zeros((1, *positions.shape)), np.zeros((1, 3, 3)), np.ones(1))
        mechanics = replace(self.mechanics(ladder), timestep=1e-7)
        return BatchedPropagator(self.reference, mechanics, self.lanes, ladder, walker, np.random.SeedSequence(0))
