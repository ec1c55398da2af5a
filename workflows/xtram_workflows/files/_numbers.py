"""Columns of numbers in text files, read fast, with errors that name the line."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.files._notes import Notes
from xtram_workflows.files._quantities import Quantity
from xtram_workflows.files._text import text_blocks

_SEPARATORS = re.compile(r"[\s,;]+")
_XMGRACE = re.compile(r"^[ \t]*[@&].*", re.MULTILINE)


def whole_lines(path: Path, notes: Notes) -> Iterator[str]:
    """Blocks of a file that a program wrote, so that a last line without its end was cut off."""
    for block in text_blocks(path):
        cut = block.rfind("\n") + 1
        if block[cut:].strip():
            notes.cut_off(path)
        yield block[:cut]


def whole_rows(path: Path, notes: Notes) -> Iterator[str]:
    """Blocks of a table that a person may have saved. A last row without a line end counts if it looks whole."""
    before = ""
    for block in text_blocks(path):
        if not block.endswith("\n"):
            body, _, last = block.rpartition("\n")
            whole = _looks_whole(last, (before + body)[-4000:].splitlines()[1:][-30:])
            if not whole:
                notes.cut_off(path)
            block = block + "\n" if whole else body + "\n"
        before = block[-4000:]
        yield block


def _looks_whole(last: str, earlier: list[str]) -> bool:
    rows = [_SEPARATORS.split(line.strip()) for line in earlier if line.strip(" \t,;") and line.lstrip()[0] not in "#@"]
    fields = _SEPARATORS.split(last.strip())
    if len(rows) < 3 or not last.strip(" \t,;") or last.lstrip()[0] in "#@":
        return True
    rows = rows[1:]  # the first may be a header
    if len(fields) < min(map(len, rows)) or (not fields[-1] and all(row[-1] for row in rows)):
        return False
    # A last field shorter than every one above it has lost its end.
    return len(fields[-1].lstrip("-").rpartition(".")[2]) >= min(
        len(row[-1].lstrip("-").rpartition(".")[2]) for row in rows
    ) and ("." in fields[-1] or not all("." in row[-1] for row in rows))


def try_numbers(text: str, delimiter: str | None = None) -> Floats | None:
    """(rows, columns), or None if the text is anything but a full table of numbers and # comments."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about an empty table
            return np.loadtxt(io.StringIO(text), delimiter=delimiter, ndmin=2)
    except ValueError:
        return None


def parse_numbers(text: str, path: Path, first_line: int = 1) -> Floats:
    """Numbers apart by blanks or commas, or with decimal commas and apart by blanks or semicolons."""
    if "@" in text or "&" in text:
        text = _XMGRACE.sub("", text)
    if (rows := try_numbers(text)) is not None:
        return rows
    data = re.sub(r"#.*", "", text).replace("−", "-").replace('"', "")
    decimal_commas = "." not in data and (";" in data or re.search(r"\d[ \t]+[-\d]", data))
    data = data.replace(",", "." if decimal_commas else " ").replace(";", " ")
    if (rows := try_numbers(data)) is not None:
        return rows
    width = None
    for number, line in enumerate(data.split("\n"), start=first_line):
        fields = line.split()
        if fields and try_numbers(line) is None:
            raise InputError(f"{path}, line {number}: {line.strip()[:60]!r} is not a row of numbers.")
        width = width or len(fields)
        if fields and len(fields) != width:
            raise InputError(
                f"{path}, line {number}: there are {len(fields)} numbers, but {width} on the lines before."
            )
    raise InputError(f"{path} is not a table of numbers.")


def read_numbers(path: Path, notes: Notes) -> Floats:
    parts, line = [], 1
    for block in whole_rows(path, notes):
        parts.append(parse_numbers(block, path, line))
        line += block.count("\n")
    return stacked(parts, path)


def stacked(parts: list[Floats], path: Path) -> Floats:
    parts = [part for part in parts if len(part)]
    if not parts:
        raise InputError(f"{path} has no data.")
    if len(widths := {part.shape[1] for part in parts}) > 1:
        raise InputError(f"{path} has rows of {min(widths)} numbers and of {max(widths)}.")
    return np.concatenate(parts) if len(parts) > 1 else parts[0]


def finite(values: Floats, path: Path, what: str) -> Floats:
    if not (np.abs(values) < 1e100).all():
        row = np.argwhere(~(np.abs(values) < 1e100))[0]
        raise InputError(f"{path}: the {what} in record {row[0] + 1} is {values[tuple(row)]}.")
    return values


def indices(values: Floats, path: Path, what: str, limit: float, least: int = 0) -> Ints:
    bad = ~((values >= least) & (values < limit) & (values == np.floor(values)))
    if bad.any():
        row = np.argwhere(bad)[0]
        raise InputError(
            f"{path}: the {what} in record {row[0] + 1} is {values[tuple(row)]:g}, not a whole number from {least} to "
            f"{limit - 1:.0f}."
        )
    return values.astype(np.int64)


def latest(times: Floats | Ints) -> Ints:
    """The rows that stand, where a restart went back in time and wrote some again."""
    soonest_after = np.minimum.accumulate(np.append(times, np.inf)[::-1])[::-1][1:]
    return np.flatnonzero(times < soonest_after)


def spacing(times: Floats | Ints, unit: str = "ps") -> Quantity | None:
    """The usual time between frames, rid of the noise of printing."""
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    return Quantity(float(f"{step:.5g}"), unit) if 0 < step < np.inf else None


def natural_order(path: Path | str) -> list[tuple[int, str]]:
    """A sort key that puts 2 before 10."""
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", str(path))]
