"""A model with exact answers: discrete states, each with a Gaussian density of energies."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

import xtram


@dataclass(frozen=True)
class Toy:
    temperatures: tuple = (1.0, 1.4, 2.0, 3.0)
    means: tuple = (0.0, 1.0, 2.5)
    spread: float = 3.0
    rate: float = 0.2

    def logs(self, temperature):
        return -np.array(self.means) / temperature + self.spread**2 / (2 * temperature**2)

    def populations(self, temperature):
        return softmax(self.logs(temperature))

    def free_energy(self, temperature):
        return logsumexp(self.logs(self.temperatures[0])) - logsumexp(self.logs(temperature))

    def mean_energy(self, temperature):
        return self.populations(temperature) @ self.means - self.spread**2 / temperature

    def heat_capacity(self, temperature):
        p = self.populations(temperature)
        return (self.spread**2 + p @ np.square(self.means) - (p @ self.means) ** 2) / temperature**2

    def sample(self, frames, runs=1, seed=0, swap=1, stride=1):
        """Replica exchange with an attempt after every ``swap`` steps and a frame after every ``stride``."""
        rng, betas, means = np.random.default_rng(seed), 1 / np.array(self.temperatures), np.array(self.means)
        m, rows = len(betas), np.arange(runs)[:, None]
        ensembles = np.tile(np.arange(m), (runs, 1))
        states = np.array([rng.choice(len(means), runs, p=self.populations(t)) for t in self.temperatures]).T
        kept = []
        for step in range(1, frames * stride + 1):
            beta, proposed = betas[ensembles], rng.integers(len(means), size=states.shape)
            moves = rng.random(states.shape) < self.rate * np.minimum(
                1, np.exp(beta * (means[states] - means[proposed]))
            )
            states = np.where(moves, proposed, states)
            energies = rng.normal(means[states] - beta * self.spread**2, self.spread)
            produced = ensembles
            if swap and step % swap == 0:
                lower = np.arange(step // swap % 2, m - 1, 2)
                walkers = np.argsort(ensembles, axis=1)
                a, b = walkers[:, lower], walkers[:, lower + 1]
                gain = (betas[lower] - betas[lower + 1]) * (energies[rows, a] - energies[rows, b])
                accepted = np.log(rng.random(gain.shape)) < gain
                ensembles = ensembles.copy()
                ensembles[rows, a] += accepted
                ensembles[rows, b] -= accepted
            if step % stride == 0:
                kept.append((states, produced, energies, ensembles))
        arrays = [np.transpose(part, (1, 2, 0)) for part in zip(*kept, strict=True)]
        return [Arrays(*(part[run].copy() for part in arrays), np.array(self.temperatures)) for run in range(runs)]


@dataclass
class Arrays:
    states: np.ndarray
    ensembles: np.ndarray
    energies: np.ndarray
    following: np.ndarray
    temperatures: np.ndarray

    @property
    def reduced(self):
        return self.energies[..., None] / self.temperatures

    def ladder(self, **options):
        return xtram.Dataset.from_temperatures(
            self.states, self.ensembles, self.energies, self.temperatures, "reduced", **options
        )

    def general(self):
        return xtram.Dataset(self.states, self.ensembles, self.reduced)


def arrays(frames=1500, seed=0, **options):
    return Toy(**options).sample(frames, seed=seed)[0]


def paper_iteration(states, ensembles, reduced, lag=1, rule="optimal"):
    """Algorithm 1 with the corrections, in dense arrays and with nothing clever. Returns f, and π as (m, n)."""
    m, n = reduced[0].shape[1], max(map(max, states)) + 1
    c, samples = np.zeros((m, n, n)), []
    for s, e, u in zip(states, ensembles, reduced, strict=True):
        for t in range(len(s) - lag):
            c[e[t + 1], s[t], s[t + lag] if e[t + lag] == e[t + 1] else s[t]] += 1
            samples.append((e[t + 1], s[t], u[t]))
    own, state, u = (np.array(part) for part in zip(*samples, strict=True))
    visits, every = c.sum(axis=2), np.arange(len(u))
    sizes = visits.sum(axis=1)
    f, pi = np.zeros(m), (visits / visits.sum()).ravel()
    for _ in range(500):
        logs = np.log(sizes) + f - u
        if rule == "optimal":
            p = softmax(logs, axis=1)
        else:
            p = np.minimum(1, np.exp(logs - logs[every, own][:, None])) / m
            p[every, own] += 1 - p.sum(axis=1)
        counts = np.zeros((m, n, m, n))
        np.add.at(counts, (own[:, None], state[:, None], np.arange(m), state[:, None]), p)
        counts[np.arange(m), :, np.arange(m), :] += c
        counts = counts.reshape(m * n, m * n)
        for _ in range(100_000):
            ratios = counts.sum(axis=1) / pi
            x = ((counts + counts.T) / (ratios[:, None] + ratios)).sum(axis=1)
            pi, before = x / x.sum(), pi
            if np.abs(pi / before - 1).max() < 1e-12:
                break
        change = -np.log(pi.reshape(m, n).sum(axis=1) * sizes.sum() / sizes)
        if np.abs(change).max() < 1e-10:
            break
        f += change
    state_free = f[:, None] - np.log(pi.reshape(m, n) * sizes.sum() / sizes[:, None])
    weights = -u - logsumexp((np.log(visits) + state_free).T[state] - u, axis=1)[:, None]
    free = -logsumexp(weights, axis=0)
    return free - free[0], np.array([np.bincount(state, column) for column in softmax(weights, axis=0).T])
