"""From a recording and the analysis settings to a state for every frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xtram import InputError
from xtram._arrays import Ints, sums
from xtram_systems import BASINS
from xtram_workflows.states import _cells, _clusters, _features
from xtram_workflows.states._labels import Labels, load_labels
from xtram_workflows.storage._content import Content, Feature
from xtram_workflows.study._schema import Analysis

_TICA_LAG = 10  # frames
_HELICAL = 0.5


@dataclass(frozen=True)
class States:
    """``content`` has just the frames that got a state.

    ``groups`` are what is reported, where that is sums of states. ``axes`` span the free-energy surface.
    """

    content: Content
    kind: str
    trajectories: list[Ints]
    names: list[str]
    axes: list[Feature]
    groups: dict[str, list[int]] | None = None


def assign_states(content: Content, settings: Analysis, labels: Labels | None) -> States:
    kind = "labels" if labels is not None else settings.states or _usual_kind(content, settings)
    if settings.groups and kind != "tica":
        raise InputError(f"groups sums clusters, so it needs states = tica, not {kind}.")
    if labels is not None:
        choices = [content, _with_coordinates(content)]
        lengths = [[len(one) for one in choice.ensembles] for choice in choices]
        states, names = load_labels(labels, lengths)
        content = replace(choices[lengths.index([len(one) for one in states])], labels=states, label_names=names)
    if kind == "labels":
        if content.labels is None:
            raise InputError(
                f"This {content.source} has no states of its own. Pass some with --labels, or choose --states."
            )
        count = 1 + max(int(one.max(initial=0)) for one in content.labels)
        return States(
            content, kind, content.labels, content.label_names or [str(k) for k in range(count)], content.features[:2]
        )
    if kind == "one":
        warning = (
            "There are neither coordinates nor states, so all frames form one state: only the free energies tell "
            "anything."
        )
        content = replace(content, warnings=[*content.warnings, warning])
        return States(content, kind, [np.zeros(len(one), int) for one in content.ensembles], ["all"], [])
    own = bool(content.features) and (kind == "grid" or content.trajectories is None)
    content = content if own else _with_coordinates(content)
    angles = _features.ramachandran(replace(content, trajectories=None) if own else content, settings.selection)
    if kind == "tica":
        return _clustered(content, settings, angles)
    if kind == "grid" and (axes := angles or content.features):
        return States(content, kind, *_cells.grid(axes, settings.bins or (36 if len(axes) == 1 else 6)), axes[:2])
    return States(content, kind, _cells.basins(*_needed(angles, content, kind)), list(BASINS), angles or [])


def _usual_kind(content: Content, settings: Analysis) -> str:
    if content.labels is not None:
        return "labels"
    if content.features and content.target_energies is not None:  # an umbrella's coordinate
        return "grid"
    if not content.features and content.trajectories is None:
        return "one"
    if _features.ramachandran(_with_coordinates(content), settings.selection):
        return "basins"
    return "grid" if 0 < len(content.features) <= 2 else "tica"


def _with_coordinates(content: Content) -> Content:
    if content.trajectories is None:
        return content
    kept = [np.flatnonzero(places >= 0) for places in content.trajectories.places]
    if not any(map(len, kept)):
        raise InputError("No coordinates have been saved yet.")
    return content.thinned(kept)


def _needed(angles: list[Feature] | None, content: Content, what: str) -> list[Feature]:
    if angles is None and content.trajectories is None:
        raise InputError(
            f"{what} needs coordinates, or columns named phi and psi, and this {content.source} has neither."
        )
    if angles is None:
        raise InputError(
            f'{what} needs exactly one φ, ψ pair. Pick a residue, as in --selection "resid 2", or use --states tica.'
        )
    return angles


def _clustered(content: Content, settings: Analysis, angles: list[Feature] | None) -> States:
    if content.trajectories is not None:
        kind = settings.features
        if "features" not in settings.model_fields_set and not len(content.trajectories.topology.select("protein")):
            kind = "distances"
        matrices = _features.molecular_features(content.trajectories, kind, settings.selection)
    elif content.features:
        matrices = _clusters.as_matrices(
            [*(angles or []), *(f for f in content.features if not angles or f.name not in ("phi", "psi"))]
        )
    else:
        raise InputError(f"TICA needs coordinates or feature columns, and this {content.source} has neither.")
    usual = int(np.clip(max(map(len, matrices)) // 10, 1, _TICA_LAG))
    slow = _clusters.slow_coordinates(
        matrices, content.frames_in(settings.tica_lag, "tica_lag") or usual, settings.tica_dimensions
    )
    states = _clusters.cluster(slow, settings.clusters, settings.cluster_distance)
    count = 1 + max(int(one.max(initial=0)) for one in states)
    axes = angles or [Feature(f"TIC {k + 1}", [one[:, k] for one in slow]) for k in range(min(2, slow[0].shape[1]))]
    names, groups = [f"cluster {k}" for k in range(count)], None
    if settings.groups == "basins":
        # A cluster that straddles a border is split along it, so that the sums are exactly the basins.
        basins, size = _cells.basins(*_needed(angles, content, "groups = basins")), len(BASINS)
        states = [size * one + basin for one, basin in zip(states, basins, strict=True)]
        names = [f"{name} in {basin}" for name in names for basin in BASINS]
        groups = {basin: list(range(k, len(names), size)) for k, basin in enumerate(BASINS)}
    elif settings.groups == "helix":
        if content.trajectories is None:
            raise InputError("groups = helix needs coordinates.")
        joined = np.concatenate(states)
        helical = (
            sums(joined, np.concatenate(_features.helix_fractions(content.trajectories)), count) / np.bincount(joined)
            > _HELICAL
        )
        groups = {"helix": np.flatnonzero(helical).tolist(), "other": np.flatnonzero(~helical).tolist()}
    return States(content, "tica", states, names, axes, groups)
