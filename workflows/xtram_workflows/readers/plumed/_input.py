"""What PLUMED was told, from its input file or from the echo in a log. Nothing in it is run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from xtram import InputError
from xtram_workflows.files import head, plumed_number

WALLS = ("UPPER_WALLS", "LOWER_WALLS")
METADYNAMICS = ("METAD", "PBMETAD")
OPES = ("OPES_METAD", "OPES_METAD_EXPLORE", "OPES_EXPANDED")
STEERING = ("MOVINGRESTRAINT", "ABMD")
_OTHER_BIASES = [
    "BIASVALUE",
    "EXTERNAL",
    "FUNNEL",
    "MAXENT",
    "EDS",
    "DRR",
    "EXTENDED_LAGRANGIAN",
    "VES_LINEAR_EXPANSION",
    "VES_DELTA_F",
    "FISST",
    "UWALLS",
    "LWALLS",
    "METAINFERENCE",
    "CALIBER",
    "RESCALE",
    "MAZE_OPTIMIZER_BIAS",
    "LOGMFD",
]
BIASES = ("RESTRAINT", *WALLS, *METADYNAMICS, *OPES, *STEERING, *_OTHER_BIASES)
_AN_ACTION = re.compile(rf"^\s*(?:\S+:\s*)?(?:PRINT|{'|'.join(BIASES)})\s+(?:\.\.\.|.*\bARG=)", re.MULTILINE)
_ECHOED = {
    "LABEL": r"with label (\S+)",
    "ARG": r"with arguments? :?(.*(?:\n +scalar with label .*)*)",
    "AT": r"^ *at (.*)",
    "KAPPA": r"with (?:harmonic )?force constant (.*)",
    "SLOPE": r"and linear force constant (.*)",
    "OFFSET": r"with an offset (.*)",
    "EXP": r"and exponent (.*)",
    "EPS": r"^ *rescaled (.*)",
    "FILE": r"(?:on|potential from|Gaussian) file (\S+)",
    "SCALE": r"Multiplied by (\S+)",
    "HEIGHT": r"Gaussian height (\S+)",
    "PACE": r"deposition pace (\S+)",
    "INTERVAL": r"for the bias are activated at (.*)",
    "GRID_RFILE": r"Restarting from ([^\s:]+) *$",
    "GRID_WFILE": r"Grid is written on file (\S+)",
    "ENERGY": r"energy: (\S+)",
    "TIME": r"time: (\S+)",
}
HAS_A_BIAS = "BIAS"
_ECHOED_FLAGS = {"NATURAL": "using natural", "WALKERS_N": "ultiple walkers active"}
_SIZE = 1 << 20  # bytes, within which the echo lies


@dataclass(frozen=True)
class Action:
    """A flag's value is empty."""

    name: str
    label: str
    words: dict[str, str]

    def values(self, key: str, replica: int | None) -> list[str]:
        text = self.words.get(key, "")
        if text.startswith("@replicas:"):
            listing = text.removeprefix("@replicas:").strip()
            listing = listing[1:-1] if listing.startswith("{") else listing
            each = re.findall(r"\{[^}]*\}|[^\s,]+", listing)
            if replica is None or replica >= len(each):
                raise InputError(
                    f"{self.name} has a {key} for each of {len(each)} replicas. Number their files from 0."
                )
            text = each[replica]
        return re.findall(r"[^\s,{}]+", text)


@dataclass(frozen=True)
class Input:
    """``thermal_energy`` is kT, which a log may state."""

    path: Path
    actions: list[Action]
    thermal_energy: float | None = None
    is_log: bool = False

    def of(self, *names: str) -> list[Action]:
        return [action for action in self.actions if action.name in names]

    def labelled(self, label: str) -> Action | None:
        return next((action for action in self.actions if action.label == label), None)

    def numbers(self, action: Action, key: str, replica: int | None) -> list[float]:
        return [plumed_number(text, self.path) for text in action.values(key, replica)]

    def number(self, action: Action, key: str, replica: int | None, default: float) -> float:
        return next(iter(self.numbers(action, key, replica)), default)

    def arguments(self, action: Action) -> list[Action]:
        """The actions whose values it takes."""
        names = {name.partition(".")[0] for text in action.words.values() for name in re.split(r"[\s,{}=]+", text)}
        return [one for one in self.actions if one.label and one.label in names and one is not action]

    def unit(self, kind: str) -> str | None:
        """As spelt for "ENERGY", "LENGTH" or "TIME", or "natural"."""
        words = {key: value for action in self.of("UNITS") for key, value in action.words.items()}
        return "natural" if "NATURAL" in words else words.get(kind)

    def prints(self, name: str) -> bool:
        """Replicas put their number before the suffix, or at the end."""
        printed = {Path(action.words.get("FILE", "")).name for action in self.of("PRINT")}
        return not printed.isdisjoint({name, re.sub(r"\.\d+(?=\.[^.]*$|$)", "", name, count=1)})


def is_input(text: str) -> bool:
    return bool(_AN_ACTION.search(text) or "PLUMED: PLUMED is starting" in text)


def read_input(path: Path) -> Input:
    text = head(path, _SIZE)
    if "PLUMED: " in text:
        return _from_log(path, "\n".join(re.findall(r"^PLUMED: (.*)", text, re.MULTILINE)))
    return Input(path, [] if "GROMACS" in text and "Input Parameters" in text else list(_actions(text, path)))


def biases_in_input(path: Path) -> list[str]:
    """An input that reads a finished run's output biased nothing."""
    found = read_input(path)
    return [] if found.of("READ") else [f"PLUMED's {action.name}" for action in found.of(*BIASES)]


def _actions(text: str, path: Path, depth: int = 0) -> Iterator[Action]:
    text = re.sub(r"#.*", "", text).partition("ENDPLUMED")[0]
    text = re.sub(r"(?ms)\.\.\.[ \t]*$(.*?)^[ \t]*\.\.\..*?$", lambda block: block[1].replace("\n", " "), text)
    for line in text.splitlines():
        words = re.findall(r"(?:[^\s{]|\{(?:[^{}]|\{[^{}]*\})*\})+", line)
        label = words.pop(0)[:-1] if words and words[0].endswith(":") else ""
        if not words:
            continue
        keys = {key.upper(): value for key, _, value in (word.partition("=") for word in words[1:])}
        included = path.parent / keys.get("FILE", "")
        if words[0].upper() == "INCLUDE" and depth < 3 and included.is_file():
            yield from _actions(head(included, _SIZE), included, depth + 1)
        else:
            yield Action(words[0].upper(), label or keys.get("LABEL", ""), keys)


def _from_log(path: Path, text: str) -> Input:
    """From version 2.10 on, RESTRAINT is echoed bare and then in full as RESTRAINT_SCALAR, and the walls likewise."""
    by_label = {}
    for name, block in re.findall(r"(?ms)^Action (\S+)$(.*?)(?=^Action |^END FILE|\Z)", text):
        found = ((key, re.search(pattern, block, re.MULTILINE)) for key, pattern in _ECHOED.items())
        words = {key: re.sub(r"scalar with label| -(?= )", "", match[1]).strip() for key, match in found if match}
        words |= {HAS_A_BIAS: ""} if re.search(r"added component.*\.bias\b", block) else {}
        words |= {flag: "" for flag, phrase in _ECHOED_FLAGS.items() if phrase in block}
        label = words.get("LABEL", "")
        by_label[label or block] = Action(name.removesuffix("_SCALAR"), label, words)
    # A bias may have a temperature of its own. The engine's comes last.
    thermal = re.findall(r"(?m)^ *KbT:? (\d+\.\d+)", text)
    return Input(path, list(by_label.values()), float(thermal[-1]) if thermal else None, is_log=True)
