"""Decode text files, whatever program saved them."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from eeggraphs.errors import InputError
from eeggraphs.io.limits import MAX_TEXT_BYTES
from eeggraphs.paths import check_file, read_bytes

DELIMITERS = ",;\t|"
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def text_suffix(path: Path) -> str:
    """The extension in lower case. That of gzipped text is the one before `.gz`."""
    inner = path.with_suffix("").suffix.lower() if path.suffix.lower() == ".gz" else ""
    return inner if inner in TEXT_SUFFIXES else path.suffix.lower()


def _unpacked(path: Path, count: int) -> bytes:
    """At most so many bytes of a file that may be gzipped."""
    if read_bytes(path, 2) != b"\x1f\x8b":
        return read_bytes(path, min(count, path.stat().st_size + 1))
    content = bytearray()
    try:
        with gzip.open(path) as file:
            while piece := file.read(min(1 << 22, count - len(content))):
                content += piece
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: it is truncated or damaged ({error}). Copy it again.") from error
    return bytes(content)


def start_of(path: Path) -> str:
    """A file's first lines, decoded roughly, to tell what it holds. The last may be cut off."""
    return _unpacked(path, 1 << 16).replace(b"\0", b"").decode("utf-8", errors="ignore")


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """A file's text with plain line ends, and a note if its code page had to be assumed."""
    check_file(path)
    is_large = path.stat().st_size > MAX_TEXT_BYTES
    if is_large or len(content := _unpacked(path, MAX_TEXT_BYTES + 1)) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path}: the file is over the limit of {MAX_TEXT_BYTES >> 20:,} MiB for text. "
            "Split it, or save it in a binary format."
        )
    notes = []
    declared = _marked_encoding(content) or encoding
    try:
        text = content.decode(declared or "utf-8")
    except (UnicodeError, LookupError) as error:
        if declared or not isinstance(error, UnicodeDecodeError):
            raise InputError(
                f"{path}: not valid {declared} text ({error}). Save it as UTF-8."
            ) from error
        text = content.decode("cp1252", errors="replace")
        line = content.count(b"\n", 0, error.start) + 1
        if not content.decode(errors="ignore").isascii() and re.search("[ÂÃ][^\0-\x7f]", text):
            raise InputError(
                f"{path}: line {line} is not UTF-8, though other text in the file is. "
                "Correct that line, and save the file as UTF-8."
            ) from error
        word = next(w for w in re.split(r"[,;\t|\r\n]", text) if not w.isascii())
        doubt = f"{path}: not UTF-8, and as Windows-1252 line {line} reads '{word[:40]}'."
        remedy = "Save it as UTF-8, or name its code page with --data.cohort.encoding."
        # Western words have few accents; a run of them is another alphabet.
        if re.search(r"[^\x00-\x7f]{3}|\ufffd", text):
            raise InputError(f"{doubt} {remedy}") from error
        notes.append(f"{doubt} If that is wrong: {remedy[0].lower()}{remedy[1:]}")
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as CSV or .xlsx.")
    return text, notes


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > 0.4 * len(start) and not any(
            byte == 0 for byte in start[1 - offset :: 2]
        ):
            return encoding
    return None
