"""Whether "ok" means right: intervals and verdicts on random problems with exact answers."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

import xtram
from support.designs import DESIGNS, Problem, draw_problem
from support.output import print_table
from xtram.data import dataset_of, frames_of
from xtram.weights import usual_skip_and_lag, without_start

METHODS = ("xtram", "mbar", "counting", "tram")
REPEATS = 20  # of each ample problem, for its true scatter
LEAST_POPULATION = 0.005  # of a state or a bin that is asked about


class Job(NamedTuple):
    design: str
    ample: bool
    seed: int
    number: int
    repeat: int = 0


class Answer(NamedTuple):
    value: float
    low: float
    high: float
    exact: float

    @property
    def misses(self) -> bool:
        return not self.low - 1e-9 <= self.exact <= self.high + 1e-9

    @property
    def misses_grossly(self) -> bool:
        """By more than the half-width again."""
        half = (self.high - self.low) / 2
        return self.misses and not self.low - half <= self.exact <= self.high + half


@dataclass(frozen=True)
class Outcome:
    """One method on one run. ``found_all`` says that some walker reached the bottom of every well."""

    job: Job
    method: str
    state_kind: str
    found_all: bool
    verdict: xtram.Verdict
    answers: dict[str, Answer]

    @property
    def ok(self) -> bool:
        return self.verdict.status == "ok"


class Questions:
    """What is asked of every method on one problem, and the exact answers. Ladders are mostly asked at their foot."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, landscape, ladder = problem, problem.landscape, problem.temperatures
        self.kt = float(rng.choice([1.0, 1.0, rng.choice(ladder), rng.uniform(1, ladder[-1])]))
        self.far_kt = float(np.exp(rng.uniform(np.log(0.3), np.log(3 * ladder[-1]))))
        self.ensemble = int(rng.integers(1, len(ladder)))
        self.p = special.softmax(landscape.logs(self.kt))
        self.state = _one_that_matters(np.bincount(problem.state_of, self.p), rng)
        self.group = range(problem.state_of[rng.choice(landscape.tops)] + 1)
        if len(self.group) > problem.state_of.max():
            self.group = self.group[:-1]
        self.edges = np.arange(0, len(self.p) + 3, 3) - 0.5
        self.in_bins = np.bincount(landscape.sites // 3, self.p)
        self.bin = _one_that_matters(self.in_bins, rng)

    def target(self, result: xtram.Result, energies: list[np.ndarray]) -> xtram.Target:
        if self.problem.design == "windows":
            return result.at(reduced_energies=energies)
        return result.at(temperature=self.kt)

    def at_target(self, target: xtram.Target, sites: list[np.ndarray]) -> Iterator[tuple[str, Answer]]:
        p, state_of = self.p, self.problem.state_of
        yield "population", _answer(target.grouped([[self.state]]), p[state_of == self.state].sum())
        yield "group", _answer(target.grouped([self.group]), p[np.isin(state_of, self.group)].sum())
        yield "expectation", _answer(target.expectation(sites), p @ self.problem.landscape.sites)
        surface = target.surface(sites, bins=self.edges)
        # A surface is shifted by its own lowest bin, so put the exact one on the same footing.
        lowest = np.bincount(np.concatenate(sites) // 3, np.concatenate(target.weights)).max()
        exact = -np.log(self.in_bins[self.bin] / lowest)
        yield "surface", Answer(surface.free_energies[self.bin], *surface.intervals[self.bin], exact)

    def by_reweighting(self, result: xtram.Result) -> Iterator[tuple[str, Answer]]:
        """The last two are asked well beyond the ladder too, where only their intervals can warn."""
        problem, k = self.problem, self.ensemble
        exact = special.logsumexp(problem.logs[0]) - special.logsumexp(problem.logs[k])
        yield "free energy", Answer(result.free_energies[k], *result.free_energy_intervals[k], exact)
        if problem.design == "windows":
            return
        landscape, kt = problem.landscape, self.far_kt
        p = special.softmax(landscape.logs(kt))
        capacity = p @ (landscape.energies - p @ landscape.energies) ** 2 / kt**2 + landscape.solvent
        yield "heat capacity", _answer(result.heat_capacity([kt]), capacity)
        exact = p[np.isin(problem.state_of, self.group)].sum()
        yield "melting curve", _answer(result.melting_curve([kt], [self.group]), exact)


def _one_that_matters(populations: np.ndarray, rng: np.random.Generator) -> int:
    return int(rng.choice(np.flatnonzero(populations >= LEAST_POPULATION)))


def _answer(estimate: xtram.Estimate, exact: float) -> Answer:
    return Answer(*np.ravel(estimate.value), *np.ravel(estimate.interval), exact)


def outcomes_of(job: Job) -> list[Outcome]:
    key = [job.seed, DESIGNS.index(job.design), job.ample, job.number]
    rng = np.random.default_rng(key)
    problem = draw_problem(job.design, job.ample, rng)
    questions = Questions(problem, rng)
    data, sites, energies = problem.sample(np.random.default_rng([*key, 1 + job.repeat]))
    found_all = bool(np.isin(problem.landscape.bottoms, np.concatenate(sites)).all())
    skip, lag = usual_skip_and_lag(frames_of(data), None)  # as xtram analyze chooses them
    data, outcomes = dataset_of(without_start(frames_of(data), skip)), []
    for method in _methods(job, questions):
        try:
            result = xtram.estimate(data, method, lag)
            target = questions.target(result, energies)
            answers = dict(questions.at_target(target, sites))
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                answers |= {} if method == "counting" else dict(questions.by_reweighting(result))
            verdict = target.verdict
        except xtram.InputError as refusal:
            verdict, answers = xtram.Verdict("unreliable", [str(refusal)]), {}
        outcomes.append(Outcome(job, method, problem.state_kind, found_all, verdict, answers))
    return outcomes


def _methods(job: Job, questions: Questions) -> list[str]:
    methods = ["xtram", "tram"]
    if job.design == "random swapping":  # the others are always called unreliable
        return methods
    simulated = job.design != "windows" and questions.kt in questions.problem.temperatures
    return [*methods, "mbar", "counting"] if simulated else [*methods, "mbar"]


def jobs_of(seed: int, problems: int, ample_problems: int, repeats: int = REPEATS) -> list[Job]:
    """So many problems of each design."""
    jobs = [Job(design, False, seed, number) for number in range(problems) for design in DESIGNS]
    return jobs + [
        Job(design, True, seed, number, repeat)
        for number in range(ample_problems)
        for design in DESIGNS
        for repeat in range(repeats)
    ]


def miss_rates(outcomes: Iterable[Outcome], kind: str | None = None) -> tuple[float, float]:
    """The shares of the answers of "ok" runs that miss, and that miss by more than the half-width again."""
    answers = [one for run in outcomes if run.ok for name, one in run.answers.items() if kind in (None, name)]
    if not answers:
        return np.nan, np.nan
    return float(np.mean([one.misses for one in answers])), float(np.mean([one.misses_grossly for one in answers]))


def width_ratio(outcomes: Iterable[Outcome]) -> float:
    """Over repeats of one problem: the intervals' width over what the true error calls for. The median of those."""
    repeats = defaultdict(list)
    for run in outcomes:
        for kind, answer in run.answers.items():
            if np.isfinite(answer.high - answer.low) and (answer.low, answer.high) != (0, 1):
                repeats[run.job.design, run.job.number, run.method, kind].append(answer)
    ratios = []
    for answers in repeats.values():
        values, lows, highs, exact = np.transpose(answers)
        if len(answers) > 1 and (values != exact).any():
            ratios.append(np.mean(highs - lows) / (2 * 1.96 * np.sqrt(np.mean((values - exact) ** 2))))
    return float(np.median(ratios))


def _percent(share: float, decimals: int = 0) -> str:
    return f"{100 * share:.{decimals}f} %"


def _cell(outcomes: Sequence[Outcome]) -> str:
    ok = sum(run.ok for run in outcomes)
    return f"{_percent(miss_rates(outcomes)[0], 1)} of {ok}" if ok else ""


def print_tables(outcomes: Sequence[Outcome]) -> None:
    mixed, ample = ([run for run in outcomes if run.job.ample == wanted] for wanted in (False, True))
    rows = []
    for design in (*DESIGNS, "all"):
        of_mixed, of_ample = ([run for run in runs if design in (run.job.design, "all")] for runs in (mixed, ample))
        by_method = [_cell([run for run in of_mixed if run.method == method]) for method in METHODS]
        ok = (_percent(np.mean([run.ok for run in runs])) for runs in (of_mixed, of_ample))
        rows.append((design, next(ok), *by_method, next(ok), f"{width_ratio(of_ample):.2f}"))
    print_table(("Design", '"ok"', "xTRAM", "MBAR", "counting", "TRAM", 'Ample: "ok"', "Ample: width"), rows)

    kinds = dict.fromkeys(kind for run in mixed for kind in run.answers)
    rows = [(kind or "all", *(_percent(rate, 2) for rate in miss_rates(mixed, kind))) for kind in (*kinds, None)]
    print_table(("Output", "Miss", "Miss by the half-width again"), rows)
    unfound = sum(run.ok and not run.found_all for run in mixed)
    print(f"{len({run.job for run in mixed})} runs of any length gave {len(mixed)} results, and", end=" ")
    print(f'{len({run.job for run in ample})} ample runs {len(ample)}. {unfound} were "ok" with a well never found.')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, required=True, help="one that nothing was tuned on")
    parser.add_argument("--problems", type=int, default=600, help="of each design, of any length")
    parser.add_argument("--ample", type=int, default=8, help=f"of each design, each run {REPEATS} times")
    given = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        found = pool.map(outcomes_of, jobs_of(given.seed, given.problems, given.ample), chunksize=10)
        print_tables([outcome for outcomes in found for outcome in outcomes])


if __name__ == "__main__":
    main()
