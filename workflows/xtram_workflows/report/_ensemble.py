"""The target's ensemble as files: frames drawn by their weights, and those weights."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import Ints
from xtram_workflows.analysis import Estimates, aligned_batches, places_and_weights
from xtram_workflows.report._structures import pdb_of
from xtram_workflows.report._tables import as_csv
from xtram_workflows.report.conformers import sdf_record
from xtram_workflows.states import resampled
from xtram_workflows.storage import TOPOLOGY, write_trajectory


def write_ensemble(estimates: Estimates, count: int, out: Path, suffix: str) -> None:
    """``count`` frames of equal weight. A model has no trajectory, and gets the tables alone."""
    simulation, (places, weights) = estimates.states.simulation, places_and_weights(estimates)
    if not weights.any():
        raise InputError(f"No frame with saved atoms has any weight {estimates.chosen.name}.")
    drawn = resampled(weights, count)
    drawn = drawn[np.argsort(places[drawn], kind="stable")]
    states = _reported_names(estimates)[np.concatenate(estimates.states.trajectories)]
    if suffix == "sdf":
        with (out / "ensemble.sdf").open("w", encoding="utf-8") as file:
            file.writelines(_records(estimates, places[drawn], states[drawn]))
    elif simulation.coordinates.trajectories is not None:
        write_trajectory(out / f"ensemble.{suffix}", _numbered(aligned_batches(estimates, places[drawn]), out))

    lengths = simulation.ensemble_paths.lengths
    columns = {
        "walker": np.repeat(np.arange(len(lengths)), lengths),
        "frame": np.concatenate([np.arange(length) for length in lengths]),
        "ensemble": np.concatenate(simulation.ensemble_paths.ensembles),
        "state": states,
    }
    if simulation.coordinates.trajectories is not None:  # count the frames of the walker's own trajectory
        columns["frame"] = np.concatenate(
            [np.cumsum(one >= 0) - 1 for one in simulation.coordinates.trajectories.places]
        )
    for name, rows, shares in (
        ("ensemble", drawn, np.full(count, 1 / count)),
        ("weights", places >= 0, weights[places >= 0]),
    ):
        table = zip(*(column[rows] for column in columns.values()), shares, strict=True)
        (out / f"{name}.csv").write_bytes(as_csv([*columns, "weight"], table))


def _records(estimates: Estimates, places: Ints, states: Iterable[str]) -> Iterator[str]:
    graph = estimates.states.simulation.graph
    assert graph is not None
    frames = (positions for batch in aligned_batches(estimates, places) for positions in batch.xyz[:, graph.atoms])
    for number, (positions, state) in enumerate(zip(frames, states, strict=True)):
        yield sdf_record(graph.molblock, positions, f"frame {number}", {"state": state, "weight": 1 / len(places)})


def _numbered(batches: Iterable[Any], out: Path) -> Iterator[Any]:
    """With each frame's number as its time. The first is also written as the structure."""
    done = 0
    for frames in batches:
        if not done:
            (out / TOPOLOGY).write_bytes(pdb_of(frames[0]))
        frames.time, done = done + np.arange(len(frames)), done + len(frames)
        yield frames


def _reported_names(estimates: Estimates) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    """For each state, and last for a frame that has none."""
    names = np.array([*estimates.states.names, ""], dtype=object)
    for name, members in (estimates.states.groups or {}).items():
        names[members] = name
    return names
