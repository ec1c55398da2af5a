"""From a simulation and the analysis settings to a state for every frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints, sums
from xtram_systems import BASINS
from xtram_workflows.coordinates import helix_fractions, molecular_features, ramachandran
from xtram_workflows.recording import Coordinates, Feature, Labels, Simulation, unbiased_energies
from xtram_workflows.states._cells import basins, grid
from xtram_workflows.states._clusters import as_matrices, cluster, slow_coordinates
from xtram_workflows.states._labels import LabelSource, load_labels
from xtram_workflows.study import AnalysisSettings

_TICA_LAG = 10  # frames, or a tenth of a shorter walker
_HELICAL = 0.5  # the share of helical residues above which a cluster is a helix
_BINS_OF_ONE, _BINS_OF_MORE = 36, 6  # along each coordinate of a grid


@dataclass(frozen=True)
class States:
    """``simulation`` has just the frames that got a state.

    ``groups`` are what is reported, where that is sums of states. ``axes`` span the free-energy surface.
    """

    simulation: Simulation
    kind: str
    trajectories: list[Ints]
    names: list[str]
    axes: list[Feature]
    groups: dict[str, list[int]] | None = None

    @property
    def are_named(self) -> bool:
        """Whether each is meant to exist, unlike the cells of a grid or gaps in a numbering."""
        labels = self.simulation.coordinates.labels
        return self.kind == "basins" or (self.kind == "labels" and bool(labels and labels.names))


def assign_states(simulation: Simulation, settings: AnalysisSettings, labels: LabelSource | None) -> States:
    kind = "labels" if labels is not None else settings.states or _usual_kind(simulation, settings)
    if settings.groups and kind != "tica":
        raise InputError(f"groups sums clusters, so it needs states = tica, not {kind}.")
    if kind == "labels":
        return _labelled(simulation if labels is None else _with_labels(simulation, labels))
    if kind == "one":
        return _single(simulation)
    coordinates = simulation.coordinates
    if coordinates.features and (kind == "grid" or coordinates.trajectories is None):
        angles = ramachandran(Coordinates(coordinates.features), settings.selection)
    else:
        simulation = _with_positions(simulation)
        angles = ramachandran(simulation.coordinates, settings.selection)
    if kind == "tica":
        return _clustered(simulation, settings, angles)
    axes = angles or simulation.coordinates.features
    if kind == "grid" and axes:
        bins = settings.bins or (_BINS_OF_ONE if len(axes) == 1 else _BINS_OF_MORE)
        return States(simulation, kind, *grid(axes, bins), axes[:2])
    return States(simulation, kind, basins(*_needed(angles, simulation, kind)), list(BASINS), angles or [])


def _usual_kind(simulation: Simulation, settings: AnalysisSettings) -> str:
    coordinates = simulation.coordinates
    if coordinates.labels is not None:
        return "labels"
    if coordinates.features and unbiased_energies(simulation.energies) is not None:  # an umbrella's coordinate
        return "grid"
    if not coordinates.features and coordinates.trajectories is None:
        return "one"
    if ramachandran(_with_positions(simulation).coordinates, settings.selection):
        return "basins"
    return "grid" if 0 < len(coordinates.features) <= 2 else "tica"


def _with_positions(simulation: Simulation) -> Simulation:
    """Only the frames whose atoms were saved."""
    trajectories = simulation.coordinates.trajectories
    if trajectories is None:
        return simulation
    kept = [np.flatnonzero(places >= 0) for places in trajectories.places]
    if not any(map(len, kept)):
        raise InputError("No coordinates have been saved yet.")
    return simulation.picked(kept)


def _with_labels(simulation: Simulation, given: LabelSource) -> Simulation:
    """The user's labels may be for every frame, or for those with positions."""
    choices = [simulation, _with_positions(simulation)]
    lengths = [choice.itinerary.lengths for choice in choices]
    labels = Labels(*load_labels(given, lengths))
    chosen = choices[lengths.index([len(one) for one in labels.states])]
    return replace(chosen, coordinates=replace(chosen.coordinates, labels=labels))


def _labelled(simulation: Simulation) -> States:
    labels = simulation.coordinates.labels
    if labels is None:
        raise InputError(
            f"This {simulation.source} has no states of its own. Pass some with --labels, or choose --states."
        )
    count = 1 + max(int(one.max(initial=0)) for one in labels.states)
    names = labels.names or [str(k) for k in range(count)]
    return States(simulation, "labels", labels.states, names, simulation.coordinates.features[:2])


def _single(simulation: Simulation) -> States:
    warned = simulation.with_warnings(
        "There are neither coordinates nor states, so all frames form one state: only the free energies tell anything."
    )
    return States(warned, "one", [np.zeros(length, int) for length in simulation.itinerary.lengths], ["all"], [])


def _needed(angles: list[Feature] | None, simulation: Simulation, what: str) -> list[Feature]:
    if angles is None and simulation.coordinates.trajectories is None:
        raise InputError(
            f"{what} needs coordinates, or columns named phi and psi, and this {simulation.source} has neither."
        )
    if angles is None:
        raise InputError(
            f'{what} needs exactly one φ, ψ pair. Pick a residue, as in --selection "resid 2", or use --states tica.'
        )
    return angles


def _clustered(simulation: Simulation, settings: AnalysisSettings, angles: list[Feature] | None) -> States:
    matrices = _tica_input(simulation, settings, angles)
    usual_lag = int(np.clip(max(map(len, matrices)) // 10, 1, _TICA_LAG))
    lag = simulation.itinerary.frames_in(settings.tica_lag, "tica_lag") or usual_lag
    slow = slow_coordinates(matrices, lag, settings.tica_dimensions)
    states = cluster(slow, settings.clusters, settings.cluster_distance)
    names = [f"cluster {k}" for k in range(1 + max(int(one.max(initial=0)) for one in states))]
    axes = angles or [Feature(f"TIC {k + 1}", [one[:, k] for one in slow]) for k in range(min(2, slow[0].shape[1]))]
    clusters = States(simulation, "tica", states, names, axes)
    if settings.groups == "basins":
        return _in_basins(clusters, _needed(angles, simulation, "groups = basins"))
    return _by_helicity(clusters) if settings.groups == "helix" else clusters


def _tica_input(simulation: Simulation, settings: AnalysisSettings, angles: list[Feature] | None) -> list[Floats]:
    trajectories, features = simulation.coordinates.trajectories, simulation.coordinates.features
    if trajectories is not None:
        kind = settings.features
        if "features" not in settings.model_fields_set and not len(trajectories.topology.select("protein")):
            kind = "distances"
        return molecular_features(trajectories, kind, settings.selection)
    if not features:
        raise InputError(f"TICA needs coordinates or feature columns, and this {simulation.source} has neither.")
    if angles:  # the same two columns, known to be periodic
        features = angles + [feature for feature in features if feature.name not in ("phi", "psi")]
    return as_matrices(features)


def _in_basins(clusters: States, angles: list[Feature]) -> States:
    """A cluster that straddles a border is split along it, so that the sums are exactly the basins."""
    size = len(BASINS)
    states = [size * one + basin for one, basin in zip(clusters.trajectories, basins(*angles), strict=True)]
    names = [f"{name} in {basin}" for name in clusters.names for basin in BASINS]
    groups = {basin: list(range(k, len(names), size)) for k, basin in enumerate(BASINS)}
    return replace(clusters, trajectories=states, names=names, groups=groups)


def _by_helicity(clusters: States) -> States:
    trajectories = clusters.simulation.coordinates.trajectories
    if trajectories is None:
        raise InputError("groups = helix needs coordinates.")
    states, fractions = np.concatenate(clusters.trajectories), np.concatenate(helix_fractions(trajectories))
    helical = sums(states, fractions, len(clusters.names)) / np.bincount(states) > _HELICAL
    groups = {"helix": np.flatnonzero(helical).tolist(), "other": np.flatnonzero(~helical).tolist()}
    return replace(clusters, groups=groups)
