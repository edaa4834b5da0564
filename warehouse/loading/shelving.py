"""Moving a draft's new files into the store, and packing small ones together so that daily loads do not pile up."""

import os
import shutil
from pathlib import Path

from ..storage.packing import Packer, to_merge
from ..storage.parquet import Slice, describe_file, read_file
from ..storage.records import LOAD, Part, StoredFile, contents_text
from ..storage.store import Store
from ..storage.tables import tables
from .draft import Draft, Name, is_rows
from .pieces import Piece, StoredPiece

LOOSE_FILES = 6
"""A table's small files are packed once it has more than this many, so that most loads rewrite nothing."""
SMALL_ROWS = 50_000

Changes = tuple[list[StoredFile], list[StoredFile]]
"""The files to commit, and those that they replace."""


def shelve(store: Store, draft: Draft, only: set[str] | None = None) -> Changes:
    """Of ``only`` these tables, by default all. Hold the load lock."""
    put, drop = [], []
    moved: dict[Path, Path] = {}
    for table in sorted(only or {name[0] for name in [*draft.pieces, *draft.stored]}):
        before = [file for file in draft.files if file.table == table]
        after = [kept for file in before if (kept := _without_replaced(store, draft, file))]
        for name, piece in draft.pieces.items():
            if name[0] == table and not _is_stored(draft, name, piece):
                after.append(_moved_in(store, draft.symbol, name, piece, moved))
        if only is None:
            after = _packed(store, after, {file.path for file in draft.damaged_files})
        put += [file for file in after if file not in before]
        drop += [file for file in before if file not in after]
    # Loaded rows cannot be made again, so they must be on the disk before the manifest names them.
    for path in {store.path(file) for file in put if file.digest}:
        _sync(path)
    if os.name == "posix" and put:
        for folder in (store.symbol_folder(draft.symbol), store.symbol_folder(draft.symbol).parent):
            _sync(folder)
    return put, drop


def _is_stored(draft: Draft, name: Name, piece: Piece | None) -> bool:
    """Whether the manifest's part of that name stays. A lost one does, so that it is noticed."""
    if name not in draft.stored or (name in draft.damaged and name not in draft.lost):
        return False
    return name in draft.lost or (piece is not None and piece.digest == draft.stored[name].digest)


def _without_replaced(store: Store, draft: Draft, file: StoredFile) -> StoredFile | None:
    parts = file.parts()
    kept = [p for p in parts if _is_stored(draft, name := (p.table, p.variant), draft.pieces.get(name))]
    if len(kept) in (0, len(parts)):
        return file if kept else None
    if file in draft.damaged_files:
        # With no digest it stays damaged, since a copy from a backup would bring back the rows that have gone.
        return file._replace(contents=contents_text(kept), rows=sum(part.rows for part in kept), digest="", stat="")
    [rewritten] = _rewritten(store, {file: kept})
    return rewritten


def _moved_in(store: Store, symbol: str, name: Name, piece: Piece, moved: dict[Path, Path]) -> StoredFile:
    """A file whose rows are all in use serves both as the raw table's and as the copy that lets it be unloaded."""
    digest, source = piece.digest, piece.path
    if isinstance(piece, StoredPiece) and not piece.is_packed:
        moved[source] = source
    if source not in moved:
        moved[source] = Path(shutil.move(source, store.new_path(name[0], symbol)))
    times = (piece.first_ns, piece.last_ns) if is_rows(name[0]) else ()
    part = Part(name[0], symbol, LOAD, "", 0, name[1], "", piece.rows, digest, *times)
    if isinstance(piece, StoredPiece):
        return describe_file(store, moved[source], [part])
    declared = tables().get(f"raw{name[0]}" if name[0].startswith("_") else name[0])
    return describe_file(store, moved[source], [part], declared.layout if declared else None, digest)


def _packed(store: Store, files: list[StoredFile], damaged: set[str]) -> list[StoredFile]:
    small = sorted((f for f in files if f.rows < SMALL_ROWS and f.path not in damaged), key=lambda file: file.rows)
    if len(small) <= LOOSE_FILES:
        return files
    merged = to_merge(small) or small[:2]
    return [file for file in files if file not in merged] + _rewritten(store, {file: file.parts() for file in merged})


def _rewritten(store: Store, parts: dict[StoredFile, list[Part]]) -> list[StoredFile]:
    packer = Packer(store)
    for file, own in parts.items():
        rows = read_file(store, file)
        for part in own:
            packer.add(Slice(part, rows))
    packer.finish({}, ())
    return packer.written


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
