"""What gets walkers over a barrier, in each kind of run."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from xtram import Finding
from xtram_workflows.analysis.advice._changes import Situation, as_toml
from xtram_workflows.analysis.advice._marking import torsion_that_marks
from xtram_workflows.recording import unbiased_energies

_SOME = 3  # crossings, from which on their rate is known well enough to plan with
_MARGIN = 2.0  # on the crossings that the verdict wants, since so few tell their rate only roughly
_UNKNOWN = 10  # times as long, where nothing tells how long
_HOT = 1.5  # times the lowest temperature of a molecule: 450 K, where small proteins melt
_HOT_MODEL = 5.0  # times a model's lowest kT, as in the paper
_HOTTER = 1.25  # beyond a top that has proved too low
_LEAST_WINDOWS = 3
_APART = 0.5  # the most of its states that a window shares with all windows together
_TORSION = re.compile(r"(phi|psi|omega|chi[12]_)\w*|end_to_end")


def cross_more(finding: Finding, situation: Situation) -> str:
    count = finding.value if finding.code == "few-transitions" and finding.value else 0
    if situation.run is None and _are_pooled_windows(situation):
        return pooled_windows()
    if count >= _SOME:
        return situation.longer(_MARGIN * (finding.threshold or count) / count)
    if situation.run and situation.run.protocol.restarts:  # which are still on their way up the barrier
        return situation.longer(_UNKNOWN)
    if _has_windows(situation):
        return more_windows(situation) or "Add windows across the gap, each as long as the others."
    if situation.run is None:
        return situation.longer(_UNKNOWN)
    return _flatten_all(situation) or _flatten_one(finding, situation) or _heat(situation) or situation.longer(_UNKNOWN)


def melt(_: Finding, situation: Situation) -> str:
    if not situation.can_be_heated:
        return situation.longer(_UNKNOWN)
    low, high = situation.span
    return situation.ladder("Extend the ladder", low, max(_HOT * low, _HOTTER * high))


def speed_up(finding: Finding, situation: Situation) -> str:
    """One slow coordinate, which is the finding's subject."""
    name, run = finding.subject, situation.run
    if run is None:
        return f"Bias {name} too, in a new run of about this length."
    sampling, flattened = situation.sampling, [variable.name for variable, _ in run.flattening]
    is_named = name in run.study.get("coordinates", {}) or _TORSION.fullmatch(name or "")
    entry = name if is_named else "rotatable" if (name or "").startswith("tau") else None
    if entry and name not in flattened and entry not in (sampling.flatten or ()) and not sampling.parameters:
        named = [umbrella.given for umbrella in sampling.umbrellas]
        if all(isinstance(one, str) for one in named):
            action = f"Flatten {name} too" + ", and take the umbrella out" * bool(named)
            return situation.new_run(action, "flatten", as_toml([*(sampling.flatten or named), entry]))
    remedy = _heat(situation) or situation.longer(4)
    return f"{name} is flattened already, so something else holds it back. {remedy}" if name in flattened else remedy


def more_windows(situation: Situation) -> str | None:
    """Twice as many, for our own run with one umbrella."""
    umbrellas = situation.sampling.umbrellas if situation.run else []
    if len(umbrellas) != 1 or len(umbrellas[0].force_constant) > 1:
        return None
    given = umbrellas[0].centers
    centers, count = (given, len(given)) if isinstance(given, list) else ([given.min, given.max], given.count)
    low, high = (str(end(centers, key=lambda one: one.value)) for end in (min, max))
    return situation.new_run(
        "Add windows", "umbrella.centers", as_toml({"min": low, "max": high, "count": 2 * count - 1})
    )


def unless_pooled(remedy: str, situation: Situation) -> str:
    return pooled_windows() if situation.run is None and _are_pooled_windows(situation) else remedy


def pooled_windows() -> str:
    return (
        "Each trajectory keeps to a region of its own, as umbrella windows do, but they were read as unbiased. If they "
        "are windows, list each as `FILE CENTRE FORCE_CONSTANT` in a metadata file, and analyse that. That needs no "
        "more simulation. If they are not, they need a bias or a ladder to cross."
    )


def _flatten_all(situation: Situation) -> str | None:
    sets = {"basins": "backbone", "conformers": "rotatable"}
    if situation.states.kind not in sets or situation.sampling.flatten or not situation.can_be_heated:
        return None
    return situation.new_run("Flatten the barriers", "flatten", as_toml(sets[situation.states.kind]))


def _flatten_one(finding: Finding, situation: Situation) -> str | None:
    name = torsion_that_marks(finding.states, situation.states) if situation.can_be_heated else None
    if name is None:
        return None
    return f"{name} sets those frames apart. {speed_up(replace(finding, subject=name), situation)}"


def _heat(situation: Situation) -> str | None:
    """None where the run has all the heat that is usual."""
    if not situation.can_be_heated:
        return None
    low, high = situation.span
    top = low * (_HOT_MODEL if situation.wording.reduced else _HOT)
    return situation.ladder("Add heat, which crosses barriers", low, top) if _HOTTER * high <= top else None


def _has_windows(situation: Situation) -> bool:
    if situation.run:
        return bool(situation.sampling.umbrella)
    whole = situation.whole
    has_bias = unbiased_energies(whole.energies) is not None and not whole.ensemble_paths.moving_bias
    return has_bias and any(one.is_biased for one in whole.coordinates.features)


def _are_pooled_windows(situation: Situation) -> bool:
    paths = situation.states.simulation.ensemble_paths
    walkers = [one[one >= 0] for one in situation.states.trajectories if one.max(initial=-1) >= 0]
    if len(walkers) < _LEAST_WINDOWS or paths.moving_bias or any(one.any() for one in paths.ensembles):
        return False
    together = np.bincount(np.concatenate(walkers)) / sum(map(len, walkers))
    shared = [np.minimum(np.bincount(one, minlength=len(together)) / len(one), together).sum() for one in walkers]
    return bool(np.mean(shared) < _APART)
