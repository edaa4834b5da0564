"""From bytes in any encoding to blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator

import polars as pl

from ...errors import TailhouseError
from .. import limits
from ..columns.vocabulary import is_known, is_short
from .unpacking import Source

BLOCK_BYTES = 8 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp850", "mac-roman", "iso8859-15", "iso8859-2")
_SCRIPTS = ("gb18030", "cp950", "cp932", "cp949", "euc_jp", "cp1251", "koi8_r", "cp866")
"""Encodings in which whole words are outside ASCII."""


def find_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1:2000:2]), ("utf-16-be", head[:2000:2])):
        if 0.6 * len(high_bytes) < high_bytes.count(0) and head[:2000].count(0) <= 1.1 * len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _legacy_encoding(head[:20_000].rpartition(b"\n")[0] or head[:20_000])
    return "utf-8"


def _legacy_encoding(head: bytes) -> str:
    """Price files have little prose to guess from, so the guess stands only if nothing else spells more headers."""
    guesses = []
    if re.search(rb"[\x80-\xff][^\n]?[\x80-\xff][^\n]?[\x80-\xff]", head):
        from charset_normalizer import from_bytes

        words = b" ".join(dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n\"]", head) if not cell.isascii()))
        guesses = [match.encoding for match in from_bytes(words, cp_isolation=list(_SCRIPTS))]
    return max((*guesses, "utf-8", *_CODE_PAGES, *_SCRIPTS), key=lambda page: _sense(head.decode(page, "replace")))


def _sense(text: str) -> tuple[int, bool, int]:
    headers = sum(is_known(cell) and not is_short(cell) for cell in re.split(r"[,;\t|\r\n]", text[:2000]))
    headers = headers or sum(is_known(word) and not word.isascii() for word in text[:2000].split())
    signs = re.findall(r"(?<![^\s,;|\"(-])[€£¥] ?\d|\d[ \xa0]?[€£¥](?![^\s,;|\")])|\d\xa0\d", text)
    return headers, "\ufffd" not in text, len(signs)


def blocks(source: Source, encoding: str, size: int | None = None) -> Iterator[bytes]:
    """Every block but the last ends with a line feed."""
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
    rest, first = b"", True
    with source.open() as stream:
        while data := stream.read(size or BLOCK_BYTES):
            data = rest + (decoder.decode(data).encode() if decoder else data)
            if first:
                data, first = data.removeprefix(codecs.BOM_UTF8), False
            if b"\n" not in data:
                data = data.replace(b"\r", b"\n")  # As old Macs end lines.
            if b"\0" in data:
                raise TailhouseError(
                    "it has zero bytes in it, so it is corrupt or is not text. Load a fresh copy as delimited text, "
                    "JSON, Parquet, Arrow or a workbook."
                )
            _check_line_lengths(data)
            end = data.rfind(b"\n") + 1
            rest = data[end:]
            if end:
                yield data[:end]
    if decoder and decoder.getstate()[0]:
        raise EOFError("it ends in the middle of a character")
    if rest := rest.rstrip(b"\x1a"):  # The end-of-file mark of DOS.
        yield rest


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        start = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1) + 1
        if not start:
            raise TailhouseError(
                f"it has a line of over {limits.LINE_BYTES:,} bytes, which is the limit. Save it with one row a line."
            )


def split_lines(block: bytes) -> pl.Series:
    return pl.Series([block.decode("utf-8", "replace")]).str.split("\n").explode().str.strip_chars_end("\r")


def first_lines(source: Source, encoding: str, count: int) -> list[str]:
    """Up to ``count`` lines that are not blank."""
    lines: list[str] = []
    held = 0
    for block in blocks(source, encoding, 1 << 18):
        text = block.decode("utf-8", "replace")
        lines += filter(str.strip, text.replace("\r", "\n").split("\n"))
        held += len(block) if lines else 0
        if len(lines) >= count or held > 4 * limits.LINE_BYTES:
            break
    return lines[:count]
