"""Compression and archives, told by their content, with limits on nesting and expansion."""

import bz2
import gzip
import lzma
import re
import shutil
import tarfile
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from ...errors import TailhouseError
from .. import limits

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, pa.ArrowException)
"""What the libraries raise for a file that is cut short or corrupt."""

_CODECS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_DATA = {".md", ".pdf", ".html", ".checksum", ".sha256", ".md5", ".crc", ".toml", ".ini", ".png", ".py", ".ipynb"}
_NOT_DATA_STEMS = {"readme", "license", "licence", "_success", "thumbs", "manifest", "metadata", "condition"}
_EXTENSIONS = re.compile(
    r"(?:\.(?:[ctp]sv|txt|dat|prn|asc|(?:nd)?jsonl?|parquet|pq|arrows?|feather|ipc|xls[xmb]?|ods"
    r"|gz|gzip|zstd?|bz2|xz|zip|tar|tgz))+$",
    re.IGNORECASE,
)
_BOMB = (
    f"it unpacks to over {limits.EXPANSION} times its size, which is the limit. If it is real data, unpack it first."
)


@dataclass(frozen=True)
class Source:
    """One table's worth of bytes: a file, or a member of an archive."""

    name: str
    """As users see it: the file's name, then the member's if the archive has several."""
    path: Path
    open: Opener
    inner_name: str = ""
    plain: bool = True
    """Whether ``path`` holds the bytes as they are."""

    @property
    def stem(self) -> str:
        """Its name without the extensions of forms and packings: ``BRK.B`` for ``BRK.B.csv.gz``."""
        return _EXTENSIONS.sub("", self.name.rpartition("/")[2]).strip()

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def on_disk(self, scratch: Path) -> Path:
        """For forms that cannot be read as a stream."""
        if self.plain:
            return self.path
        copy = scratch / uuid.uuid4().hex
        with self.open() as stream, copy.open("wb") as file:
            shutil.copyfileobj(stream, file, 1 << 20)
        return copy


def is_clutter(path: PurePosixPath, neighbours: set[PurePosixPath]) -> bool:
    """Whether a file in a folder or an archive is of a kind that comes along with data, such as a checksum."""
    return (
        any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
        or path.suffix.lower() in _NOT_DATA
        or path.stem.lower() in _NOT_DATA_STEMS
        or (path.suffix == ".txt" and path.with_suffix(".csv") in neighbours)  # HistData's report of gaps.
    )


def check_expansion(unpacked: int, packed: int) -> None:
    if unpacked > max(limits.FREE_EXPANSION, packed * limits.EXPANSION):
        raise TailhouseError(_BOMB)


class Unpacker:
    """The sources inside one file."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path, self.scratch, self.size = path, scratch, path.stat().st_size
        self.skipped: list[str] = []
        self.members = 0
        self.unpacked: dict[object, int] = {}
        """The most that has come out of each layer; a layer that is read twice counts once."""
        self.total = 0

    def sources(self) -> list[Source]:
        return list(self._unpack(Source(self.path.name, self.path, lambda: self.path.open("rb")), 0))

    def _unpack(self, source: Source, depth: int) -> Iterator[Source]:
        head = source.head(512)
        codec = next((codec for magic, codec in _CODECS.items() if head.startswith(magic)), None)
        is_zip, is_tar = head.startswith((b"PK\x03\x04", b"PK\x05\x06")), head[257:262] == b"ustar"
        if not (codec or is_zip or is_tar):
            yield source
            return
        if depth >= limits.NESTING:
            raise TailhouseError(
                f"it is packed over {limits.NESTING} layers deep, which is the limit. Unpack it first."
            )
        if codec:
            opener = partial(self._decompress, source.open, codec, object())
            yield from self._unpack(replace(source, open=opener, plain=False), depth + 1)
            return
        file = source.on_disk(self.scratch)
        members = self._zip_members(file) if is_zip else self._tar_members(file)
        if "[Content_Types].xml" in members or "mimetype" in members:  # A workbook is a zip too.
            yield source
            return
        paths = {PurePosixPath(name) for name in members}
        wanted = sorted(name for name in members if not is_clutter(PurePosixPath(name), paths))
        self.skipped += [f"{source.name}/{name}" for name in sorted(members.keys() - wanted)]
        if not wanted:
            raise TailhouseError("the archive holds no data files. Check that it is the right one.")
        for name in wanted:
            label = source.name if len(wanted) == 1 else f"{source.name}/{name}"
            yield from self._unpack(Source(label, self.path, members[name], name, plain=False), depth + 1)

    def _zip_members(self, file: Path) -> dict[str, Opener]:
        with zipfile.ZipFile(file) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        if any(entry.flag_bits & 1 for entry in entries):
            raise TailhouseError("the archive has a password. Unpack it first.")
        if len({entry.filename for entry in entries}) < len(entries):
            raise TailhouseError("the archive has two members of the same name. Unpack them under different names.")
        self._count(len(entries), sum(entry.file_size for entry in entries))
        return {entry.filename: partial(_zip_member, file, entry) for entry in entries}

    def _tar_members(self, file: Path) -> dict[str, Opener]:
        members: dict[str, Opener] = {}
        with tarfile.open(file, "r:") as archive:
            for entry in archive:
                self._count(1, entry.size)
                if entry.isfile():
                    members[entry.name] = partial(_tar_member, file, entry)
        return members

    def _count(self, members: int, size: int) -> None:
        self.members += members
        if self.members > limits.ARCHIVE_MEMBERS:
            raise TailhouseError(
                f"it holds over {limits.ARCHIVE_MEMBERS:,} files, which is the limit. Unpack it first."
            )
        self.total += size
        check_expansion(self.total, self.size)

    @contextmanager
    def _decompress(self, outer: Opener, codec: Callable[[Any], Any], layer: object) -> Iterator[Any]:
        def watch(unpacked: int) -> None:
            check_expansion(unpacked, packed.tell())
            before = self.unpacked.get(layer, 0)
            self.unpacked[layer] = max(before, unpacked)
            self._count(0, self.unpacked[layer] - before)

        with outer() as packed, codec(packed) as stream:
            yield _Watched(stream, watch)


class _Watched:
    """A stream that reports how much has been read from it."""

    closed = False

    def __init__(self, stream: IO[bytes], watch: Callable[[int], None]) -> None:
        self.stream, self.watch, self.position = stream, watch, 0

    def read(self, size: int) -> bytes:
        data = self.stream.read(size)
        self.position += len(data)
        self.watch(self.position)
        return data

    def tell(self) -> int:
        return self.position

    def close(self) -> None:
        self.closed = True


@contextmanager
def _zip_member(file: Path, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(file) as archive:
        try:
            stream = archive.open(entry)
        except NotImplementedError:
            raise TailhouseError("the archive uses a rare compression method. Unpack it first.") from None
        with stream:
            yield stream


@contextmanager
def _tar_member(file: Path, entry: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with tarfile.open(file, "r:") as archive:
        stream = archive.extractfile(entry)
        assert stream, "only regular files are listed"
        yield stream
