"""Whether several runs at one λ are repeats. The two legs of a cycle often have the same λ states."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.evidence import LEAST_FRAMES, repeats_frames, standard_errors_apart
from xtram_workflows.readers.gromacs._dhdl import LambdaFile

_APART_IN_ONE, _APART_IN_ALL = 6.0, 3.0  # standard errors: in any state, and as the root mean square over the states
_NO_OVERLAP = 3.0  # standard deviations, in most states


def without_copies(files: list[LambdaFile], notes: ReaderNotes) -> list[LambdaFile]:
    kept: list[LambdaFile] = []
    for one in sorted(files, key=lambda one: -len(one.times)):
        alike = (other for other in kept if other.states[0] == one.states[0])
        if twin := next((other for other in alike if repeats_frames(_work(other)[:, None], _work(one)[:, None])), None):
            del notes.files.used[one.path]
            notes.pass_over(one.path, f"it repeats frames of {twin.path.name}")
        else:
            kept.append(one)
    return [one for one in files if any(one is other for other in kept)]


def check_repeats(files: list[LambdaFile], notes: ReaderNotes) -> None:
    by_state = defaultdict(list)
    for one in files:
        if len(one.times) >= LEAST_FRAMES and not np.ptp(one.states) and np.isfinite(_work(one)).all():
            by_state[int(one.states[0])].append(one)
    pairs = [
        (min(runs, key=lambda one: _work(one).mean()), max(runs, key=lambda one: _work(one).mean()))
        for runs in by_state.values()
        if len(runs) > 1
    ]
    if not pairs:
        return
    errors = np.array([standard_errors_apart(_work(low), _work(high)) for low, high in pairs])
    gaps = [
        (_work(high).mean() - _work(low).mean()) > _NO_OVERLAP * max(_work(low).std(), _work(high).std())
        for low, high in pairs
    ]
    low, high = pairs[int(errors.argmax())]
    found = (
        f"{low.path} and {high.path} are at one λ, but their mean ΔH to the next state is {_work(low).mean():.3g} and "
        f"{_work(high).mean():.3g} kJ/mol"
    )
    if np.mean(gaps) > 0.5:
        raise InputError(f"{found}, so they are two systems, such as the two legs of a cycle. Name the folder of one.")
    if errors.max() > _APART_IN_ONE or (len(errors) > 2 and np.sqrt(np.mean(errors**2)) > _APART_IN_ALL):
        notes.add_finding(
            "runs-unlike",
            f"{found}.",
            "If they are two legs, name the folder of one. If they are repeats, run them longer.",
        )


def _work(file: LambdaFile) -> Floats:
    """Each frame's ΔH to the next state, or from the last to the one before."""
    state = int(file.states[0])
    is_known = state + 1 < len(file.targets) and not np.isnan(file.differences[0, state + 1])
    return file.differences[:, state + 1 if is_known else state - 1]
