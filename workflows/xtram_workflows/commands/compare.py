"""Several runs on common states."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from xtram import Estimate, InputError, Verdict
from xtram_systems.chemistry import MolecularGraph
from xtram_workflows.analysis import ComparedRuns
from xtram_workflows.commands.analysis import Analysis, report_data_of
from xtram_workflows.commands.analyze import Request, requested
from xtram_workflows.commands.read import paths_of
from xtram_workflows.coordinates import can_fold, using_rdkit, with_a_graph
from xtram_workflows.report import check_report_folder, comparison_as_dict, comparison_as_text, write_comparison
from xtram_workflows.states import angle_table, conformers_of, kind_of_states

_MOST_RUNS = 12
_FIXED_KINDS = {"basins", "labels"}  # of states that mean the same in every run


class Comparison:
    """What `compare` returns. It prints as tables with the verdict.

    Attributes
    ----------
    runs
        The analysis of each run on the common states, by the name of its folder.

    Examples
    --------
    >>> list(comparison.runs), comparison.states
    (['well', 'warmer'], ['left', 'right'])
    """

    def __init__(self, runs: dict[str, Analysis]) -> None:
        self.runs = runs
        self._compared = ComparedRuns({name: report_data_of(analysis) for name, analysis in runs.items()})

    @property
    def states(self) -> list[str]:
        """The names of the common states."""
        return self._compared.states

    @property
    def verdict(self) -> Verdict:
        """The findings of all runs together."""
        return self._compared.verdict

    @property
    def melting_differences(self) -> dict[str, Estimate[float]]:
        """Each further run's melting temperature less the first one's, where both are within their ladders."""
        return self._compared.melting_differences

    def to_frame(self) -> Any:
        """For each further run and each state, its free energy less that in the first run, in kT, with the interval.

        A state's free energy is -ln(p / (1 - p)): it is measured against all other states together.

        Examples
        --------
        >>> comparison.to_frame().columns.tolist()
        ['difference', 'low', 'high']
        """
        import pandas

        rows = [(run, state, value, *ends) for run, state, (value, ends) in self._compared.differences]
        return pandas.DataFrame(rows, columns=["run", "state", "difference", "low", "high"]).set_index(["run", "state"])

    def to_dict(self) -> dict[str, Any]:
        """What `xtram compare --json` prints.

        Examples
        --------
        >>> comparison.to_dict()["differences"][0]["state"]
        'left'
        """
        return comparison_as_dict(self._compared)

    def __repr__(self) -> str:
        return comparison_as_text(self._compared)


def compare(
    runs: Sequence[str | os.PathLike[str]], *, out: str | os.PathLike[str] | None = None, **options: Any
) -> Comparison:
    """Put independent runs on common states, and give the differences in free energy from the first.

    The runs may differ in solvent, force field, temperature or molecule. The first one's `[analysis]` holds for all.
    Unless states are defined, they are the conformers of the largest part that the molecules share. Of chains
    with eight residues or more, they are each one's folded state and the rest.

    Parameters
    ----------
    runs
        Two run folders or more, or whatever else `analyze` reads from one path.
    out
        A folder for the report. By default none is written.
    **options
        As for `analyze`, such as `define`.

    Examples
    --------
    Later examples use this `comparison`.

    >>> sampling = {"temperatures": ["2 kT", "6 kT"], "length": "100000 steps"}
    >>> _ = xtram_workflows.run({"system": {"name": "double-well"}, "sampling": sampling}, "warmer")
    >>> comparison = xtram_workflows.compare(["well", "warmer"])
    >>> comparison.to_frame().shape
    (2, 3)
    """
    paths = paths_of(runs)
    if not 2 <= len(paths) <= _MOST_RUNS:
        raise InputError(f"Name from 2 to {_MOST_RUNS} runs to compare, not {len(paths)}.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A run is named twice. Its difference from itself would tell nothing.")
    if out is not None:
        check_report_folder(Path(out))
    first, *others = (requested(path, **options) for path in paths)
    requests = [first, *(replace(other, questions=first.questions) for other in others)]
    analyses = dict(zip(_names_of(paths), _on_common_states(requests), strict=True))
    if len({tuple(analysis.states) for analysis in analyses.values()}) > 1:
        raise InputError("These runs have different states. Name those to compare with --define.")
    comparison = Comparison(analyses)
    if out is not None:
        write_comparison(comparison._compared, Path(out))
    return comparison


def _on_common_states(requests: list[Request]) -> list[Analysis]:
    questions = requests[0].questions
    kinds = {kind_of_states(one.simulation, questions.analysis) for one in requests}
    is_defined = questions.analysis.define or questions.analysis.groups
    if not (is_defined or questions.analysis.reference or questions.analysis.states) and all(map(_folds, requests)):
        questions = questions.model_copy(
            update={"analysis": questions.analysis.model_copy(update={"reference": "auto"})}
        )
        requests = [replace(one, questions=questions) for one in requests]
    if is_defined or (questions.analysis.reference and "conformers" not in kinds) or kinds <= _FIXED_KINDS:
        graphs = [one.simulation.graph for one in requests if one.simulation.graph]
        if len(graphs) == len(requests):  # so that tau1 is the same bond in every run
            with suppress(InputError):
                graphs = _common(graphs)
            return [one.analysed((graph, None)) for one, graph in zip(requests, graphs, strict=True)]
        return [one.analysed() for one in requests]

    settings = questions.analysis.model_copy(update={"states": "conformers"})
    try:
        requests = [
            replace(
                one,
                simulation=with_a_graph(one.simulation, "That"),
                questions=questions.model_copy(update={"analysis": settings}),
            )
            for one in requests
        ]
    except InputError as error:
        raise InputError(
            f"Name the states to compare with --define, since they cannot be conformers. {error}"
        ) from None
    graphs = _common([graph for one in requests if (graph := one.simulation.graph)])
    parts = [one.simulation.with_graph(graph).with_positions() for one, graph in zip(requests, graphs, strict=True)]
    pairs = zip(requests, parts, strict=True)
    conformers = conformers_of([one.weighted(part, angle_table(part, settings.selection)) for one, part in pairs])
    return [one.analysed((graph, conformers)) for one, graph in zip(requests, graphs, strict=True)]


def _folds(request: Request) -> bool:
    simulation, trajectories = request.simulation, request.simulation.coordinates.trajectories
    is_clustered = kind_of_states(simulation, request.questions.analysis) == "tica"
    return is_clustered and trajectories is not None and can_fold(trajectories.topology)


def _common(graphs: list[MolecularGraph]) -> list[MolecularGraph]:
    """Runs of one molecule need no RDKit."""
    if all(graph.is_like(graphs[0]) for graph in graphs):
        return graphs
    with using_rdkit():
        from xtram_systems.small_molecules import common_graphs

        return common_graphs(graphs)


def _names_of(paths: list[Path]) -> list[str]:
    """The folders' names, with as many of their parents as it takes to tell them apart."""
    parts = [path.resolve().parts for path in paths]
    depth = next(
        depth for depth in range(1, max(map(len, parts)) + 1) if len({one[-depth:] for one in parts}) == len(parts)
    )
    return ["/".join(one[-depth:]) for one in parts]
