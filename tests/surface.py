"""What a program may rely on, as plain data. `python tests/surface.py > tests/released.json` records a release."""

import dataclasses
import inspect
import json
import typing

import typer
from pydantic import BaseModel

import xtram
import xtram_systems
import xtram_workflows
from xtram_workflows.cli._main import app
from xtram_workflows.study._schema import StudyTables
from xtram_workflows.study.sources import SOURCES, Source

NOT_BUILT_BY_CALLERS = {"Result", "Target", "Analysis", "Recording"}


def public():
    """Each public object by its full name: functions, classes, their members, and the plots."""
    found = {}
    for module in (xtram, xtram_systems, xtram_workflows):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for prefix, owner in list(found.items()):
        if inspect.ismodule(owner):
            found |= {f"{prefix}.{name}": getattr(owner, name) for name in owner.__all__}
        elif inspect.isclass(owner) and not issubclass(owner, Exception):
            names = set(dir(owner)) - set(dir(tuple))
            names |= {field.name for field in dataclasses.fields(owner)} if dataclasses.is_dataclass(owner) else set()
            found |= {f"{prefix}.{name}": getattr(owner, name, None) for name in sorted(names) if name[0] != "_"}
    return found


def parameters_of(thing):
    if inspect.isclass(thing) and (issubclass(thing, Exception) or thing.__name__ in NOT_BUILT_BY_CALLERS):
        return []
    if not callable(thing):
        return []
    return [one for one in inspect.signature(thing).parameters.values() if one.name != "self"]


def _described(parameter, position):
    place = f"at {position}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.description
    return f"{parameter.name} {place}" + ("" if parameter.default is parameter.empty else f" = {parameter.default!r}")


def _study_keys(kind, path):
    if kind is Source:
        for source in SOURCES:
            yield from _study_keys(source, path)
            yield from (f"{path}.name = {name}" for name in source.names)
    elif inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield f"{path}.{name}"
            yield from _study_keys(field.annotation, f"{path}.{name}")
    elif typing.get_origin(kind) is typing.Literal:
        yield from (f"{path} = {word}" for word in typing.get_args(kind))
    else:
        for part in typing.get_args(kind):
            yield from _study_keys(part, path)


def surface():
    commands = typer.main.get_command(app).commands
    return {
        "python": {
            name: [_described(one, position) for position, one in enumerate(parameters_of(thing))]
            for name, thing in public().items()
        },
        "flags": {
            name: [flag for one in command.params for flag in one.opts if flag.startswith("-")]
            for name, command in commands.items()
        },
        "study": {"keys": list(dict.fromkeys(_study_keys(StudyTables, "study")))},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1, ensure_ascii=False))
