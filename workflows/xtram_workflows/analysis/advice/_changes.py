"""The few things that a user can change, each as a sentence with its cost."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from xtram.data import Wording
from xtram_workflows.analysis._timing import Timing, flag_value
from xtram_workflows.files import duration_in_words
from xtram_workflows.recording import OwnRun, Simulation
from xtram_workflows.states import States
from xtram_workflows.study import AnalysisSettings, Sampling, validate


@dataclass(frozen=True)
class Situation:
    """An analysis of a ``whole`` simulation at a ``temperature``, in which a remedy is to be carried out."""

    whole: Simulation
    states: States
    settings: AnalysisSettings
    timing: Timing
    wording: Wording
    temperature: float | None

    @property
    def run(self) -> OwnRun | None:
        return self.whole.provenance.run

    @cached_property
    def sampling(self) -> Sampling:
        """Of our own run."""
        assert self.run is not None
        return validate(Sampling, self.run.study["sampling"])

    @property
    def frames(self) -> int:
        """Of the longest walker, as it was analysed."""
        return max(self.states.simulation.ensemble_paths.lengths)

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest temperature, or effective temperature, of our own run."""
        assert self.run is not None
        ladder = self.run.built.get("effective_temperatures") or self.whole.energies.temperatures
        assert ladder is not None
        return float(np.min(ladder)), float(np.max(ladder))

    def flag(self, action: str, name: str, value: object) -> str:
        return f"{action}: `--{name} {value}`. That needs no more simulation."

    def time_flag(self, action: str, name: str, frames: float) -> str:
        return self.flag(action, name, flag_value(self.wording.time(math.ceil(frames))))

    def longer(self, factor: float) -> str:
        """A run that is extended keeps all that it has."""
        factor, run = max(2, math.ceil(factor)), self.run
        if run is None:
            return (
                f"Run longer: to {self.wording.time(factor * self.frames)} in each walker, or {factor} times as much."
            )
        extent = run.extent
        cost = f"The same command then goes on, for about {duration_in_words((factor - 1) * extent.seconds)}."
        if extent.is_precise and run.goal:
            return f"Run longer: `target_error = {run.goal / math.sqrt(factor):.2g}`. {cost}"
        steps = max(extent.frame * _up_to_two_digits(math.ceil(factor * extent.steps / extent.frame)), extent.length)
        return f"Run longer: `length = {self.as_time(steps)}`. {cost}"

    def new_run(self, action: str, key: str, value: object) -> str:
        assert self.run is not None
        took = duration_in_words(self.run.extent.seconds)
        return f"{action}: `{key} = {value}`. That needs a new run, and this one took {took}."

    def ladder(self, action: str, low: float, high: float, count: int | None = None) -> str:
        """Without a ``count``, a pilot spaces the temperatures where it can."""
        unit, sampling = "kT" if self.wording.reduced else "K", self.sampling
        if count is None and (sampling.solute_tempering or sampling.umbrella or not sampling.rule.swaps):
            before, after = (math.log(top / bottom) for bottom, top in (self.span, (low, high)))
            count = 1 + math.ceil(max(len(self.run.acceptance if self.run else ()), 1) * after / max(before, 0.3))
        table = as_toml({"min": f"{low:.4g} {unit}", "max": f"{high:.4g} {unit}"} | ({"count": count} if count else {}))
        return self.new_run(
            action, "solute_tempering.temperatures" if sampling.solute_tempering else "temperatures", table
        )

    @property
    def can_be_heated(self) -> bool:
        if self.run is None:
            return False
        sampling = self.sampling
        varies = sampling.umbrella or sampling.parameters or len(sampling.pressure or ()) > 1
        is_a_box = self.run.built.get("solvent") == "explicit" and not sampling.solute_tempering
        has_own_walkers = sampling.rule.restarts and sampling.walkers  # which a ladder would refuse
        return sampling.rule.swaps and not (varies or is_a_box or has_own_walkers)

    def as_time(self, steps: int) -> str:
        """Of our own run, as a study has it."""
        timestep = self.whole.ensemble_paths.timestep
        if timestep is None:
            return f'"{steps} steps"'
        picoseconds = steps * timestep
        return f'"{picoseconds / 1000:.12g} ns"' if picoseconds >= 1000 else f'"{picoseconds:.12g} ps"'


def _up_to_two_digits(count: int) -> int:
    unit: int = 10 ** max(len(str(count)) - 2, 0)
    return unit * math.ceil(count / unit)


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_toml(one)}" for key, one in value.items()) + " }"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)
