"""From files to estimates."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from xtram import InputError
from xtram_workflows.analysis import aim_of, estimates_of
from xtram_workflows.commands.analysis import Analysis
from xtram_workflows.commands.read import Paths, read
from xtram_workflows.recording import Recording, TemperatureLadder, simulation_of
from xtram_workflows.report import check_report_folder
from xtram_workflows.states import LabelSource, assign_states
from xtram_workflows.study import AnalysisSettings, validate

_READING = ("energy_unit", "temperatures", "pressure", "topology", "protocol", "period", "column", "per_radian")


def analyze(
    source: Paths | Recording,
    *,
    out: str | os.PathLike[str] | None = None,
    ensemble: int | None = None,
    labels: LabelSource | None = None,
    **options: Any,
) -> Analysis:
    """Estimate populations from a run folder, another engine's output or a `Recording`.

    Parameters
    ----------
    source
        A file or a folder, several of them, or what `read` returned.
    out
        A folder for the report. By default none is written.
    ensemble
        The number of the target, where a temperature cannot name it.
    labels
        Your own states: (frames,) for each walker, or a file.
    **options
        The keys of a study's `[analysis]` table, which they override, and the keywords of `read`. Quantities carry
        their unit, as in `temperature="300 K"` or `lag="1 ps"`.

    Examples
    --------
    With the folder from the example of `run`:

    >>> xtram_workflows.analyze("well", temperature="1.5 kT").states
    ['left', 'right']
    """
    options = {key: value for key, value in options.items() if value is not None}
    reading = {key: options.pop(key) for key in _READING if key in options}
    validate(AnalysisSettings, options)
    if out is not None:
        check_report_folder(Path(out))
    if isinstance(source, Recording) and reading:
        raise InputError(f"{next(iter(reading))} says how to read files, and this recording has been read already.")
    recording = (
        source if isinstance(source, Recording) else read(source, temperature=options.get("temperature"), **reading)
    )
    simulation = simulation_of(recording)
    stored = simulation.provenance.run.study.get("analysis", {}) if simulation.provenance.run else {}
    if labels is not None or options.get("states", stored.get("states")) != stored.get("states"):
        stored = {key: value for key, value in stored.items() if key != "groups"}
    settings = validate(AnalysisSettings, stored | options)
    if ensemble is not None and "temperature" in options and isinstance(simulation.energies, TemperatureLadder):
        raise InputError("Give either a temperature or an ensemble as the target, not both.")
    aim_of(simulation, settings.temperature, ensemble)  # refuse a bad target before any trajectory is read
    states = assign_states(simulation, settings, labels)
    aim = aim_of(states.simulation, settings.temperature, ensemble)
    analysis = Analysis(estimates_of(simulation, states, settings, aim))
    if out is not None:
        analysis.write_report(out)
    return analysis
