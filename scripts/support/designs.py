"""The ways in which people sample a landscape, from far too briefly to amply."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numba
import numpy as np
from scipy import special

import xtram
from support.landscapes import STATE_KINDS, Dynamics, Landscape

DESIGNS = ("exchange", "tempering", "random swapping", "fixed", "windows", "independent", "swarm", "ragged", "combined")
_NO_SWAPS, _EXCHANGE, _TEMPER, _FORCE = range(4)
_RULES = {"exchange": _EXCHANGE, "combined": _EXCHANGE, "tempering": _TEMPER, "random swapping": _FORCE}
_AMPLE_CROSSINGS = 300  # each way over the slowest barrier
_AMPLE_OVERLAP = 0.1  # between neighbouring windows


@dataclass
class Problem:
    """A landscape, and how it is sampled. Run r has the walkers ``runs == r``, which start in ``ensembles``.

    ``biases`` is (ensembles, sites) in kT. A ``start`` of -1 is drawn from the walker's own equilibrium.
    """

    design: str
    landscape: Landscape
    state_kind: str
    state_of: np.ndarray
    temperatures: np.ndarray
    biases: np.ndarray
    ensembles: np.ndarray = field(init=False)
    lengths: np.ndarray = field(init=False)
    runs: np.ndarray = field(init=False)
    starts: np.ndarray = field(init=False)
    swap: int = 1
    frame_time: float = 1.0

    @cached_property
    def logs(self) -> np.ndarray:
        return np.array([self.landscape.logs(kt) for kt in self.temperatures]) - self.biases

    @cached_property
    def dynamics(self) -> list[Dynamics]:
        return [Dynamics(logs) for logs in self.logs]

    def sample(self, rng: np.random.Generator) -> tuple[xtram.Dataset, list[np.ndarray], list[np.ndarray]]:
        """The data set, and each walker's sites and energies."""
        moves = np.array([one.moves(self.frame_time) for one in self.dynamics]).cumsum(axis=2)
        equilibrium = special.softmax(self.logs, axis=1).cumsum(axis=1)[self.ensembles, :-1]
        starts = np.where(self.starts < 0, (rng.random((len(equilibrium), 1)) > equilibrium).sum(axis=1), self.starts)
        weights = rng.normal(-special.logsumexp(self.logs, axis=1), 0.3)  # tempering's, a little off as in life
        system = moves, self.landscape.energies, self.landscape.solvent, self.temperatures, weights
        parts, sites, energies = [], [], []
        for run in np.unique(self.runs):
            mine = self.runs == run
            walkers = starts[mine], self.ensembles[mine], self.lengths[mine]
            walked = _walk(*system, *walkers, _RULES.get(self.design, _NO_SWAPS), self.swap, rng)
            x, ensembles, u = (np.split(one, np.cumsum(self.lengths[mine])[:-1]) for one in walked)
            parts.append(self._dataset(x, ensembles, u))
            sites += x
            energies += u
        return xtram.Dataset.combine(parts), sites, energies

    def _dataset(
        self, sites: list[np.ndarray], ensembles: list[np.ndarray], energies: list[np.ndarray]
    ) -> xtram.Dataset:
        states = [self.state_of[one] for one in sites]
        if self.design == "windows":
            reduced = [u[:, None] + self.biases.T[x] for x, u in zip(sites, energies, strict=True)]
            return xtram.Dataset(states, ensembles, reduced)
        protocol = "random-swapping" if self.design == "random swapping" else "equilibrium"
        return xtram.Dataset.from_temperatures(states, ensembles, energies, self.temperatures, "reduced", protocol)


def draw_problem(design: str, ample: bool, rng: np.random.Generator) -> Problem:
    landscape = Landscape.draw(rng)
    kind = str(rng.choice(STATE_KINDS))
    states = landscape.states(kind, rng)
    ensembles = _windows(landscape, rng) if design == "windows" else _ladder(landscape, rng)
    problem = Problem(design, landscape, kind, states, *ensembles)
    if ample and design == "windows" and _least_overlap(problem) < _AMPLE_OVERLAP:
        return draw_problem(design, ample, rng)
    _place_walkers(problem, ample, rng)
    _choose_frame_time(problem, ample, rng)
    return problem


def _ladder(landscape: Landscape, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    span = np.log(rng.uniform(1.5, 4))
    count = 2 + int(span * np.sqrt(landscape.solvent + 2) / rng.uniform(0.6, 1.2))
    return np.exp(np.linspace(0, span, count)), np.zeros((count, len(landscape.sites)))


def _windows(landscape: Landscape, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    centers = np.linspace(0, landscape.sites[-1], 2 + int(len(landscape.sites) / rng.uniform(2, 5)))
    width = rng.uniform(0.4, 1.2) * (centers[1] - centers[0])
    return np.ones(len(centers)), 0.5 * ((landscape.sites - centers[:, None]) / width) ** 2


def _least_overlap(problem: Problem) -> float:
    p = special.softmax(problem.logs, axis=1)
    return float((p[1:] * p[:-1] / (p[1:] + p[:-1] + 1e-300)).sum(axis=1).min())


def _place_walkers(problem: Problem, ample: bool, rng: np.random.Generator) -> None:
    design, m, landscape = problem.design, len(problem.temperatures), problem.landscape
    if design in ("tempering", "random swapping"):
        count = int(rng.choice([1, 1, 2, m, 12]))
    elif design in ("independent", "swarm", "ragged"):
        count = m * max(2, int(_log_uniform(10, 100 if ample else 1000, rng)) // m)
    else:
        count = m * (int(rng.integers(2, 13)) if design == "combined" else 1)
    walkers = np.arange(count)
    problem.ensembles = walkers % m
    by_window = design == "windows" and rng.random() < 0.5
    problem.runs = walkers if by_window else walkers // m * (design == "combined")

    frames = _log_uniform(20_000 if ample else 2000, 50_000, rng)
    shares = rng.lognormal(0, rng.uniform(0.5, 2), count) if design == "ragged" else np.ones(count)
    problem.lengths = np.maximum(frames * shares / shares.sum(), 1 if design == "ragged" else 8).astype(int)
    problem.swap = int(rng.integers(20, 60) if design == "random swapping" else rng.choice([1, 1, 3, 10]))

    one_start = np.full(count, rng.choice(landscape.bottoms))
    anywhere, equilibrium = rng.choice(landscape.sites, count), np.full(count, -1)
    if design == "windows":
        problem.starts = problem.biases.argmin(axis=1)
    elif design == "swarm":
        problem.starts = one_start
    else:
        problem.starts = [anywhere, equilibrium, one_start][rng.integers(2 if design == "independent" else 3)]


def _choose_frame_time(problem: Problem, ample: bool, rng: np.random.Generator) -> None:
    """Amply means many crossings, and walkers so long that their starts no longer matter beside the noise."""
    count = len(problem.lengths)
    if problem.design == "windows":
        relaxations = _log_uniform(300, 3000, rng) if ample else _log_uniform(0.3, 3000, rng)
        problem.frame_time = relaxations / min(one.rates[1] for one in problem.dynamics) / problem.lengths[0]
        return
    rates = [problem.landscape.crossing_rate(logs) for logs in problem.logs]
    if not ample:
        problem.frame_time = _log_uniform(1, 3000, rng) / np.mean(rates) / problem.lengths.sum()
        return
    rate = np.mean(rates) if problem.design in _RULES else min(rates)
    crossings = max(_AMPLE_CROSSINGS, 3 * count ** (2 if problem.starts[0] >= 0 else 1)) * _log_uniform(1, 10, rng)
    problem.frame_time = crossings / rate / problem.lengths.sum()
    if problem.design == "random swapping":  # a stay is long beside all that is quicker than a crossing
        slowest = 0 if problem.state_kind == "anywhere" else len(problem.landscape.tops)
        within_wells = 1 / min(one.rates[slowest + 1] for one in problem.dynamics)
        problem.frame_time = max(problem.frame_time, 20 * within_wells / problem.swap)


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@numba.njit(cache=True)
def _walk(moves, site_energies, solvent, temperatures, weights, starts, ensembles, lengths, rule, swap, rng):
    """The site, ensemble and energy of every frame, with the walkers end to end."""
    sites, produced, energies = (
        np.empty(lengths.sum(), np.int64),
        np.empty(lengths.sum(), np.int64),
        np.empty(lengths.sum()),
    )
    firsts, betas = np.cumsum(lengths) - lengths, 1 / temperatures
    x, now, u = starts.copy(), ensembles.copy(), np.zeros(len(starts))
    for t in range(lengths.max()):
        for w in np.flatnonzero(lengths > t):
            x[w] = min(np.searchsorted(moves[now[w], x[w]], rng.random()), len(site_energies) - 1)
            u[w] = site_energies[x[w]] + (rng.gamma(solvent, temperatures[now[w]]) if solvent else 0.0)
            sites[firsts[w] + t], produced[firsts[w] + t], energies[firsts[w] + t] = x[w], now[w], u[w]
        if rule == _NO_SWAPS or (t + 1) % swap:
            continue
        if rule == _EXCHANGE:
            holder = np.argsort(now)
            for k in range(t // swap % 2, len(betas) - 1, 2):
                a, b = holder[k], holder[k + 1]
                if np.log(rng.random()) < (betas[k] - betas[k + 1]) * (u[a] - u[b]):
                    now[a], now[b] = k + 1, k
            continue
        for w in range(len(x)):
            k, to = now[w], now[w] + (1 if rng.random() < 0.5 else -1)
            if 0 <= to < len(betas):
                gain = (betas[k] - betas[to]) * u[w] + weights[to] - weights[k]
                if rule == _FORCE or np.log(rng.random()) < gain:
                    now[w] = to
    return sites, produced, energies
