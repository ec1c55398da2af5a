"""Runs whose biases differ, which are ensembles of their own and not walkers of one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xtram import InputError
from xtram.data import listed
from xtram.numerics import Floats
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.plumed._columns import bias_labels, is_one_function, is_wall, values_of
from xtram_workflows.readers.plumed._input import WALLS
from xtram_workflows.readers.plumed._runs import PlumedRun
from xtram_workflows.readers.plumed._terms import BiasTerm
from xtram_workflows.readers.windows import MOST_AXES, OwnBias, Spring, Window


def labels_of_springs(
    window: Window, groups: list[tuple[Spring, ...]], run: PlumedRun, thermal_energy: float
) -> list[str]:
    """Of the printed biases that are the window's springs: one, one of the ``groups``, or all."""
    labels = [label for label in bias_labels(run.series) if f"{label}.bias" in run.series.names]
    energies = {spring: window.energies_in(spring) for spring in window.springs} if labels else {}
    sums = [np.sum([energies[one] for one in group], axis=0) for group in (*groups, window.springs) if group and labels]
    explained = []
    for label in labels:
        printed = values_of(label, run.series, run.path)
        # In a metadata file, a slope shifts the centre and adds a constant.
        if any((printed - one).std() < 0.02 * one.std() + 0.01 * thermal_energy for one in (*energies.values(), *sums)):
            explained.append(label)
        elif sums and sums[-1].std() > 0 and printed.std() > 0 and np.corrcoef(printed, sums[-1])[0, 1] > 0.999:
            raise InputError(
                f"In {window.path}, {label}.bias is {printed.std() / sums[-1].std():.3g} times the bias of the window "
                "as it was described. The bias is k/2 d²: check the force constant and its unit."
            )
    return explained


def differing(
    runs: list[PlumedRun], terms: list[dict[str, BiasTerm]], restrained: list[str], thermal_energy: float
) -> list[str]:
    """The labels of the fixed biases that are not one function in all runs."""
    labels = dict.fromkeys(label for own in terms for label, term in own.items() if not term.moved_by)
    return [
        label
        for label in labels
        if len(runs) > 1
        and not is_wall(label, runs[0].told)
        and not _is_shared(label, runs, terms, restrained, thermal_energy)
    ]


def _is_shared(
    label: str, runs: list[PlumedRun], terms: list[dict[str, BiasTerm]], restrained: list[str], thermal_energy: float
) -> bool:
    along = next(own[label].along for own in terms if label in own)
    printed = [name for name in runs[0].coordinates if all(name in run.coordinates for run in runs)]
    choices = [along] if along else [restrained, *([name] for name in printed), printed]
    values = [
        own[label].energies if label in own else 0 * run.series.times for run, own in zip(runs, terms, strict=True)
    ]
    return any(
        is_one_function(
            [([run.coordinates[name] for name in names], own) for run, own in zip(runs, values, strict=True)],
            thermal_energy,
        )
        for names in choices
        if set(names) <= set(printed)
    )


def with_further_biases(
    windows: list[Window], terms: list[dict[str, BiasTerm]], own_labels: list[str], notes: ReaderNotes
) -> list[Window]:
    """Moving ``terms``, and those with the ``own_labels``, belong to one window. The rest are the same in all."""
    if columns := list(dict.fromkeys(name for own in terms for term in own.values() for name in term.columns)):
        notes.warn(f"Besides the windows' restraints, the {listed('column', columns)} was reweighted away.")
    further = []
    for window, all_terms in zip(windows, terms, strict=True):
        own = [term for label, term in all_terms.items() if term.moved_by or label in own_labels]
        shared = [term for term in all_terms.values() if not any(term is one for one in own)]
        further.append(replace(window, shared=_total(shared) if shared else None, own=_own_bias(own, window)))
    return further


def _own_bias(terms: list[BiasTerm], window: Window) -> OwnBias | None:
    if not terms:
        return None
    varying = [name for name, column in window.columns.items() if np.ptp(column.values[0])]
    unrestrained = [name for name in varying if name not in window.restrained]
    fallback = varying if len(varying) <= MOST_AXES else unrestrained
    along = [name for term in terms for name in term.along or fallback]
    return OwnBias(_total(terms), list(dict.fromkeys(along)), any(term.moved_by for term in terms))


def _total(terms: list[BiasTerm]) -> Floats:
    return np.asarray(np.sum([term.energies for term in terms], axis=0))


def refuse_misdescribed(labels: list[str], run: PlumedRun) -> None:
    """Where a metadata file or an input describes the springs, a printed one that is none of them contradicts it."""
    for label in labels:
        action = run.action(label)
        if action is None or action.name in ("RESTRAINT", *WALLS):
            raise InputError(
                f"{run.path} has the bias {label}.bias, which is neither the window's restraint nor one fixed function "
                "in all windows. Check the centres and force constants, or keep it in the target with --bias none."
            )
