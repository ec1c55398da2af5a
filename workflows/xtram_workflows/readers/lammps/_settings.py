"""LAMMPS's fixes, classed by what they do to the weight of a frame."""

from __future__ import annotations

import re
from pathlib import Path

from xtram_workflows.files import head
from xtram_workflows.readers._settings import RunSettings

TEMPER = "temper"
_THERMOSTAT = re.compile(
    r"(?:(?:rigid/)?n[vp]t\S*|rigid\S*) .*?\b(?:temp|langevin) (\S+) (\S+)|(?:langevin|temp/\w+) (\S+) (\S+)"
)
_HARMLESS = re.compile(
    r"(nve|nvt|npt|nph|rigid|langevin|brownian|gl[ed]|ave|store|qeq|property|drude)(/(?!sllod|limit|noforce).*)?|temp/cs(vr|ld)"
    r"|shake|rattle|momentum.*|recenter|enforce2d|print|vector|halt|balance|tune/kspace|wall/reflect|setforce|cmap|widom"
    r"|(line|plane)force|pair/tracker|reaxf?f?/.*|press/langevin"
)
_WEAK_COUPLING = "temp/berendsen", "temp/rescale", "press/berendsen", "nve/limit"
_FIELD = re.compile(r"wall/.*|addforce|efield|gravity|indent|external")
_ACTING = re.compile(
    r"plumed|colvars|spring.*|smd|restrain|tmd|ti/spring|adapt.*|deform|move|drag|e?h(ex|eat)|nvt/sllod|viscos?ity|viscous"
    r"|thermal/conductivity|accelerate/cos|msst|nphug|hyper/.*|tfmc|grem|pimd.*|neb|imd|gcmc|deposit|evaporate|aveforce"
    r"|(bond|atom)/.*"
)


def settings_in_log(path: Path) -> RunSettings | None:
    """Those of the last run that the start of the log echoes. None if it has none."""
    fixes: dict[str, list[str]] = {}
    counted, system, last = set[str](), dict[str, str](), None
    for line in re.findall(
        r"(?m)^\s*((?:fix|unfix|fix_modify|run|temper\S*|units|pair_style)\s[^#$\n]*)(?:#.*)?$", head(path, 1 << 20)
    ):
        command, *words = line.split()
        if command == "fix" and len(words) > 2:
            fixes[words[0]] = words[2:]
        elif command == "unfix" and words:
            fixes.pop(words[0], None)
        elif command == "fix_modify" and "energy yes" in " ".join(words):
            counted.add(words[0])
        elif command in ("units", "pair_style"):
            system[command] = " ".join(words)
        elif command.startswith(("run", "temper")):
            last = dict(fixes), command
    if last is None and not fixes:
        return None
    fixes, command = last or (fixes, "run")
    return _classed(path, fixes, command, counted, system)


def _classed(
    path: Path, fixes: dict[str, list[str]], command: str, counted: set[str], system: dict[str, str]
) -> RunSettings:
    """``counted`` are the fixes whose energy is part of the potential."""
    styles = {name: re.sub(r"/(omp|gpu|kk|intel|opt)$", "", words[0]) for name, words in fixes.items()}
    others = {name: style for name, style in styles.items() if not _HARMLESS.fullmatch(style)}
    matches = filter(None, (_THERMOSTAT.match(" ".join(words)) for words in fixes.values()))
    ends = {word for match in matches for word in match.groups() if word and re.fullmatch(r"[\d.]+", word)}
    temperatures = {float(word) for word in ends}
    acting = [f"fix {style}" for style in others.values() if _ACTING.fullmatch(style)]
    acting += [TEMPER] * (command != "run") + ["more than one thermostat temperature"] * (len(temperatures) > 1)
    fields = {name: style for name, style in others.items() if _FIELD.fullmatch(style)}
    known = {*fields.values(), *_WEAK_COUPLING}
    return RunSettings(
        path,
        temperatures.pop() if len(temperatures) == 1 and command == "run" else None,
        is_reduced=system.get("units", "lj") == "lj",
        acting=acting,
        unknown=[f"fix {style}" for style in others.values() if style not in known and not _ACTING.fullmatch(style)],
        distorting=[f"fix {style}" for style in others.values() if style in _WEAK_COUPLING]
        + [f"fix {style} without fix_modify energy yes" for name, style in fields.items() if name not in counted],
        system=system | {"external forces": "; ".join(" ".join(fixes[name]) for name in fields) or "none"},
    )
