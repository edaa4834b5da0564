"""Adding a file's rows to a symbol's, and taking them out again.

The raw rows are always what merging the loaded files in order gives, so a file is removed by merging again those
that it touched. Work goes a row group at a time, in bounded memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ..errors import TailhouseError
from ..readers.parts import PartWriter, as_time, read_groups, time_ns
from ..storage.tables import tables
from .draft import Draft, Entry
from .overlap import Seams, compare_bars, compare_ticks
from .pieces import Piece, scan_pieces


@dataclass(frozen=True)
class Merge:
    """The effect of a file, before it is applied."""

    kept: Piece | None
    replaced: dict[str, Piece]
    """By source, the stored rows that give way."""
    changes: Piece | None
    guessed: int


def try_merge(draft: Draft, entry: Entry) -> Merge:
    kind, new = entry.kind, draft.pieces[entry.parsed]
    earlier = [other for other in draft.entries if other.kind == kind]
    for other in earlier:
        if other.raw in draft.lost and _may_meet(other, entry):
            raise _damaged(other)
    stored = [piece for other in earlier if (piece := draft.pieces.get(other.raw)) and piece.overlaps(new)]
    if not stored:
        return Merge(new, {}, None, 0)
    seams = _seams(new, [draft.pieces[other.parsed] for other in earlier if other.parsed in draft.pieces])
    kept = PartWriter(draft.new_file(), f"raw_{kind}")
    changes = PartWriter(draft.new_file(), "data_changes", symbol=draft.symbol, source=entry.source, kind=kind)
    replaced: dict[str, PartWriter] = {}
    guessed, untouched = 0, True
    older = [other.source for other in earlier if other.last_ts < entry.last_ts and other.rows_read > 1]
    as_old = [other.source for other in earlier if other.last_ts == entry.last_ts and other.rows_read > 1]
    for rows in _whole_stamps(new, kind):
        found = _stored_at(stored, rows["ts_ns"], kind)
        if found.is_empty():
            kept.write(rows)
            continue
        untouched = False
        verdict = (
            compare_bars(rows, found, older, as_old) if kind == "bars" else compare_ticks(kind, rows, found, seams)
        )
        kept.write(verdict.kept)
        changes.write(verdict.changes.with_columns(ts=as_time(pl.col("ts_ns"))))
        guessed += verdict.guessed
        for (source,), own in verdict.replaced.partition_by("source", as_dict=True).items():
            replaced.setdefault(source, PartWriter(draft.new_file(), f"raw_{kind}")).write(own.sort("ts_ns"))
    copy = Piece.of(kept)
    whole = untouched or (kind == "bars" and kept.rows == new.rows)
    pieces = {source: piece for source, writer in replaced.items() if (piece := Piece.of(writer))}
    return Merge(new if whole else copy, pieces, Piece.of(changes), guessed)


def append(draft: Draft, entry: Entry) -> Merge:
    """Make it the symbol's latest file. Its parsed rows are already in the draft."""
    merge = try_merge(draft, entry)
    for other in draft.entries:
        if other.kind == entry.kind and other.source in merge.replaced:
            _set_raw(draft, other, _without(draft, draft.pieces[other.raw], merge.replaced[other.source], entry.kind))
    _set_raw(draft, entry, merge.kept)
    draft.put(entry.part_of("data_changes"), merge.changes)
    draft.entries.append(entry)
    return merge


def remove(draft: Draft, entry: Entry) -> None:
    """As if it had never been loaded."""
    order = [other for other in draft.entries if other != entry]
    touched = _touched([other for other in order if other.kind == entry.kind], entry)
    for name in (entry.parsed, entry.part_of("rejected_rows"), entry.part_of("data_changes")):
        draft.put(name, None)
    for other in (entry, *touched):
        _set_raw(draft, other, None)
    draft.entries = [other for other in order if other not in touched]
    for other in touched:
        if other.parsed not in draft.pieces:
            raise _damaged(other)
        append(draft, other)
    draft.entries = order


def _touched(entries: list[Entry], removed: Entry) -> list[Entry]:
    """Those that overlap it, or overlap one that does, in their order."""
    found, frontier = set(), [removed]
    while frontier:
        last = frontier.pop()
        frontier += (more := [entry for entry in entries if entry not in found and _may_meet(entry, last)])
        found.update(more)
    return [entry for entry in entries if entry in found]


def _may_meet(one: Entry, other: Entry) -> bool:
    return one.first_ts <= other.last_ts and other.first_ts <= one.last_ts


def _damaged(entry: Entry) -> TailhouseError:
    return TailhouseError(f"The stored copy of {entry.source} is damaged. Load that file again, or unload it, first.")


def _set_raw(draft: Draft, entry: Entry, piece: Piece | None) -> None:
    draft.put(entry.raw, piece)
    draft.put(entry.part_of("_summary"), None)


def _seams(new: Piece, files: list[Piece]) -> Seams:
    start, stop = new.first_ns, new.last_ns
    follows = any(file.last_ns == start for file in files) and not any(f.first_ns < start < f.last_ns for f in files)
    precedes = any(file.first_ns == stop for file in files) and not any(f.first_ns < stop < f.last_ns for f in files)
    # A file that shares both the stamp and the rows beyond it is the same stretch again, not its neighbour.
    follows &= not any(file.first_ns == start < file.last_ns for file in files) or any(
        file.first_ns < start == file.last_ns for file in files
    )
    precedes &= not any(file.first_ns < stop == file.last_ns for file in files) or any(
        file.first_ns == stop < file.last_ns for file in files
    )
    ends = [end for file in files for end in (file.first_ns, file.last_ns)]
    return Seams([start, stop], ends, start if follows else None, stop if precedes else None)


def _whole_stamps(piece: Piece, kind: str) -> Iterator[pl.DataFrame]:
    """Row groups, cut again so that no stamp is in two."""
    held = None
    for group in read_groups(piece.path):
        rows = group.with_columns(time_ns(kind))
        rows = rows if held is None else pl.concat([held, rows])
        cut = len(rows) if kind == "bars" else rows["ts_ns"].search_sorted(rows["ts_ns"][-1], side="left")
        held = rows.slice(cut)
        if cut:
            yield rows.head(cut)
    if held is not None and len(held):
        yield held


def _stored_at(pieces: list[Piece], stamps: pl.Series, kind: str) -> pl.DataFrame:
    near = [piece for piece in pieces if piece.first_ns <= stamps[-1] and stamps[0] <= piece.last_ns]
    if not near:
        return pl.DataFrame()
    first, last = stamps.gather([0, -1]).to_frame().select(as_time(pl.col("ts_ns"))).to_series()
    rows = (
        scan_pieces(near, tables()[f"raw_{kind}"].polars_schema)
        .filter(pl.col("ts").is_between(first, last))
        .with_columns(time_ns(kind))
    )
    return rows.filter(pl.col("ts_ns").is_in(stamps.implode())).collect(engine="streaming")


def _without(draft: Draft, piece: Piece, gone: Piece, kind: str) -> Piece | None:
    if gone.rows == piece.rows:
        return None
    key = ["ts_ns"] if kind == "bars" else ["ts_ns", "seq"]
    writer = PartWriter(draft.new_file(), f"raw_{kind}")
    for rows in _whole_stamps(piece, kind):
        found = _stored_at([gone], rows["ts_ns"], kind)
        writer.write(rows.join(found, on=key, how="anti", maintain_order="left") if len(found) else rows)
    return Piece.of(writer)
