"""From a TOML file or a mapping to a checked study, with one message for whatever is wrong."""

from __future__ import annotations

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from xtram import InputError
from xtram_workflows.files import read_text
from xtram_workflows.study._fields import StudyTable
from xtram_workflows.study._rules import check_study
from xtram_workflows.study._schema import (
    AnalysisSettings,
    Coordinate,
    PositionRange,
    Questions,
    RestraintSettings,
    Sampling,
    SoluteTemperingSettings,
    StudyTables,
    SystemAlone,
    TemperatureRange,
    Umbrella,
)
from xtram_workflows.study.sources import BasinBias, system_keys

StudySource = str | os.PathLike[str] | Mapping[str, Any]
_BRANCH = re.compile(r"[<\[]|^(constrained-)?(str|int)$")
_MAX_BYTES, _DEEPEST, _MOST_ECHOED = 1_000_000, 12, 120  # far beyond any real study, key and message
_Checked = TypeVar("_Checked", bound=StudyTable)
_TABLES: dict[str, type[StudyTable]] = {
    "coordinates": Coordinate,
    "sampling": Sampling,
    "analysis": AnalysisSettings,
    "bias": BasinBias,
    "temperatures": TemperatureRange,
    "umbrella": Umbrella,
    "centers": PositionRange,
    "solute_tempering": SoluteTemperingSettings,
    "restraints": RestraintSettings,
}
_OWN_NAMES = ("parameters", "coordinates", "define")  # tables whose keys keep their case


def load_study(source: StudySource, *, own_molecule: bool = False) -> StudyTables:
    """Files that a study names are found beside it, or in the working directory for a mapping."""
    if isinstance(source, Mapping):
        origin, base, content = "The study", Path(), dict(source)
    else:
        path = Path(source)
        origin, base, content = str(path), path.parent, _read_toml(path)
    try:
        content = _lower_keys(content)
        is_model = validate(SystemAlone, {"system": content.get("system", {})}, base).system.is_model
        study = validate(StudyTables, content, base, "kT" if is_model else "K")
        check_study(study, own_molecule)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return study.model_copy(update={"system": study.system.with_files_found(base)})


def load_questions(path: Path) -> Questions:
    """The [coordinates] and [analysis] of a study file, which need have no other table."""
    try:
        content = _lower_keys(_read_toml(path))
        for key in StudyTables.model_fields.keys() - Questions.model_fields.keys():
            content.pop(key, None)
        return validate(Questions, content, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def validate(
    table: type[_Checked], content: Mapping[str, Any], base: Path = Path(), temperature_unit: str = ""
) -> _Checked:
    """A temperature that is a bare number gets the ``temperature_unit``."""
    try:
        return table.model_validate(content, context={"base": base, "temperature": temperature_unit})
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key is also a missing one: name the cause.
        first = next((problem for problem in problems if problem["type"] == "extra_forbidden"), problems[0])
        raise InputError(_explain(table, dict(first))) from None


def _read_toml(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is over {_MAX_BYTES // 1_000_000} MB, the limit for a study file.")
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        try:
            return tomllib.loads(text.translate(str.maketrans("“”„‘’", '"""\'\'')))  # a word processor's quotes
        except (ValueError, RecursionError):
            raise InputError(
                f'{path} is not valid TOML: {_short(str(error))}. A quantity goes in quotes, like "300 K", and a '
                "path with backslashes in single quotes."
            ) from None


def _short(text: str) -> str:
    """A message does not repeat a long input."""
    return text if len(text) <= _MOST_ECHOED else f"{text[:_MOST_ECHOED]}..."


def _lower_keys(content: Mapping[str, Any], depth: int = 0) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in content.items():
        name = str(key).lower()
        if name in lowered:
            raise InputError(f"The key {name} is given twice, in different letter case.")
        if name in _OWN_NAMES and isinstance(value, Mapping):
            lowered[name] = {own: _lowered(entry, depth + 2) for own, entry in value.items()}
        else:
            lowered[name] = _lowered(value, depth + 1)
    return lowered


def _lowered(value: Any, depth: int) -> Any:
    if depth > _DEEPEST:
        raise InputError(f"Tables or lists are nested over {_DEEPEST} deep, which no key takes.")
    if isinstance(value, list):
        return [_lowered(entry, depth + 1) for entry in value]
    return _lower_keys(value, depth) if isinstance(value, Mapping) else value


def _explain(root: type[StudyTable], problem: dict[str, Any]) -> str:
    # Pydantic puts the branch of a union into the location.
    names = [part for part in problem["loc"] if isinstance(part, str) and not _BRANCH.search(part)]
    where = _short(".".join(names[1:] if root is Questions and names[0] == "analysis" else names))
    if problem["type"] == "extra_forbidden":
        keys = {name: list(table.model_fields) for name, table in _TABLES.items()} | {"system": sorted(system_keys())}
        known = (
            keys["coordinates" if names[0] == "coordinates" else names[-2]] if names[1:] else list(root.model_fields)
        )
        homes = [name for name in ("system", "sampling", "analysis") if names[-1] in keys[name]]
        nearest = difflib.get_close_matches(names[-1], known, n=1)
        remarks = [f"Did you mean {nearest[0]}?"] if nearest else []
        if homes and root is StudyTables:
            remarks.append(f"{names[-1]} is a key of [{homes[0]}].")
        return f"unknown key {where}. {' '.join(remarks) or 'The keys here are ' + ', '.join(known) + '.'}"
    if problem["type"] == "missing":
        return f"{where} is missing."
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        return message if where == "system" else f"{where}: {message}"
    if problem["type"] == "too_long":
        return f"{where}: it may have at most {problem['ctx']['max_length']:,} entries."
    try:
        return f"{where}: {problem['msg']}, not {_short(repr(problem['input']))}."
    except ValueError:  # a number with more digits than Python prints
        return f"{where}: {problem['msg']}."
