"""The one place where a user's text file is decoded, and where such text is made safe to print."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from xtram import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 22  # bytes that are parsed at a time, which bounds the memory
_LEAST_LINES = 12
_LONGEST_LINE = 1 << 27  # characters: a longer one is no table
_PACKED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")


def unpacked_name(path: Path) -> Path:
    """Without the suffix of a compressed file."""
    return path.with_suffix("") if path.suffix.lower() in _PACKED_SUFFIXES else path


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """For reading bytes, which are unpacked if the file is compressed, whatever its name."""
    try:
        with path.open("rb") as file:
            start = file.peek(8)
            unpack = next((unpack for mark, unpack in _PACKED.items() if start.startswith(mark)), None)
            yield unpack(file) if unpack else file
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or "it is compressed, and damaged or cut off"
        raise InputError(f"Cannot read {path}: {cause}.") from error


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """For a library that reads plain files only: the file itself, or a copy that lasts as long as it is needed."""
    with _opened(path) as file:
        is_plain = isinstance(file, io.BufferedReader)
    if is_plain:
        yield path
        return
    with tempfile.NamedTemporaryFile() as copy:
        with _opened(path) as file:
            shutil.copyfileobj(file, copy)
        copy.flush()
        yield Path(copy.name)


def text_blocks(path: Path, size: int = _BLOCK) -> Iterator[str]:
    """The file in pieces that end with a whole line, with \\n line ends. Only the last may lack one.

    Bytes that are not UTF-8 are taken as Windows-1252: the code page can affect names only, never a number.
    """
    with _opened(path) as file:
        raw = file.read(size)
        decoder = codecs.getincrementaldecoder(_encoding(raw))(errors="xtram-code-page")
        rest = ""
        while raw:
            text = rest + decoder.decode(raw)
            raw = file.read(size)
            # A final \r may be the first half of \r\n.
            cut = max(text.rfind("\n"), text.rfind("\r", 0, len(text) - 1)) + 1 if raw else len(text)
            text, rest = text[:cut], text[cut:]
            if len(rest) > _LONGEST_LINE:
                raise InputError(f"{path} has a line of over {_LONGEST_LINE:,} characters, the limit.")
            if text:
                yield _clean(text)


def read_text(path: Path) -> str:
    return "".join(text_blocks(path))


def head(path: Path, size: int = 1 << 16) -> str:
    """The start of a file, for recognising it. Of a wide table it is longer, so as to hold the header and some rows."""
    with _opened(path) as file:
        raw = more = file.read(size)
        while more and len(raw) < _BLOCK and max(map(raw.count, b"\n\r")) < _LEAST_LINES and b"\0\0\0\0" not in raw:
            raw += (more := file.read(len(raw)))
    return _clean(raw.decode(_encoding(raw), errors="replace"))


def has_code_page(path: Path) -> bool:
    """Whether the file is no Unicode, so that letters beyond English ones were a guess."""
    with _opened(path) as file:
        raw = file.read(_BLOCK)
        decoder = codecs.getincrementaldecoder(_encoding(raw))()
        try:
            while raw:
                decoder.decode(raw)
                raw = file.read(_BLOCK)
        except UnicodeDecodeError:
            return True
    return False


def _clean(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files joined end to end keep their marks in the middle, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " ")


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    sample = start[:400]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > 0.4 * len(sample) and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def _code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("xtram-code-page", _code_page)


def printable(text: str) -> str:
    """Without the control characters by which a file's text could drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)
