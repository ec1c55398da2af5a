"""Whether each ensemble really has the temperature that it was given, by its kinetic energy."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from xtram import Finding
from xtram.numerics import Floats, sums
from xtram_workflows.sampling._plan import Plan

_BLOCKS = 32  # of the run so far: the second half is judged, and the quarter before it shows any trend
_MOST_TIMES = 20_000  # frames of a walker that are looked at
_PATIENCE = 20  # times the thermostat's memory, before anything is judged
_SEGMENT = 4  # times that memory. Shorter segments of random swapping never settle, which the verdict says
_CLEAR = 6  # standard errors, since a run is looked at again and again
_TOLERANCE = 0.12  # a long time step moves some integrators' kinetic energy by several per cent
_TOLERANCE_BETWEEN = 0.03  # but it does so alike in all ensembles
_STEADY = 0.8  # a mismatch that keeps less of itself than this is a start that is still relaxing


@dataclass(frozen=True)
class KineticTemperatureCheck:
    """``freedom`` counts the degrees of freedom, and ``memory`` is the thermostat's relaxation time in steps."""

    freedom: int
    memory: float

    def temperatures(self, frames: NDArray[np.void], plan: Plan) -> list[float | None]:
        """Of each ensemble in the second half of the frames (time, walkers), in the ladder's unit."""
        totals, counts = self._sums(frames[len(frames) // 2 :], plan, 1)
        rows = zip(totals[0], counts[0], plan.ladder.temperatures, strict=True)
        return [float(total / count * wanted) if count else None for total, count, wanted in rows]

    def mismatch(self, frames: NDArray[np.void], plan: Plan) -> Finding | None:
        """What is wrong, once that is clear."""
        if plan.rule.is_forced:  # a forced swap is meant to upset the walker, until its segment ends
            if plan.swap < _SEGMENT * self.memory or plan.swap < plan.frame:
                return None
            each = plan.swap // plan.frame
            frames, plan = frames[each - 1 :: each], replace(plan, frame=plan.swap)
        if len(frames) < _BLOCKS or len(frames) * plan.frame < _PATIENCE * self.memory:
            return None
        totals, counts = self._sums(frames, plan, _BLOCKS)
        seen = np.flatnonzero(counts[_BLOCKS // 4 :].all(axis=0))
        if not len(seen):
            return None
        off = totals[:, seen] / np.maximum(counts[:, seen], 1) - 1
        before, late = off[_BLOCKS // 4 : _BLOCKS // 2].mean(axis=0), off[_BLOCKS // 2 :]
        shares = counts[:, seen].sum(axis=0) / counts.sum() * frames.shape[1]
        draws = len(frames) / 2 * shares * min(1, plan.frame / (2 * self.memory))
        noise = np.maximum(late.std(axis=0, ddof=1) / np.sqrt(len(late)), np.sqrt(2 / self.freedom / draws))

        wrong = np.zeros(len(seen), bool)
        for common, earlier, tolerance in ((0, 0, _TOLERANCE), (late.mean(), before.mean(), _TOLERANCE_BETWEEN)):
            size = np.abs(late.mean(axis=0) - common)
            steady = size > _STEADY * np.abs(before - earlier)
            wrong |= steady & (size > np.maximum(tolerance, _CLEAR * noise))
        if not wrong.any():
            return None
        worst = int(np.argmax(np.abs(late.mean(axis=0)) * wrong))
        wanted, unit = plan.ladder.temperatures[seen[worst]], "kT" if plan.ladder.energy_unit == "reduced" else "K"
        return Finding(
            "wrong-temperature",
            f"Ensemble {seen[worst]} is set to {wanted:.4g} {unit}, but its kinetic temperature is "
            f"{wanted * (1 + late[:, worst].mean()):.4g} {unit}.",
            "Check that the thermostat follows the temperature that it is given, and that the time step is not too "
            "long.",
        )

    def _sums(self, frames: NDArray[np.void], plan: Plan, blocks: int) -> tuple[Floats, Floats]:
        """(blocks, ensembles): of the kinetic temperature over its setting, and of the frames."""
        some, count = frames[:: max(1, len(frames) // _MOST_TIMES) | 1], len(plan.ladder)
        ensembles = some["ensemble"].astype(int)
        ratios = 2 * some["kinetic"] / (self.freedom * plan.ladder.thermal_energies[ensembles])
        keys = ((np.arange(len(some)) * blocks // max(len(some), 1))[:, None] * count + ensembles).ravel()
        totals, counts = (sums(keys, values.ravel(), blocks * count) for values in (ratios, np.ones(ratios.shape)))
        return totals.reshape(blocks, count), counts.reshape(blocks, count)
