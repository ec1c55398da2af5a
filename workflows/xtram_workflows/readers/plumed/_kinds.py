"""PLUMED's kinds of file."""

from __future__ import annotations

from pathlib import Path

from xtram_workflows.files import fields_of, head
from xtram_workflows.readers._reader import Clue, FileKind
from xtram_workflows.readers.plumed._input import biases_in_input, is_input


def _biases_in_columns(path: Path) -> list[str]:
    return [f"the column {name}" for name in fields_of(head(path)) if name.endswith((".bias", ".rbias"))]


_BESIDE_THE_BIAS = "not needed beside the printed bias"
HILLS = FileKind(
    "hills",
    Clue.SIGNATURE,
    lambda file: (
        "height" in file.fields
        and any(name.startswith("sigma_") for name in file.fields)
        and "SET action OPES" not in file.text
    ),
    unused=_BESIDE_THE_BIAS,
    signs=lambda path: ["metadynamics"],
)
COLVAR = FileKind(
    "colvar",
    Clue.LAYOUT,
    lambda file: file.fields[:1] == ["time"],
    advice=(
        "is a time series with no bias in it. Put PLUMED's input beside it, or for umbrella sampling name a metadata "
        "file with lines 'series centre k'. If nothing was biased, set --bias none."
    ),
    signs=_biases_in_columns,
)
FileKind(
    "kernels",
    Clue.SIGNATURE,
    lambda file: file.fields and "SET action OPES" in file.text,
    unused="not needed for reweighting",
    signs=lambda path: ["OPES"],
)
FileKind(
    "deltafs",
    Clue.SIGNATURE,
    lambda file: any(name.startswith("DeltaF_") for name in file.fields),
    unused=_BESIDE_THE_BIAS,
    signs=lambda path: ["OPES"],
)
FileKind(
    "plumed input",
    Clue.KEYWORDS,
    lambda file: is_input(file.text),
    advice="is PLUMED's input. Name the folder with its output.",
    signs=biases_in_input,
)
