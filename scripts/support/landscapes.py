"""Random rough landscapes on a line of sites, whose equilibrium and dynamics are both known exactly."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

STATE_KINDS = ("wells", "anywhere", "bins", "sites")


@dataclass(frozen=True)
class Landscape:
    """Each site has an energy and an entropy. Beside it are ``solvent`` kT of fast harmonic energy on average.

    ``bottoms`` and ``tops`` are the sites of the wells and of the barriers between them.
    """

    energies: np.ndarray
    entropies: np.ndarray
    solvent: float
    bottoms: np.ndarray
    tops: np.ndarray

    @staticmethod
    def draw(rng: np.random.Generator) -> Landscape:
        wells = int(rng.choice([2, 2, 3, 4]))
        depths = rng.uniform(0, 3, wells)
        heights = np.empty(2 * wells + 1)
        heights[1::2] = depths
        heights[2:-1:2] = np.maximum(depths[1:], depths[:-1]) + rng.uniform(1, 7, wells - 1)
        heights[[0, -1]] = depths[[0, -1]] + rng.uniform(1, 5, 2)
        turns = np.concatenate([[0], np.cumsum(rng.integers(3, 9, 2 * wells))])
        phase = np.interp(np.arange(turns[-1] + 1), turns, np.arange(len(turns)))
        eased = np.floor(phase) + np.sin(np.pi / 2 * (phase % 1)) ** 2
        energies = np.interp(eased, np.arange(len(turns)), heights) + rng.normal(0, rng.uniform(0, 0.6), len(phase))
        entropies = rng.choice([0, 1]) * rng.uniform(-2, 2) * np.linspace(0, 1, len(phase))
        return Landscape(energies, entropies, float(rng.choice([0, rng.uniform(1, 20)])), turns[1::2], turns[2:-1:2])

    @cached_property
    def sites(self) -> np.ndarray:
        return np.arange(len(self.energies))

    @cached_property
    def well_of(self) -> np.ndarray:
        return np.searchsorted(self.tops, self.sites)

    def logs(self, kt: float) -> np.ndarray:
        """The log weight of each site, with the solvent integrated out."""
        return self.entropies - self.energies / kt + self.solvent * np.log(kt)

    def states(self, kind: str, rng: np.random.Generator) -> np.ndarray:
        """The state of each site. Those cut "anywhere" ignore the barriers, and so hide them."""
        if kind == "wells":
            return self.well_of
        if kind == "anywhere":
            cuts = rng.choice(np.arange(self.bottoms[0], self.bottoms[-1]), rng.integers(1, 4), replace=False)
            return np.searchsorted(np.sort(cuts), self.sites)
        return self.sites // (rng.integers(2, 6) if kind == "bins" else 1)

    def crossing_rate(self, logs: np.ndarray) -> float:
        """How often a walker goes one way from bottom to bottom, over the slowest barrier."""
        p = special.softmax(logs)
        resistances = np.concatenate([[0], np.cumsum(1 / np.minimum(p[1:], p[:-1]))])
        return float(1 / np.diff(resistances[self.bottoms]).max())


class Dynamics:
    """Hops between neighbouring sites at Metropolis rates, in continuous time."""

    def __init__(self, logs: np.ndarray) -> None:
        self._logs = logs
        steps = np.diff(logs)
        links = np.exp(-np.abs(steps) / 2)
        leaving = np.append(np.exp(np.minimum(steps, 0)), 0) + np.append(0, np.exp(np.minimum(-steps, 0)))
        self.rates, self._modes = np.linalg.eigh(np.diag(leaving) - np.diag(links, 1) - np.diag(links, -1))

    def moves(self, time: float) -> np.ndarray:
        """The chance of going from each site to each other in that time."""
        symmetric = (self._modes * np.exp(-time * np.maximum(self.rates, 0))) @ self._modes.T
        # Rounding would decide the moves out of sites that are too high up ever to be visited.
        chances = np.where(symmetric > 1e-14, symmetric, 0) + 1e-300 * np.eye(len(symmetric))
        with np.errstate(divide="ignore"):
            return special.softmax(np.log(chances) + self._logs / 2, axis=1)
