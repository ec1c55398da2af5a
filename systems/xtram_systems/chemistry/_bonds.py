"""Bonds from the distances in one structure, which may lie in pieces across a box. Lengths are in nm."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from xtram_systems.chemistry._elements import RADII

Points = NDArray[np.float64]
Pairs = NDArray[np.intp]
_SLACK = 0.035  # beyond the sum of the radii. Atoms that share a neighbour are at least 0.05 beyond it
_MOST_NEIGHBORS = 40  # for each atom, within a bond's length. More means that the positions are placeholders


def separations(positions: Points, pairs: Pairs, box: Points | None) -> Points:
    """To the nearest image, for pairs that are much closer than the box is wide."""
    vectors = positions[pairs[:, 1]] - positions[pairs[:, 0]]
    if box is not None:
        vectors -= np.rint(vectors @ np.linalg.inv(box)) @ box
    return np.asarray(np.linalg.norm(vectors, axis=1))


def close_pairs(positions: Points, box: Points | None, reach: float) -> tuple[Pairs, Points]:
    """All pairs of atoms within ``reach``, and their distances."""
    if box is None:
        tree, radius = scipy.spatial.KDTree(positions), reach
    else:
        to_cell = np.linalg.inv(box)
        heights = 1 / np.linalg.norm(to_cell, axis=0)
        wrapped = (positions @ to_cell) % 1 % 1 * heights  # twice, since a tiny negative number first becomes 1
        skew = np.linalg.norm(to_cell * heights, 2)
        tree, radius = scipy.spatial.KDTree(wrapped % heights, boxsize=heights), reach * skew
    if tree.count_neighbors(tree, radius) > _MOST_NEIGHBORS * len(positions):
        return np.zeros((0, 2), np.intp), np.zeros(0)
    pairs = tree.query_pairs(radius, output_type="ndarray")
    distances = separations(positions, pairs, box)
    return pairs[distances < reach], distances[distances < reach]


def bonds_by_distance(elements: Sequence[str], pairs: Pairs, distances: Points) -> Pairs:
    """Those of the `close_pairs` that are covalent. A hydrogen keeps its shortest bond, and a metal has none."""
    radii = np.array([RADII.get(symbol, np.nan) for symbol in elements])
    is_hydrogen = radii == RADII["H"]
    is_bond = (distances < radii[pairs].sum(axis=1) + _SLACK) & ~is_hydrogen[pairs].all(axis=1)
    shortest = np.full(len(radii), np.inf)
    np.minimum.at(shortest, pairs[is_bond].ravel(), distances[is_bond].repeat(2))
    is_spare = (is_hydrogen[pairs] & (distances[:, None] > shortest[pairs])).any(axis=1)
    return np.asarray(pairs[is_bond & ~is_spare])
