"""A table with a header, as spreadsheets and scripts save it, into named columns."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files._notes import Notes
from xtram_workflows.files._numbers import try_numbers, whole_rows
from xtram_workflows.files._quantities import unit_of

_HEADER_LINES, _LONGEST_HEADER = 100, 1_000_000  # characters
_ALIASES = {
    "replica": "walker",
    "temp": "temperature",
    "potential_energy": "energy",
    "potential": "energy",
    "vol": "volume",
}
_KNOWN = "potential[ _]energy|energy|temperature|temp|time|volume|pressure|phi|psi"
_UNIT_KINDS = "energy", "temperature", "time", "pressure", "angle"
_GROUPING = str.maketrans({"−": "-", "–": "-", " ": None, "\u202f": None, "\u2009": None, "'": None, "’": None})


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str | None
    names: list[str]
    units: list[str]


@dataclass(frozen=True)
class Columns:
    """Each column's cells in pieces, as numbers where a whole piece was plain numbers and else as text."""

    path: Path
    header: Header
    pieces: dict[str, list[NDArray[Any]]]

    def unit(self, name: str) -> str:
        return self.header.units[self.header.names.index(name)]

    def numbers(self, name: str) -> Floats:
        converted, row = [], 0
        for piece in self.pieces[name]:
            converted.append(piece if piece.dtype.kind == "f" else self._convert(name, piece, row))
            row += len(piece)
        return np.concatenate(converted)

    def labels(self, name: str) -> NDArray[Any]:
        """Numbers if they all are, and else text."""
        try:
            return self.numbers(name)
        except InputError:
            pieces = self.pieces[name]
            texts = np.concatenate([np.char.mod("%.15g", one) if one.dtype.kind == "f" else one for one in pieces])
            # Spellings that differ only in blanks, accents' encoding or case are one name, except for single letters.
            distinct, inverse, counts = np.unique(texts, return_inverse=True, return_counts=True)
            tidy = [" ".join(unicodedata.normalize("NFC", text).split()) for text in distinct.tolist()]
            keys = [text.casefold() if len(text) > 1 else text for text in tidy]
            commonest = {keys[k]: tidy[k] for k in np.argsort(counts, kind="stable")}
            return np.array([commonest[key] for key in keys])[inverse]

    def _convert(self, name: str, cells: NDArray[np.str_], first_row: int) -> Floats:
        text = "\n".join(cells.tolist()).translate(_GROUPING)
        if "," in text and "." in text:  # whichever comes last in a number is the decimal mark
            comma_last = re.search(r"\.\d{3},", text) is not None
            if not comma_last and re.search(r",(?!\d{3}(?!\d))", text):
                raise InputError(f"{self.path}: the column {name} mixes decimal points and decimal commas.")
            text = text.replace(".", "").replace(",", ".") if comma_last else text.replace(",", "")
        elif "," in text:
            grouped = re.fullmatch(r"(?:[-+]?[1-9]\d{0,2}(?:,\d{3})*\n)+", text + "\n")
            if grouped and self.header.delimiter != ";" and (example := re.search(r".*,.*", text)):
                raise InputError(
                    f"{self.path}: the comma in {example[0]} ({name}) could mark decimals or thousands. Use a point."
                )
            text = text.replace(",", ".")
        values = try_numbers(text.replace("#", "?"), ";")
        if values is not None and values.shape == (len(cells), 1):
            return values[:, 0]
        parsed = (try_numbers(cell.replace("#", "?"), ";") for cell in text.split("\n")[: len(cells)])
        row = next((row for row, one in enumerate(parsed) if one is None or one.size != 1), 0)
        raise InputError(
            f"{self.path}, data row {first_row + row + 1}: the {name} {str(cells[row])!r} is not a number."
        )


def find_header(text: str, wanted: Collection[str], least: int) -> Header | None:
    """The first line that names ``least`` of the ``wanted`` columns. Titles and comments may stand above it."""
    lines = text.split("\n", _HEADER_LINES + 1)
    for number, line in enumerate(lines[:_HEADER_LINES]):
        line = line.lstrip("#%! ")
        if not re.search(r"[^\d\s.,;eE+-]", line):
            continue
        for delimiter in ("\t", ";", ",", "|", None):
            if len(line) < _LONGEST_HEADER and "\0" not in line and (delimiter is None or delimiter in line):
                blanks = re.findall(r'(?:"[^"]*"|[^\s(\[]+)(?:\s*[(\[][^)\]]*[)\]])?', line)
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if delimiter else blanks
                names, units = zip(*map(_name_and_unit, cells), strict=True) if cells else ((), ())
                if len(set(wanted) & set(names)) >= least:
                    return _with_units_row(Header(number, delimiter, list(names), list(units)), lines[number + 1 :])
    return None


def _with_units_row(header: Header, below: list[str]) -> Header:
    """Instruments and spreadsheets put the units into a row of their own, such as "-, ps, K, kJ/mol"."""
    line, delimiter = "".join(below[:1]).lstrip("#%!"), header.delimiter
    if len(line) > _LONGEST_HEADER or "\0" in line:
        return header
    cells = next(csv.reader([line], delimiter=delimiter), []) if delimiter else line.split()
    cells = [unicodedata.normalize("NFKC", cell).strip().strip("()[]").strip("-–") for cell in cells]
    if len(cells) != len(header.names) and (delimiter is None or "".join(cells[len(header.names) :])):
        return header
    numeric = [cell for name, cell in zip(header.names, cells, strict=False) if name in ("temperature", "energy")]
    is_unit = [
        bool(unit_of(cell, "temperature") or unit_of(cell, "energy")) or cell in ("°C", "eV") for cell in numeric
    ]
    if not any(is_unit) or any(re.match(r"[-+−]?\d", cell) for cell in numeric):
        return header
    units = [own or cell for own, cell in zip(header.units, cells + [""] * len(header.units), strict=False)]
    return Header(header.line + 1, delimiter, header.names, units)


def read_columns(path: Path, header: Header, notes: Notes) -> Columns:
    if twice := [name for name, count in Counter(header.names).items() if name and count > 1]:
        raise InputError(f"{path} has two columns named {twice[0]}.")
    pieces: dict[str, list[NDArray[Any]]] = {name: [] for name in header.names if name}
    line = header.line + 1
    for number, block in enumerate(whole_rows(path, notes)):
        if number == 0:
            block = [*block.split("\n", header.line + 1), ""][header.line + 1]
        rows = try_numbers(
            block if header.delimiter in (",", None) or "." in block else block.replace(",", "?"), header.delimiter
        )
        table = rows.T if rows is not None and rows.shape[1] == len(header.names) else _cells(path, block, header, line)
        for name, column in zip(header.names, table, strict=False):
            if name:
                pieces[name].append(np.array(column))
        line += block.count("\n")
    if not all(pieces.values()):
        raise InputError(f"{path} has a header but no rows.")
    return Columns(path, header, pieces)


def _cells(path: Path, block: str, header: Header, line: int) -> list[Any]:
    text = block if header.delimiter else re.sub(r"[ \t]+", " ", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", block))
    reader = csv.reader(io.StringIO(text), delimiter=header.delimiter or " ", skipinitialspace=True)
    width, rows = len(header.names), []
    needed = max(index for index, name in enumerate(header.names) if name) + 1
    first = next(index for index, name in enumerate(header.names) if name)
    try:
        for row in reader:
            if not "".join(row).strip() or row[0].startswith("#"):
                continue
            if len(row) < needed or (len(row) > width and "".join(row[width:]).strip()):
                hint = (
                    " Are decimal commas splitting the numbers?" if header.delimiter == "," and len(row) > width else ""
                )
                raise InputError(
                    f"{path}, line {line + reader.line_num}: {len(row)} fields under a header of {width}.{hint}"
                )
            if (
                row[first].lower().startswith(header.names[first])
                and _name_and_unit(row[needed - 1])[0] == header.names[needed - 1]
            ):
                continue  # the header again, where files were joined
            rows.append(row[:needed])
    except csv.Error as error:
        raise InputError(f"{path}, line {line + reader.line_num}: {error}.") from None
    return [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]


def _is_a_unit(text: str) -> bool:
    spelling = text.replace("_per_", "/").replace("_", "/")
    is_other = re.fullmatch(r"(?i)ev|(°|o|deg ?)?c(elsius)?|(nm|a|å|angstrom)[\^*]*3|hartrees?|ha|ry|au", text)
    return bool(is_other or any(unit_of(spelling, kind) for kind in _UNIT_KINDS))


def _name_and_unit(cell: str) -> tuple[str, str]:
    """Such as "Energy (kJ/mol)", "energy [kJ/mol]", "energy / kJ/mol" or "energy_kJ_mol"."""
    text = unicodedata.normalize("NFKC", cell).strip().strip('"').strip()
    match = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", text)
    match = match or re.fullmatch(rf"(?i)({_KNOWN})(?:\s*[/,]\s*|\s+in\s+)(\S.*)", text)
    if not match and (joined := re.fullmatch(rf"(?i)({_KNOWN})[_ ](\S.*)", text)) and _is_a_unit(joined[2]):
        match = joined  # and not a name such as phi_2 or energy_kinetic
    name, unit = match.groups() if match else (text, "")
    name = re.sub(r"[\s-]+", "_", name.lower())
    return _ALIASES.get(name, name), unit.strip()
