"""Which residue of a reference structure is which of the simulation: chain to chain, by sequence."""

from __future__ import annotations

import difflib
from collections.abc import Iterator
from itertools import islice, permutations
from typing import Any

import numpy as np
import scipy

from xtram_systems.chemistry import is_terminal_pair, parent_of, polymers
from xtram_workflows.coordinates._residues import chain_name, molecule_residues, number_of

Chain = list[Any]
Matching = list[tuple[Any, Any]]
_LEAST_STRETCH = 3  # residues in a row: shorter stretches match by chance
_MOST_ORDERS = 720  # those of six identical chains


def matchings(topology: Any, reference: Any) -> Iterator[Matching]:
    """All that match the most residues, as identical chains allow. The first goes by their names, or else by order."""
    ours, theirs = _chains(topology), _chains(reference)
    aligned = [[_aligned(mine, other) for other in theirs] for mine in ours]
    counts = np.array([[len(pairs) for pairs in row] for row in aligned]).reshape(len(ours), len(theirs))
    same_name = np.array([[bool(chain_name(a[0].chain) == chain_name(b[0].chain) != "") for b in theirs] for a in ours])
    out_of_order = np.subtract.outer(np.arange(len(ours)), np.arange(len(theirs))) ** 2 / (counts.size + 1) ** 2
    ties = (same_name - out_of_order / counts.size) / (counts.size + 1)
    rows, columns = scipy.optimize.linear_sum_assignment(counts + ties, maximize=True)
    yield [pair for row, column in zip(rows, columns, strict=True) for pair in aligned[row][column]]

    fewer, more = sorted(counts.shape)
    for order in islice(permutations(range(more), fewer), _MOST_ORDERS):
        others = (range(fewer), order) if fewer == len(ours) else (order, range(fewer))
        if counts[others].sum() == counts[rows, columns].sum():
            yield sorted(
                (pair for row, column in zip(*others, strict=True) for pair in aligned[row][column]),
                key=lambda pair: pair[0].index,
            )


def _chains(topology: Any) -> list[Chain]:
    """The pieces on both sides of a missing loop are one chain. A molecule that is no polymer is one too."""
    chains: list[Chain] = []
    for piece in polymers(topology):
        if chains and _goes_on(chains[-1][-1], piece[0]):
            chains[-1] += piece
        else:
            chains.append(list(piece))
    return chains or [molecule_residues(topology)]


def _goes_on(before: Any, after: Any) -> bool:
    name = chain_name(before.chain)
    skips_numbers = after.resSeq > before.resSeq + 1
    return bool(name == chain_name(after.chain) and skips_numbers and (name or not is_terminal_pair(before, after)))


def _aligned(ours: Chain, theirs: Chain) -> Matching:
    """Numbers tell best which ends are missing, unless the sequence matches more."""
    return max(_by_number(ours, theirs), _by_sequence(ours, theirs), key=len)


def _kind(residue: Any) -> str:
    return "MET" if residue.name == "MSE" else parent_of(residue.name)


def _by_number(ours: Chain, theirs: Chain) -> Matching:
    """Only if the numbers are unique, and nearly all that both have belong to the same kind of residue."""
    mine, known = ({number_of(one): one for one in chain} for chain in (ours, theirs))
    shared = [(residue, known[number]) for number, residue in mine.items() if number in known]
    alike = [(one, other) for one, other in shared if _kind(one) == _kind(other)]
    is_clear = len(mine) == len(ours) and len(known) == len(theirs) and len(alike) >= 0.9 * len(shared)
    return alike if is_clear and len(alike) >= min(_LEAST_STRETCH, len(ours), len(theirs)) else []


def _by_sequence(ours: Chain, theirs: Chain) -> Matching:
    matcher = difflib.SequenceMatcher(None, [*map(_kind, ours)], [*map(_kind, theirs)], autojunk=False)
    least = min(_LEAST_STRETCH, len(ours), len(theirs))
    stretches = (block for block in matcher.get_matching_blocks() if block.size >= least)
    return [(ours[mine + k], theirs[other + k]) for mine, other, size in stretches for k in range(size)]
