"""Files that hold a run's frames once more: a copy, or a later pass of `plumed driver` over its trajectory."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.evidence import repeats_frames
from xtram_workflows.readers.plumed._columns import bias_labels
from xtram_workflows.readers.plumed._input import BIASES
from xtram_workflows.readers.plumed._runs import PlumedRun
from xtram_workflows.readers.plumed.metadynamics import Hills, grows, lays_no_hills


def without_repeats(runs: list[PlumedRun], hills: list[Hills], notes: ReaderNotes) -> list[PlumedRun]:
    columns, dropped = [run.columns for run in runs], set[int]()
    spreads = [{name: (values.mean(), values.std()) for name, values in one.items()} for one in columns]
    for first, second in combinations(range(len(runs)), 2):
        names = [name for name, (_, spread) in spreads[first].items() if spread and name in spreads[second]]
        are_near = all(
            abs(spreads[first][name][0] - spreads[second][name][0]) < spreads[first][name][1] for name in names
        )
        if not names or not are_near or {first, second} & dropped:
            continue
        if repeats_frames(_table(columns[first], names), _table(columns[second], names)):
            original = _original(runs[first], runs[second], hills)
            repeat = second if original is runs[first] else first
            dropped.add(repeat)
            for path in runs[repeat].paths:
                notes.pass_over(path, f"it repeats the frames of {original.path.name}")
    return [run for number, run in enumerate(runs) if number not in dropped]


def _table(columns: dict[str, Floats], names: list[str]) -> Floats:
    return np.column_stack([columns[name] for name in names])


def _original(one: PlumedRun, other: PlumedRun, hills: list[Hills]) -> PlumedRun:
    ranks = [_evidence(run, hills) for run in (one, other)]
    shared = [name for name in one.series.names if name in other.series.names]
    if ranks[0] == ranks[1] and (
        clash := [name for name in shared if not np.allclose(one.series[name], other.series[name], atol=1e-3)]
    ):
        raise InputError(f"{one.path} and {other.path} are one run, but differ in {clash[0]}. Name the one to use.")
    return one if ranks[0] >= ranks[1] else other


def _evidence(run: PlumedRun, hills: list[Hills]) -> tuple[int, ...]:
    """That the simulation itself printed this, the strongest first."""
    usable = [one for one in hills if set(one.names) <= run.coordinates.keys()]
    biases = [run.series[name] for name in run.series.names if name.endswith(".bias")]
    return (
        not lays_no_hills(run),
        any(one.laid_at(run.columns, run.series.times) for one in usable),
        any(grows(values, run, values.std()) for values in biases),
        bool(run.told and run.told.of(*BIASES)),
        bool(bias_labels(run.series)),
        len(run.series.times),
    )
