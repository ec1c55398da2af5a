"""deeptime's TRAM on xTRAM's samples and counts, as a cross-check."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import special

from xtram.data import Energies
from xtram.errors import InputError
from xtram.numerics import Floats, Ints
from xtram.solvers._xtram import Solution

_MAX_ENTRIES = 50_000_000  # deeptime keeps ensembles × states × states, several times over
_WORK = 4e9  # frames × ensembles × iterations: about a minute
_TOLERANCE = 1e-7
_WALL = 1e6  # stands in for +inf


def tram_denominators(energies: Energies, solution: Solution, frames: Ints, start: Floats) -> tuple[Floats, bool]:
    """The log denominators of TRAM's sample weights, for the connected ``frames``, and whether it converged.

    deeptime's own counting drops the pairs that a swap interrupts, which is biased, and miscounts one-frame stays. So
    it is handed the connected samples with the counts already made. ``start`` is xTRAM's free energies.
    """
    from deeptime.markov.msm import TRAM, TRAMDataset

    samples, graph = solution.samples, solution.graph
    active, ensemble_of = np.unique(graph.ensembles, return_inverse=True)
    shape = len(active), int(graph.states.max()) + 1
    if shape[0] * shape[1] ** 2 > _MAX_ENTRIES:
        raise InputError(f"{shape[0]} ensembles × {shape[1]}² states is over TRAM's limit of {_MAX_ENTRIES:,}.")
    sizes = samples.sizes[graph.pairs]
    states, ensembles = np.repeat(graph.states, sizes), np.repeat(ensemble_of, sizes)
    # Taking out xTRAM's free energies and each frame's own energy changes no answer, and gives TRAM a start.
    biases = energies.rows(frames)[:, active] - start[active]
    own = biases[np.arange(len(biases)), ensembles]
    biases = np.minimum(biases - own[:, None], _WALL)
    visits = np.zeros(shape, np.int32)
    visits[ensemble_of, graph.states] = sizes
    counts = _transition_counts(solution, ensemble_of, visits)

    class Counted(TRAMDataset):  # type: ignore[misc]
        transition_counts, state_counts = counts, visits

    order = np.argsort(ensembles, kind="stable")
    data = Counted([states[order]], [biases[order]], [ensembles[order]], *shape, lagtime=1)
    iterations = int(np.clip(_WORK / biases.size, 100, 20_000))
    estimator: Any = TRAM(maxiter=iterations, maxerr=_TOLERANCE, init_strategy=None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the verdict says so instead
        model = estimator.fit(data).fetch_model()
    terms = model.modified_state_counts_log.T  # ln R_i^K + f_i^K
    logs = special.logsumexp(np.where(visits.T > 0, terms, -np.inf)[states] - biases, axis=1) - own
    return np.asarray(logs), bool(estimator.energy_increments[-1] <= _TOLERANCE)


def _transition_counts(solution: Solution, ensemble_of: Ints, visits: Ints) -> Ints:
    graph = solution.graph
    counts = np.zeros((*visits.shape, visits.shape[1]), np.int32)
    across = ~graph.within
    forward, backward = graph.counts(solution.exchanges, solution.network.transitions)[:, across]
    tails, heads = graph.tails[across], graph.heads[across]
    counts[ensemble_of[tails], graph.states[tails], graph.states[heads]] = forward
    counts[ensemble_of[tails], graph.states[heads], graph.states[tails]] = backward
    # TRAM takes both ends of a transition to be samples, so neither a row nor a column may exceed the visits.
    stays = np.maximum(visits - np.maximum(counts.sum(axis=1), counts.sum(axis=2)), 0)
    counts[:, np.arange(visits.shape[1]), np.arange(visits.shape[1])] = stays
    return counts
