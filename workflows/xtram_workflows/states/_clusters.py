"""States as clusters in the slow coordinates that TICA finds."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.coordinates import pieces_of
from xtram_workflows.recording import Feature, Rows

_FITTED_FRAMES = 50_000  # 2500 for each of the usual 20 centres
_MOST_FEATURES = 800  # all φ and ψ of 200 residues
_MAX_CLUSTERS = 10_000  # more would have too few frames each


def as_matrices(features: list[Feature]) -> list[Floats]:
    """(frames, columns) for each walker. A periodic feature becomes a cosine and a sine."""
    columns: list[list[Floats]] = []
    for feature in features:
        if feature.period is None:
            columns.append(feature.values)
        else:
            scale = 2 * np.pi / (feature.period[1] - feature.period[0])
            columns += [[wave(scale * values) for values in feature.values] for wave in (np.cos, np.sin)]
    return [np.column_stack(walker) for walker in zip(*columns, strict=True)]


def slow_coordinates(walkers: Sequence[Rows | NDArray[Any]], lag: int, dimensions: int) -> list[Floats]:
    """TICA on whole walkers. Cut by temperature they would jump at every swap, and look fast."""
    from deeptime.decomposition import TICA

    if max(map(len, walkers)) <= lag + 1:
        raise InputError(
            f"TICA's lag of {lag} frames is too long for walkers of {max(map(len, walkers))}. Set --tica-lag."
        )
    scale, estimator = _scale(walkers), TICA(lagtime=lag, dim=dimensions, scaling=None)
    kept = _slowest_features(walkers, lag) if len(scale) > _MOST_FEATURES else slice(None)
    scale = scale[kept]
    for one in walkers:
        for piece in pieces_of(one, lag) if len(one) > lag + 1 else ():
            estimator.partial_fit((piece[:-lag, kept] / scale, piece[lag:, kept] / scale))
    try:
        model = estimator.fetch_model()
    except Exception as error:  # deeptime's ZeroRankError, or LAPACK's
        raise InputError(f"TICA finds no direction in which the features vary: {error}") from None
    return [
        np.concatenate(
            [np.real(model.transform(piece[:, kept] / scale)) for piece in pieces_of(one)]
            or [np.zeros((0, model.output_dimension))]
        )
        for one in walkers
    ]


def _slowest_features(walkers: Sequence[Rows | NDArray[Any]], lag: int) -> Ints:
    """Those that change least within the lag, for their spread. TICA's time grows as the cube of their number."""
    pieces = (piece for one in walkers if len(one) > lag for piece in pieces_of(one, lag))
    changes = sum(np.square(piece[lag:] - piece[:-lag]).sum(axis=0, dtype=float) for piece in pieces)
    scores = np.where(np.asarray(changes) > 0, changes / _scale(walkers) ** 2, np.inf)
    return np.sort(np.argsort(scores, kind="stable")[:_MOST_FEATURES])


def _scale(walkers: Sequence[Rows | NDArray[Any]]) -> Floats:
    """Each feature's spread, since deeptime drops directions by an absolute threshold."""
    moments = [
        (piece.mean(axis=0, dtype=float), piece.var(axis=0, dtype=float)) for one in walkers for piece in pieces_of(one)
    ]
    means, variances = np.swapaxes(moments, 0, 1)
    spread = np.sqrt(variances.mean(axis=0)) + means.std(axis=0)
    return np.where(spread > 0, spread, 1.0)


def cluster(walkers: list[Floats], count: int, distance: float | None) -> list[Ints]:
    """k-means with ``count`` centres, or regular-space clustering with centres ``distance`` apart."""
    from deeptime.clustering import KMeans, RegularSpace

    points = np.concatenate(walkers)
    sample = np.ascontiguousarray(points[:: -(-len(points) // _FITTED_FRAMES)])
    if distance is None:
        # One thread, because the order of a parallel sum would make the clusters differ from run to run.
        estimator = KMeans(min(count, len(np.unique(sample, axis=0))), max_iter=100, fixed_seed=1, n_jobs=1)
    else:
        estimator = RegularSpace(distance, max_centers=_MAX_CLUSTERS, n_jobs=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # centres that still move a little make states as good as any
        model = estimator.fit(sample).fetch_model()
    if model.n_clusters >= _MAX_CLUSTERS:
        raise InputError(
            f"A cluster distance of {distance} gives over {_MAX_CLUSTERS:,} clusters, the limit. Raise it."
        )
    labels = np.unique(model.transform(np.ascontiguousarray(points)), return_inverse=True)[1]
    return np.split(labels, np.cumsum([len(one) for one in walkers])[:-1])
