"""Delimited text: commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import polars as pl
import pyarrow as pa
import pyarrow.csv

from ...errors import TailhouseError
from ..columns.vocabulary import is_known, key, names_time
from .decoding import blocks, first_lines, split_lines
from .grid import RAGGED, SAMPLE_ROWS, Batch, Grid, check_width, find_header, header_cells, is_data, is_value, zeroed
from .unpacking import Source

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_UNTIDY = re.compile(r'[\s"\ufeff]')
_RUN_TOGETHER = re.compile(r"^[^,;|\t]*\d{24}[^,;|\t]*$")
_FIXED_WIDTH = "fixed-width text, which is not read. Save it with a comma between its columns."
_CLOCK = re.compile(r"\d\d?:\d\d[\d:.,+\-Z]*")


def open_delimited(source: Source, encoding: str) -> Grid:
    lines = first_lines(source, encoding, SAMPLE_ROWS)
    if not lines:
        raise TailhouseError("the file is empty. Check that the export or download finished.")
    if sum(bool(_RUN_TOGETHER.search(line)) for line in lines[:300]) > len(lines[:300]) / 2:
        raise TailhouseError(f"it is {_FIXED_WIDTH}")
    delimiter = _find_delimiter(lines[:300])
    rows = [_cells(line, delimiter) for line in lines[:300]]
    # A header may be parted by tabs or spaces where the rows are not, as TongDaXin's is.
    rows[:5] = [row[0].split() if len(row) == 1 and sum(map(is_known, row[0].split())) > 3 else row for row in rows[:5]]
    header_rows, start = find_header(rows)
    body = list(filter(is_data, rows[start:]))
    headers = [rows[at] for at in header_rows]
    width = _find_width(headers, body, delimiter)
    short = sum(len(row) < width for row in body[:-1]) > max(2, len(body) / 20)
    splitter = _Splitter(
        delimiter, width, min(map(len, body)) if short else width, tuple(headers[0] if headers else ())
    )
    text = "\n".join([*lines[start:], ""])
    sample = splitter.trimmed(text.encode())

    def pieces(wanted: Sequence[int], floats: Sequence[int]) -> Iterator[Callable[[], Batch]]:
        skip, before = start, b""
        for block in blocks(source, encoding):
            block, skip = _without_lines(block, skip)
            if block and not block.endswith(b"\n"):
                splitter.check_last_line(before[-4000:], block)
                block += b"\n"
            if block:
                yield partial(splitter.split, block, wanted, floats)
            before = block

    titles = start - len(header_rows)
    return Grid(
        form=f"text, {_DELIMITERS[delimiter]}" + ("" if encoding == "utf-8" else f", {encoding}"),
        headers=header_cells(headers, width),
        sample=sample,
        pieces=pieces,
        bare_commas=delimiter == "," and not re.search(r'"[^"\n]?\d{1,3}[.,]\d{3}"', text),
        notes=[f"passed over {titles} title line{'s' * (titles > 1)} before the data"] if titles else [],
        doubt=f"It looks like {_FIXED_WIDTH}" if delimiter == " " and _are_aligned(lines[start:]) else "",
    )


def _are_aligned(lines: list[str]) -> bool:
    return len(lines) > 2 and Counter(map(len, lines)).most_common(1)[0][1] > 0.9 * len(lines) and "  " in lines[1]


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    if not _UNTIDY.search(line):
        return line.split(delimiter)
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip().strip("\ufeff") for cell in cells]


def _find_delimiter(lines: list[str]) -> str:
    """Commas and spaces also occur inside cells, so the others go first."""
    forms = Counter(zeroed(line[:4000]) for line in lines)
    scores = {
        delimiter: sum(count for line, count in forms.items() if delimiter in line and is_data(_cells(line, delimiter)))
        for delimiter in _DELIMITERS
    }
    found = next(delimiter for delimiter, score in scores.items() if score >= max(scores.values()) / 2)
    if found == "," and scores[" "] and not any("," in line for line in lines[:1]) and " " in lines[0].strip():
        spaced = [_cells(line, " ") for line in lines[-20:]]
        if all(len(row) > 2 and not any(cell.endswith(",") or cell.count(",") > 1 for cell in row) for row in spaced):
            found = " "  # With decimal commas.
    check_width(max(len(line.split()) if found == " " else line.count(found) + 1 for line in lines))
    return found


def _find_width(headers: list[list[str]], body: list[list[str]], delimiter: str) -> int:
    """The number of columns. Adds a header cell where the header is one short by a known habit."""
    usual = Counter(map(len, body)).most_common(1)[0][0]
    if not headers:
        return usual
    names = headers[0]
    full = [row for row in body if any(row[len(names) :])]
    if len(full) <= len(body) / 2:
        return len(names)
    if usual == len(names) + 1:
        times = [at for at, name in enumerate(names) if names_time(name)]
        numbered = [row[0] for row in body[:5]] == [str(number + 1) for number in range(len(body[:5]))]
        if delimiter == " " and len(times) == 1 and _CLOCK.fullmatch(full[0][times[0] + 1]):
            names.insert(times[0] + 1, "time")  # The space inside the stamp parts it in two.
            return usual
        if numbered or not times:
            for header in headers:
                header.insert(0, "")  # R writes no header over its row names.
            return usual
    raise TailhouseError(
        f"its header has {len(names)} cells, but its rows have {usual}, as in {delimiter.join(full[0])[:100]!r}. If "
        f"numbers or dates have {_DELIMITERS[delimiter]} in them, save it with quotes or with another delimiter."
    )


def _without_lines(block: bytes, count: int) -> tuple[bytes, int]:
    """The block without its first lines, not counting blank ones, and how many are still to go."""
    if not count:
        return block, 0
    for line in re.finditer(rb"([^\r\n]+)[\r\n]*", block):
        count -= bool(line[1].decode("utf-8", "replace").strip())
        if not count:
            return block[line.end() :], 0
    return b"", count


@dataclass(frozen=True)
class _Splitter:
    delimiter: str
    width: int
    least: int
    """Fewer than ``width`` where the file's writer leaves out empty cells at the end of a row."""
    names: tuple[str, ...]

    def split(self, block: bytes, wanted: Sequence[int], floats: Sequence[int]) -> Batch:
        """By the fastest way that reads every line of the block as one row."""
        for numeric in (floats, ()) if floats else ((),):
            try:
                table = self._strictly(block, wanted, numeric)
            except pa.ArrowInvalid:
                continue
            if table.num_rows == block.count(b"\n"):
                if not numeric:  # A header's words would not have been read as floats.
                    self._check_repeated_headers(block)
                return Batch(pl.DataFrame(table), lambda: split_lines(block).head(-1))
        self._check_repeated_headers(block)
        return self._loosely(block, wanted)

    def trimmed(self, block: bytes) -> pl.DataFrame:
        """Every cell of the rows that have the right number, without padding or quotes."""
        if not any(mark.encode() in block for mark in ' \t"\ufeff' if mark != self.delimiter):
            with suppress(pa.ArrowInvalid):
                return pl.DataFrame(self._strictly(block, range(self.width), ()))
        return self._loosely(block, range(self.width)).cells.filter(~pl.col(RAGGED)).drop(RAGGED)

    def _strictly(self, block: bytes, wanted: Sequence[int], floats: Sequence[int]) -> pa.Table:
        if self.delimiter == " " and (b"  " in block or b"\n " in block or b" \n" in block or block.startswith(b" ")):
            raise pa.ArrowInvalid("the cells are padded")
        if f'{self.delimiter} "'.encode() in block[:10_000]:
            raise pa.ArrowInvalid("a space comes before a quote")
        return pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(block) + 1, column_names=[str(at) for at in range(self.width)]
            ),
            pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types={str(at): pa.float64() if at in floats else pa.large_string() for at in wanted},
                include_columns=[str(at) for at in wanted],
                null_values=[""],
                strings_can_be_null=True,
            ),
        )

    def _loosely(self, block: bytes, wanted: Sequence[int]) -> Batch:
        """Line by line, so that a stray quote or a short row spoils one row only."""
        mark = re.escape(self.delimiter)
        if b'"' in block:
            wrapped = rf'(?<={mark})"[^"\n]{{0,999}}(?<!{mark})(?:\n[^"\n]{{0,200}}){{1,5}}"(?={mark}|\r?\n)'
            block = re.sub(wrapped.encode(), self._unwrap, block)
        lines = split_lines(re.sub(rb"\r+\n?", b"\n", block) if b"\r" in block else block)
        lines = lines.filter(lines.str.strip_chars() != "")
        if self.delimiter == " ":
            cells = lines.str.extract_all(r'"[^"]*"|[^ \t]+')
        elif b'"' in block:
            cells = (lines + self.delimiter).str.extract_all(rf' *"(?:[^"]|"")*" *{mark}|[^{mark}]*{mark}')
            cells = cells.list.eval(pl.element().str.strip_suffix(self.delimiter))
        else:
            cells = lines.str.split(self.delimiter)
        row = pl.col("cells")
        extra = row.list.slice(self.width).list.join("").str.strip_chars(' "') != ""
        frame = cells.to_frame("cells").select(
            *(
                row.list.get(at, null_on_oob=True).str.strip_chars(' \t"\ufeff').replace("", None).alias(str(at))
                for at in wanted
            ),
            (extra | (row.list.len() < self.least)).alias(RAGGED),
        )
        return Batch(frame, lambda: lines)

    def _unwrap(self, cell: re.Match[bytes]) -> bytes:
        """Put a quoted cell with line breaks on one line, unless it looks like rows between two stray quotes."""
        if cell[0].count(self.delimiter.encode()) >= self.width - 1:
            return cell[0]
        return cell[0].replace(b"\r", b"").replace(b"\n", b" ")

    def _check_repeated_headers(self, block: bytes) -> None:
        """Exports pasted one after another are fine only if their columns are in the same order."""
        if not self.names:
            return
        lines = split_lines(block)
        for line in lines.filter(~lines.str.contains(r"\d{3}|\d[.,:]\d")).unique().head(100):
            cells = _cells(line.replace("\r", ""), self.delimiter) if line.strip() else []
            if sum(map(is_known, cells)) >= 3 and list(map(key, cells)) != list(map(key, self.names)):
                raise TailhouseError(
                    f"it has a second header with other columns, {line[:100]!r}. Save each table as its own file."
                )

    def check_last_line(self, before: bytes, last: bytes) -> None:
        """A last line with no line feed is common, but one that differs in shape from those before it was cut."""
        line = last.decode("utf-8", "replace").strip("\r")
        earlier = [_cells(text, self.delimiter) for text in before.decode("utf-8", "replace").splitlines()[1:] if text]
        earlier = [row for row in earlier[-20:] if is_data(row)]
        cells = _cells(line, self.delimiter) if line.strip() else []
        if not earlier or not cells or not (is_value(cells[0]) or earlier[-1][0].startswith(cells[0] or "\n")):
            return
        cut = len(cells) < self.least or line.count('"') % 2 == 1
        ends = [row[-1] for row in earlier]
        shapes = {re.sub(r"\d", "0", end) for end in ends}
        if len(earlier) >= 5 and all(re.search(r"\d[.,]\d", end) for end in ends):
            shape = re.sub(r"\d", "0", cells[-1])
            wholes = {len(re.split("[.,]", end)[0]) for end in ends}
            padded = any(end.endswith("0") and not end.endswith((".0", ",0")) for end in ends)
            cut |= padded and len(shapes) == 1 and shape not in shapes and min(shapes).startswith(shape)
            cut |= len(wholes) == 1 and shape.isdigit() and len(shape) < min(wholes) and ends[-1].startswith(cells[-1])
        if cut:
            raise TailhouseError(
                f"the file is cut short in its last line, {line[:100]!r}. Get a fresh copy, or if that line is "
                "whole, end it with a line break."
            )
