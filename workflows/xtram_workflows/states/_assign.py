"""From a simulation and the analysis settings to a state for every frame."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints, sums
from xtram_systems import BASINS
from xtram_systems.chemistry import has_backbone
from xtram_workflows.coordinates import (
    OF_A_REFERENCE,
    AngleTable,
    Catalog,
    angles_of,
    asks_for_rotatable,
    check_can_fold,
    checked_feature_count,
    defining_angles,
    has_one_ramachandran,
    molecular_features,
    ramachandran,
    select_atoms,
    with_a_graph,
)
from xtram_workflows.recording import Coordinates, Feature, Labels, Rows, Simulation, unbiased_energies
from xtram_workflows.states._cells import basins, grid, pieces, without_gaps
from xtram_workflows.states._clusters import as_matrices, cluster, slow_coordinates
from xtram_workflows.states._conformers import Conformers, slowest_angles
from xtram_workflows.states._counters import with_counters_marked
from xtram_workflows.states._defined import Definitions, coordinates_in, definitions_of, folded_by_default
from xtram_workflows.states._fold import folded_structure
from xtram_workflows.states._labels import LabelSource, load_labels
from xtram_workflows.states._metastable import metastable_sets
from xtram_workflows.study import AnalysisSettings, Coordinate

_TICA_LAG = 10  # frames, or a tenth of a shorter walker
_HELICAL = 0.5  # the share of helical residues above which a cluster is a helix
_HELIX_MARGIN = 2  # residues at the ends, which DSSP cannot call helical
_BINS_OF_ONE, _BINS_OF_MORE = 36, 6  # along each coordinate of a grid
_MOST_AXES = 3  # 6⁴ cells would have too few frames each
_SPARSE = 1000, 10  # state numbers up to the first keep their gaps, and beyond it gaps of up to this factor


@dataclass(frozen=True)
class States:
    """``simulation`` has just the frames that got a state.

    ``groups`` are what is reported, where that is sums of states, and come from ``definitions`` if the user gave any.
    ``axes`` span the free-energy surface. ``metastable`` has the set of each state, where they are clusters.
    Where they are ``conformers``, the ``angles`` tell those apart. ``tica`` has the coordinates that clusters lie in.
    """

    simulation: Simulation
    kind: str
    trajectories: list[Ints]
    names: list[str]
    axes: list[Feature]
    groups: dict[str, list[int]] | None = None
    definitions: Definitions | None = None
    metastable: Ints | None = None
    conformers: Conformers | None = None
    angles: AngleTable | None = None
    tica: list[Floats] | None = None

    @property
    def are_named(self) -> bool:
        """Whether each is meant to exist, unlike the cells of a grid or gaps in a numbering."""
        labels = self.simulation.coordinates.labels
        return self.kind == "basins" or (self.kind == "labels" and bool(labels and labels.names))


def assign_states(
    simulation: Simulation,
    settings: AnalysisSettings,
    labels: LabelSource | None,
    own: Mapping[str, Coordinate],
    find_conformers: Callable[[Simulation, AngleTable], Conformers],
    coldest_weights: Callable[[States], Floats],
) -> tuple[States, Catalog]:
    """The states, and the named coordinates of the frames that got one.

    Which conformers and which fold there are depends on the frames' weights, which only the caller can estimate.
    """
    has_states = labels is not None or (
        simulation.coordinates.labels is not None and settings.states in (None, "labels")
    )
    simulation = simulation if has_states else with_counters_marked(simulation)
    kind = "labels" if labels is not None else kind_of_states(simulation, settings)
    if settings.groups and kind != "tica":
        raise InputError(f"groups sums clusters, so it needs states = tica, not {kind}.")
    if settings.groups and settings.define:
        raise InputError("Give either groups or define, not both.")
    if labels is not None:
        simulation = _with_labels(simulation, labels)
    if kind == "conformers":
        simulation = with_a_graph(simulation, "states = conformers")
    for name in filter(Catalog(simulation.coordinates, own).is_of_protons, settings.observe or ()):
        simulation = with_a_graph(simulation, name)
    catalog, conditions = Catalog(simulation.coordinates, own, settings.reference_file), settings.define or {}
    if settings.finds_reference:
        if simulation.coordinates.trajectories is None:
            raise InputError(f"There is no trajectory in this {simulation.source}, and so no folded structure to find.")
        check_can_fold(simulation.coordinates.trajectories.topology)
    # Names are checked before any trajectory is read.
    to_come = OF_A_REFERENCE * settings.finds_reference
    named = [catalog.name_of(name, to_come) for name in (*coordinates_in(conditions), *(settings.surface or ()))]
    named += [
        catalog.name_of(name, [*catalog.series_names, *to_come])
        for name in settings.observe or ()
        if not catalog.are_stored([name])
    ]
    if (
        catalog.reference
        or settings.finds_reference
        or not catalog.are_stored(named)
        or _needs_positions(simulation, kind)
    ):
        simulation = simulation.with_positions()

    catalog = Catalog(simulation.coordinates, own, catalog.reference)
    for name in filter(catalog.has, named):  # so that what cannot be measured is refused now
        catalog.feature(name)
    if kind == "conformers":
        angles_table = angle_table(simulation, settings.selection)
        states = _by_conformer(simulation, angles_table, find_conformers(simulation, angles_table))
    else:
        states = _fine_states(simulation, settings, kind)
    if settings.finds_reference:
        catalog = with_found_reference(catalog, coldest_weights(states))
    return summed(states, settings, catalog, folded=labels is None and kind != "conformers"), catalog


def with_found_reference(catalog: Catalog, weights: Floats) -> Catalog:
    assert catalog.coordinates.trajectories is not None
    return Catalog(catalog.coordinates, catalog.own, folded_structure(catalog.coordinates.trajectories, weights))


def summed(states: States, settings: AnalysisSettings, catalog: Catalog, *, folded: bool) -> States:
    """Into what is reported. With ``folded``, a reference gives the states unless the user has chosen others."""
    simulation, conditions = states.simulation, settings.define
    if catalog.reference:
        states = replace(states, simulation=simulation.with_warnings(*catalog.reference.warnings))
        if folded and not conditions and not settings.groups:
            conditions = folded_by_default(catalog.reference)
    if conditions:
        definitions = definitions_of(conditions, catalog)
        states = replace(_split(states, definitions.assign(), definitions.names), definitions=definitions)
    elif settings.groups == "basins":
        angles = _needed(ramachandran(simulation.coordinates, settings.selection), simulation, "groups = basins")
        states = _split(states, basins(*angles), list(BASINS))
    elif settings.groups == "helix":
        states = _by_helicity(states, catalog)
    return replace(states, axes=_axes(states, settings, catalog))


def _needs_positions(simulation: Simulation, kind: str) -> bool:
    return kind in ("tica", "basins", "conformers") or (kind == "grid" and not simulation.coordinates.features)


def _axes(states: States, settings: AnalysisSettings, catalog: Catalog) -> list[Feature]:
    """Those asked for, or else the ones that tell the states apart."""
    if settings.surface:
        return [catalog.feature(name) for name in settings.surface]
    if states.definitions is None:
        return states.axes
    defining = states.definitions.features
    if {one.name for one in defining} <= {one.name for one in states.axes}:
        return [next((one for one in defining if one.name == axis.name), axis) for axis in states.axes]
    if len(defining) == 1 and defining[0].name in ("rmsd", "native_contacts") and catalog.reference:
        return [*defining, catalog.feature("rg")]
    return defining[:2]


def _fine_states(simulation: Simulation, settings: AnalysisSettings, kind: str) -> States:
    if kind == "labels":
        return _labelled(simulation)
    if kind == "one":
        return _single(simulation)
    coordinates = simulation.coordinates
    is_stored = coordinates.features and kind == "grid"
    angles = ramachandran(Coordinates(coordinates.features) if is_stored else coordinates, settings.selection)
    if kind == "tica":
        return _clustered(simulation, settings, angles)
    biased = [one for one in coordinates.features if one.is_biased]
    are_biased = {one.name for one in biased} <= {"phi", "psi"}
    axes = (angles if are_biased else None) or biased or coordinates.state_features
    if kind == "grid" and axes:
        bins = settings.bins or (_BINS_OF_ONE if len(axes) == 1 else _BINS_OF_MORE)
        return States(simulation, kind, *grid(axes, bins), axes[:2])
    return States(simulation, kind, basins(*_needed(angles, simulation, kind)), list(BASINS), angles or [])


def kind_of_states(simulation: Simulation, settings: AnalysisSettings) -> str:
    """What was asked for, or else what suits the data."""
    coordinates = simulation.coordinates
    if settings.states:
        return settings.states
    if coordinates.labels is not None:
        return "labels"
    biased = coordinates.biased_features
    if biased and unbiased_energies(simulation.energies) is not None:
        return "grid" if len(biased) <= _MOST_AXES else "tica"
    if not coordinates.state_features and coordinates.trajectories is None:
        return "one"
    if _is_about_conformers(simulation):
        return "conformers"
    if has_one_ramachandran(simulation.with_positions().coordinates, settings.selection):
        return "basins"
    return "grid" if 0 < len(coordinates.state_features) <= 2 else "tica"


def _is_about_conformers(simulation: Simulation) -> bool:
    """Beside a protein, a ligand's conformers are the question only where the run flattened them."""
    graph, run = simulation.graph, simulation.provenance.run
    if graph is None or run is None or not angles_of(graph):
        return False
    return "polymer" not in run.built["composition"] or asks_for_rotatable(run.study["sampling"].get("flatten"), {})


def angle_table(simulation: Simulation, selection: str | None) -> AngleTable:
    """Of the angles that define the conformers of a simulation that has a graph."""
    trajectories, graph = simulation.coordinates.trajectories, simulation.graph
    assert trajectories is not None and graph is not None
    selected = set(select_atoms(trajectories.topology, selection).tolist()) if selection else None
    if not (names := defining_angles(graph, selected)):
        where = "among the selected atoms" if selection else "in this molecule"
        raise InputError(f"There is no rotatable bond and no flexible ring {where}, and so only one conformer.")
    return AngleTable(trajectories, graph, names)


def _by_conformer(simulation: Simulation, table: AngleTable, conformers: Conformers) -> States:
    """Each is split along the slowest angles. Or else "other" would join conformers that no transition does."""
    wells = conformers.wells_in(table)
    slowest = slowest_angles(table.by_walker(wells))
    states, size = conformers.of(wells), 1
    for column in slowest:
        count = len(conformers.wells[table.names[column]].bottoms)
        states, size = count * states + wells[:, column], count * size
    return States(
        simulation,
        "conformers",
        table.by_walker(states),
        [f"{name}, part {part + 1}" for name in conformers.names for part in range(size)],
        [table.feature(table.names[column]) for column in sorted(slowest or [0])],
        {name: list(range(k * size, (k + 1) * size)) for k, name in enumerate(conformers.names)},
        conformers=conformers,
        angles=table,
    )


def _with_labels(simulation: Simulation, given: LabelSource) -> Simulation:
    """The user's labels may be for every frame, or for those with positions."""
    choices = [simulation, simulation.with_positions()]
    lengths = [choice.ensemble_paths.lengths for choice in choices]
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
    states, numbers = without_gaps(labels.states)
    if labels.names or count <= max(_SPARSE[0], _SPARSE[1] * len(numbers)):
        states, numbers = labels.states, np.arange(count)
    names = labels.names or list(map(str, numbers))
    return States(simulation, "labels", states, names, simulation.coordinates.features[:2])


def _single(simulation: Simulation) -> States:
    warned = simulation.with_warnings(
        "There are neither coordinates nor states, so all frames form one state: only the free energies tell anything."
    )
    return States(warned, "one", [np.zeros(length, int) for length in simulation.ensemble_paths.lengths], ["all"], [])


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
    lag = simulation.ensemble_paths.frames_in(settings.tica_lag, "tica_lag") or usual_lag
    slow = slow_coordinates(matrices, lag, settings.tica_dimensions)
    states = cluster(slow, settings.clusters, settings.cluster_distance)
    names = [f"cluster {k}" for k in range(1 + max(int(one.max(initial=0)) for one in states))]
    axes = angles or [Feature(f"TIC {k + 1}", [one[:, k] for one in slow]) for k in range(min(2, slow[0].shape[1]))]
    return States(simulation, "tica", states, names, axes, metastable=metastable_sets(states, lag), tica=slow)


def _tica_input(
    simulation: Simulation, settings: AnalysisSettings, angles: list[Feature] | None
) -> Sequence[Rows | Floats]:
    trajectories, features = simulation.coordinates.trajectories, simulation.coordinates.state_features
    if trajectories is not None:
        kind = settings.features
        if "features" not in settings.model_fields_set and not any(map(has_backbone, trajectories.topology.residues)):
            kind = "distances"
        return molecular_features(trajectories, kind, settings.selection)
    if not features:
        raise InputError(f"TICA needs coordinates or feature columns, and this {simulation.source} has neither.")
    checked_feature_count(len(features), "Use fewer columns.")
    if angles:  # the same two columns, known to be periodic
        features = angles + [feature for feature in features if feature.name not in ("phi", "psi")]
    return as_matrices(features)


def _split(fine: States, coarse: list[Ints], names: list[str]) -> States:
    """Coarse states are not in local equilibrium. So the fine ones are split at their borders, and summed."""
    size = len(names)
    return replace(
        fine,
        trajectories=pieces(fine.trajectories, coarse, size),
        names=[f"{name} in {whole}" for name in fine.names for whole in names],
        groups={whole: list(range(k, size * len(fine.names), size)) for k, whole in enumerate(names)},
        metastable=None if fine.metastable is None else np.repeat(fine.metastable, size),
        conformers=None,
    )


def _by_helicity(clusters: States, catalog: Catalog) -> States:
    if not catalog.has_atoms:
        raise InputError("groups = helix needs coordinates.")
    states, shares = np.concatenate(clusters.trajectories), np.concatenate(catalog.feature("helicity").values)
    residues = len(catalog.by_residue["helicity"].residues)
    least = _HELICAL * max(residues - _HELIX_MARGIN, 1) / residues
    helical = sums(states, shares, len(clusters.names)) / np.bincount(states) > least
    groups = {"helix": np.flatnonzero(helical).tolist(), "other": np.flatnonzero(~helical).tolist()}
    return replace(clusters, groups=groups)
