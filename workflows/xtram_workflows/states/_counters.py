"""Columns that only count rows or time. As the slowest of all coordinates, one would decide the states."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xtram.data import listed
from xtram_workflows.recording import Feature, Simulation

_LEAST_FRAMES = 20  # a real coordinate may rise a few times in a row


def with_counters_marked(simulation: Simulation) -> Simulation:
    features = [replace(one, is_counter=True) if _counts(one) else one for one in simulation.coordinates.features]
    if not (names := [one.name for one in features if one.is_counter]):
        return simulation
    marked = replace(simulation, coordinates=replace(simulation.coordinates, features=features))
    return marked.with_warnings(
        f"The {listed('column', names)} only counts rows or time, so no states were made of it."
    )


def _counts(feature: Feature) -> bool:
    """It rises in nearly every row. It may start anew where files were joined."""
    steps = np.concatenate([np.diff(one[:100_000]) for one in feature.values[:100]])
    return len(steps) >= _LEAST_FRAMES and not feature.is_biased and bool(np.mean(steps > 0) > 0.95)
