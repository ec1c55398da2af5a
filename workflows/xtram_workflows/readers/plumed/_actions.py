"""PLUMED's actions and keywords, classed by what they do to the weight of a frame.

Biases are modelled or named elsewhere. An action that only gives a value to another is harmless, whatever its name.
"""

from __future__ import annotations

import re
from pathlib import Path

from xtram import InputError
from xtram.data import listed
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.plumed._input import BIASES, HAS_A_BIAS, METADYNAMICS, OPES, STEERING, WALLS, Action, Input
from xtram_workflows.readers.plumed._runs import PlumedRun

_HARMLESS = re.compile(
    r"UNITS|RESTART|LOAD|MOLINFO|WHOLEMOLECULES|WRAPAROUND|FIT_TO_TEMPLATE|RESET_CELL|GROUP|FLUSH|DEBUG|PRINT.*|DUMP.*"
    r"|RANDOM_EXCHANGES|EFFECTIVE_ENERGY_DRIFT|UPDATE_IF|COMMITTOR|REWEIGHT_.*|HISTOGRAM|KDE|CONVERT_TO_FES|AVERAGE"
    r"|ACCUMULATE|COLLECT.*|CONSTANT|TIME|COM|CENTER.*|FIXEDATOM|GHOST|(ECV|BF|TD|OPT|VES_OUTPUT)_.*|[XYZ]*DISTANCES?"
    r"|[XYZ]*ANGLES?|[XYZ]*TORSIONS?|POSITION|GYRATION.*|.*RMSD|PATH.*|PROPERTYMAP|COORDINATION.*|CONTACTMAP|ALPHABETA"
    r"|DIHCOR|DIPOLE|ENERGY|DHENERGY|VOLUME|CELL|PUCKERING|COMBINE|CUSTOM|MATHEVAL|PIECEWISE|SORT|STATS|JCOUPLING|NOE"
)
_ACTING = {
    "ENSEMBLE": "averages over replicas, so that a bias on it couples them",
    "LOCALENSEMBLE": "averages over replicas, so that a bias on it couples them",
    "EXTRACV": "is a variable of the engine, such as λ, so that the frames may be from several Hamiltonians",
    "PLUMED": "runs another input, which was not read",
    "INCLUDE": "names a file that is not there, which may hold a bias",
}
_KEYWORDS = re.compile(
    r"LABEL|ARG|STRIDE|NUMERICAL_DERIVATIVES|RESTART|UPDATE_(FROM|UNTIL)|FILE|FMT|AT|KAPPA|SLOPE|OFFSET|EXP|EPS|SCALE"
    r"|NOSPLINE|SPARSE|SIGMA(_M..)?|PACE|HEIGHT|BIASFACTOR|RECT|TEMP|TAU|DAMPFACTOR|TT.*|TRANSITIONWELL.*|TARGET"
    r"|CALC_.*|RCT_USTRIDE|REWEIGHTING_.*|GRID_.*|STORE_.*|NLIST.*|ADAPTIVE.*|WALKERS_.*|INTERVAL.*|ACCELERATION.*"
    r"|FA_.*|FREQUENCY_ADAPTIVE|BARRIER|EPSILON|KERNEL_CUTOFF|COMPRESSION_THRESHOLD|FIXED_SIGMA|RECURSIVE_MERGE_OFF"
    r"|NO_ZED"
    r"|STATE_.*|EXCLUDED_REGION|EXTRA_BIAS|SERIAL|OBSERVATION_STEPS|PRINT_STRIDE|" + HAS_A_BIAS
)
_MODELLED = ("RESTRAINT", "EXTERNAL", *WALLS, *METADYNAMICS, *OPES)


def check_actions(runs: list[PlumedRun], notes: ReaderNotes) -> None:
    for run in runs:
        if run.told and run.told.of(*STEERING):
            raise InputError(
                f"{run.told.path} has a moving restraint, so {run.path} is steered and was never in equilibrium."
            )
    remarks = {remark: run.told.path for run in runs if run.told for remark in _remarks(run.told, run)}
    for remark, path in remarks.items():
        notes.add_finding(
            "unmodelled-setting",
            f"In {path.name}, {remark}. The weights of the frames do not allow for that.",
            "If it cannot change them, take it out of that file.",
        )
    _check_definitions(runs, notes)


def _remarks(told: Input, run: PlumedRun) -> list[str]:
    remarks = [f"{one.name} {_ACTING[one.name]}" for one in told.of(*_ACTING)]
    if any("NOSTOP" not in one.words for one in told.of("COMMITTOR")):
        remarks.append("COMMITTOR ends the run when it reaches a basin, which then gets too few frames")
    if _prints_selectively(told, run):
        remarks.append("UPDATE_IF chooses the frames that are printed")
    if unknown := [one.name for one in told.actions if _is_unknown(one, told, run)]:
        remarks.append(f"xtram does not know the {listed('action', list(dict.fromkeys(unknown)))}")
    for action in told.of(*_MODELLED):
        if keywords := [word for word in action.words if not _KEYWORDS.fullmatch(word)]:
            remarks.append(f"xtram does not model the {listed('keyword', keywords)} of {action.name}")
    return remarks


def _is_unknown(action: Action, told: Input, run: PlumedRun) -> bool:
    if action.name in (*BIASES, *_ACTING) or _HARMLESS.fullmatch(action.name):
        return False
    if any(name.partition(".")[0] == action.label for name in run.series.names):
        return False  # a coordinate, or else a bias that is named by its column
    if told.is_log:
        return HAS_A_BIAS in action.words
    return not any(action in told.arguments(other) for other in told.actions)


def _prints_selectively(told: Input, run: PlumedRun) -> bool:
    """A log does not tell the UPDATE_IF that ends a block from one that begins it."""
    depth = 0
    for action in told.actions:
        if action.name == "UPDATE_IF":
            depth += -1 if "END" in action.words or (told.is_log and depth) else 1
        elif depth > 0 and any(Input(told.path, [action]).prints(path.name) for path in run.paths):
            return True
    return False


def _check_definitions(runs: list[PlumedRun], notes: ReaderNotes) -> None:
    written = [(run, run.told) for run in runs if run.told and not run.told.is_log]
    for run, told in written[1:]:
        for name in (name for name in run.coordinates if name in written[0][0].series.names):
            theirs, own = (_definition(one.labelled(name.partition(".")[0]), one) for one in (written[0][1], told))
            if theirs and own and theirs != own:
                notes.add_finding(
                    "runs-unlike",
                    f"{written[0][1].path} and {told.path} define {name} differently, but it was taken for one "
                    "coordinate.",
                    "Name only runs in which it is.",
                )
                return


def _definition(action: Action | None, told: Input) -> list[tuple[str, dict[str, str]]]:
    """With all that it is made from, and without the folders of files, which differ from run to run."""
    chain = [action] if action else []
    for link in chain:
        chain.extend(one for one in told.arguments(link) if one not in chain)
    return [
        (
            one.name,
            {
                key: (Path(text).name if "REFERENCE" in key else text)
                for key, text in one.words.items()
                if key != "LABEL"
            },
        )
        for one in chain
    ]
