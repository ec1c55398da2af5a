"""From files to estimates."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import xtram
from xtram import InputError
from xtram._wording import Wording
from xtram_workflows.analysis._aim import Aim, aim_of
from xtram_workflows.analysis._analysis import Analysis
from xtram_workflows.readers._read import Paths, read
from xtram_workflows.report._folder import check_report_folder
from xtram_workflows.states._assign import States, assign_states
from xtram_workflows.states._labels import Labels
from xtram_workflows.storage._content import Content
from xtram_workflows.storage._recording import Recording
from xtram_workflows.study import _schema
from xtram_workflows.study._load import validate

_READING = ("energy_unit", "temperatures", "pressure", "topology", "protocol", "period", "column", "per_radian")


def analyze(
    source: Paths | Recording,
    *,
    out: str | os.PathLike[str] | None = None,
    ensemble: int | None = None,
    labels: Labels | None = None,
    **options: Any,
) -> Analysis:
    """Estimate populations from a run folder, another engine's output or a :class:`Recording`.

    ``options`` are the keys of a study's [analysis] table, which they override, and the keywords of :func:`read`.
    ``ensemble`` names the target where a temperature cannot. ``labels`` are your own states: one array for each walker,
    or a file. With ``out``, the report is written to that folder.
    """
    options = {key: value for key, value in options.items() if value is not None}
    reading = {key: options.pop(key) for key in _READING if key in options}
    validate(_schema.Analysis, options)
    if out is not None:
        check_report_folder(Path(out))
    if isinstance(source, Recording) and reading:
        raise InputError(f"{next(iter(reading))} says how to read files, and this recording has been read already.")
    recording = (
        source if isinstance(source, Recording) else read(source, temperature=options.get("temperature"), **reading)
    )
    content = recording._content
    stored = content.details.get("study", {}).get("analysis", {})
    if labels is not None or options.get("states", stored.get("states")) != stored.get("states"):
        stored = {key: value for key, value in stored.items() if key != "groups"}
    settings = validate(_schema.Analysis, stored | options)
    if ensemble is not None and "temperature" in options and content.energies is not None:
        raise InputError("Give either a temperature or an ensemble as the target, not both.")
    aim_of(content, settings.temperature, ensemble)  # refuse a bad target before any trajectory is read
    states = assign_states(content, settings, labels)
    analysis = _estimate(content, states, settings, aim_of(states.content, settings.temperature, ensemble))
    if out is not None:
        analysis.write_report(out)
    return analysis


def _estimate(whole: Content, states: States, settings: _schema.Analysis, aim: Aim) -> Analysis:
    content = states.content
    skip = content.frames_in(settings.skip, "skip") or 0
    if skip >= max(map(len, states.trajectories)):
        raise InputError(f"skip ({settings.skip}) leaves no frame.")
    data = content.dataset([np.where(np.arange(len(one)) < skip, -1, one) for one in states.trajectories])
    options = {
        "lag": content.frames_in(settings.lag, "lag") or 1,
        "discard": content.frames_in(settings.discard, "discard"),
    }
    time = content.frame_time
    wording = Wording(content.temperatures, content.energy_unit == "reduced", states.names)
    wording = replace(wording, frame_time=time.value, time_unit=time.unit) if time else wording

    def worded(result: xtram.Result) -> xtram.Result:
        return xtram.Result(result._fit, result.settling, wording)

    results = {"xtram": worded(xtram.estimate(data, lag=options["lag"] or 1, discard=options["discard"]))}
    targets = {"xtram": results["xtram"].at(**aim.where)}
    if content.protocol != "random-swapping":  # where neither of the others is valid
        results["mbar"] = worded(xtram.estimate(data, "mbar"))
        targets["mbar"] = results["mbar"].at(**aim.where)
        try:
            counting = worded(xtram.estimate(data, "counting"))
            targets["counting"], results["counting"] = counting.at(**aim.where), counting
        except InputError:  # the target was not simulated
            pass
    return Analysis(whole, states, data, aim, options, results, targets)
