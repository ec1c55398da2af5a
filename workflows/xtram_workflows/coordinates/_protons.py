"""What NMR sees of a molecule's protons: distances from NOEs, and couplings across three bonds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any, NamedTuple

import mdtraj
import numpy as np
from mdtraj.nmr.scalar_couplings import J3_HN_HA_coefficients
from numpy.typing import NDArray

from xtram.numerics import Floats, Ints
from xtram_workflows.coordinates._measuring import Probe, columns_of
from xtram_workflows.coordinates._residues import neighbors_of, residue_labels
from xtram_workflows.recording import Feature, Trajectories

NOE, COUPLING = "noe", "j_coupling"
NOE_POWER = -6
_FARTHEST_NOE = 0.5  # nm, beyond which none is seen
# Haasnoot, de Leeuw and Altona, Tetrahedron 36, 2783 (1980): the fit to all their data, with only α substituents.
_COS2, _COS, _OFFSET, _WEIGHT, _SHIFT = 13.86, -0.81, 0.56, -2.32, np.radians(17.9)
# Huggins's electronegativities, less hydrogen's.
_PULL = {"C": 0.4, "N": 0.85, "O": 1.3, "F": 1.7, "P": -0.05, "S": 0.4, "Cl": 0.95, "Br": 0.75, "I": 0.45}


class ProtonPair(NamedTuple):
    """Two groups of equivalent protons, and a coordinate of them. ``label`` reads like "H1*/H3* to H4A"."""

    label: str
    feature: Feature


def noe_distances(trajectories: Trajectories, typical: Ints) -> Iterator[ProtonPair]:
    """In each frame ⟨r⁻⁶⟩^(-1/6) over the pairs of protons, in nm.

    The ``typical`` frames tell which are near enough.
    """
    neighbors = neighbors_of(trajectories.topology)
    pairs = [
        (one, other)
        for one, other in combinations(_groups(trajectories), 2)
        if {neighbors[atom][0] for atom in one}.isdisjoint(neighbors[atom][0] for atom in other)
    ]
    if pairs:
        sums = _mean_powers(trajectories.frames(typical), *_members([list(product(*pair)) for pair in pairs]))
        pairs = [pair for pair, mean in zip(pairs, sums.mean(axis=0), strict=True) if mean > _FARTHEST_NOE**NOE_POWER]
    if not pairs:
        return
    atoms, starts = _members([list(product(*pair)) for pair in pairs])
    probe = Probe(
        NOE, atoms, lambda frames, local: _mean_powers(frames, local, starts) ** (1 / NOE_POWER), (starts,), whole=False
    )
    yield from _named(NOE, "nm", pairs, probe, trajectories)


def proton_couplings(trajectories: Trajectories) -> Iterator[ProtonPair]:
    """In Hz, across bonds between two sp³ carbons, and from an amide's NH to a CH."""
    topology, groups = trajectories.topology, _groups(trajectories)
    neighbors, paths = neighbors_of(topology), defaultdict(list)
    for (first, one), (second, other) in combinations(enumerate(groups), 2):
        for start, end in product(one, other):
            path = [start, neighbors[start][0], neighbors[end][0], end]
            if path[2] in neighbors[path[1]] and sorted(_kind(topology, neighbors, atom) for atom in path[1:3]) in (
                ["C", "C"],
                ["C", "N"],
            ):
                paths[first, second].append(path)
    if not paths:
        return
    quartets, starts = _members(list(paths.values()))
    # Each substituent's own dihedral with the far proton tells on which side of the near one it stands.
    substituents = [
        (row, [arm, *path[1:]])
        for row, quartet in enumerate(quartets.tolist())
        for path in (quartet, quartet[::-1])
        for arm in neighbors[path[1]]
        if arm != path[2] and topology.atom(arm).element.symbol in _PULL
    ]
    rows = np.array([row for row, _ in substituents], int)
    pulls = np.array([_PULL[topology.atom(path[0]).element.symbol] for _, path in substituents])
    is_amide = np.array([any(_kind(topology, neighbors, atom) == "N" for atom in path[1:3]) for path in quartets])

    def couplings(frames: Any, local: Ints) -> NDArray[Any]:
        angles, beside = np.split(mdtraj.compute_dihedrals(frames, local), [len(quartets)], axis=1)
        each = np.where(is_amide, _across_amide(angles), _across_carbons(angles, beside, rows, pulls))
        return _means(each, starts)

    atoms = np.array([*quartets, *(path for _, path in substituents)])
    pairs = [(groups[first], groups[second]) for first, second in paths]
    yield from _named(COUPLING, "Hz", pairs, Probe("vicinal", atoms, couplings, (starts,), whole=False), trajectories)


def _across_carbons(angles: Floats, beside: Floats, rows: Ints, pulls: Floats) -> Floats:
    """An electronegative substituent lowers a gauche coupling most where it stands opposite to the far proton."""
    sides = -np.sign(np.sin(beside - angles[:, rows]))
    terms = pulls * (_OFFSET + _WEIGHT * np.cos(sides * angles[:, rows] + _SHIFT * np.abs(pulls)) ** 2)
    return np.asarray(_COS2 * np.cos(angles) ** 2 + _COS * np.cos(angles) + terms @ np.eye(angles.shape[1])[rows])


def _across_amide(angles: Floats) -> Floats:
    curve, cosines = J3_HN_HA_coefficients["Bax2007"], np.cos(angles)
    return np.asarray(curve["A"] * cosines**2 + curve["B"] * cosines + curve["C"])


def _kind(topology: Any, neighbors: dict[int, list[int]], index: int) -> str:
    """ "C" for an sp³ carbon, "N" for an amide's nitrogen, and nothing for any other."""

    def has(atom: int, symbol: str, bonds: int) -> bool:
        return bool(topology.atom(atom).element.symbol == symbol and len(neighbors[atom]) == bonds)

    carbons = (one for one in neighbors[index] if has(one, "C", 3))
    is_amide = has(index, "N", 3) and any(has(far, "O", 1) for carbon in carbons for far in neighbors[carbon])
    return "C" if has(index, "C", 4) else "N" * is_amide


def _groups(trajectories: Trajectories) -> list[list[int]]:
    assert trajectories.graph is not None
    return [trajectories.graph.in_topology(group) for group in trajectories.graph.proton_groups]


def _members(lists: list[list[Any]]) -> tuple[Ints, Ints]:
    """All in a row, and where each list starts."""
    return np.concatenate(lists), np.cumsum([0, *map(len, lists[:-1])])


def _means(values: NDArray[Any], starts: Ints) -> NDArray[Any]:
    return np.asarray(np.add.reduceat(values, starts, axis=1) / np.diff(starts, append=values.shape[1]))


def _mean_powers(frames: Any, pairs: Ints, starts: Ints) -> NDArray[Any]:
    return _means(mdtraj.compute_distances(frames, pairs) ** NOE_POWER, starts)


def _named(
    series: str, unit: str, pairs: list[tuple[list[int], list[int]]], probe: Probe, trajectories: Trajectories
) -> Iterator[ProtonPair]:
    topology = trajectories.topology
    neighbors, residues = neighbors_of(topology), residue_labels(topology)

    def name_of(atom: int) -> str:
        own = topology.atom(atom)
        return f"{residues[own.residue.index]}.{own.name}" if own.residue.index in residues else str(own.name)

    def label_of(group: list[int]) -> str:
        """A star stands for the last letter or digit of protons on one atom."""
        holders = [neighbors[atom][0] for atom in group]
        names = (
            name_of(atom)[:-1] + "*" if holders.count(holder) > 1 else name_of(atom)
            for atom, holder in zip(group, holders, strict=True)
        )
        return "/".join(dict.fromkeys(names))

    for (one, other), values in zip(pairs, columns_of(probe.table(trajectories, len(pairs))), strict=True):
        feature = Feature(f"{series}_{name_of(one[0])}_{name_of(other[0])}", values, unit)
        yield ProtonPair(f"{label_of(one)} to {label_of(other)}", feature)
