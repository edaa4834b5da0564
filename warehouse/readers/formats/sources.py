"""From the paths that a user gives to the sources to read."""

import errno
import glob
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import polars as pl

from ...errors import TailhouseError
from .unpacking import DAMAGE, Source, Unpacker, is_clutter


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the file's name before any refusal, and turn a library's complaint about its bytes into one."""
    try:
        yield
    except TailhouseError as error:
        raise type(error)(f"{name}: {error}") from None
    except PermissionError as error:
        raise TailhouseError(f"{name}: permission denied for {error.filename}. Change its permissions.") from None
    except (*DAMAGE, pl.exceptions.ComputeError, UnicodeError) as error:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise TailhouseError(f"{name}: the disk is full. Free some space and load again.") from None
        cause = str(error).partition("\n")[0][:200]
        raise TailhouseError(f"{name}: the file is cut short or corrupt ({cause}). Get a fresh copy.") from None


def find_sources(paths: Iterable[str | os.PathLike[str]], scratch: Path) -> tuple[list[Source], list[str]]:
    """The sources in the order given, and the names of the files in folders and archives that are not data."""
    files: list[Path] = []
    skipped: list[str] = []
    for given in paths:
        for path in _matches(Path(given).expanduser()):
            files += _in_folder(path, skipped) if path.is_dir() else [path]
    if not files:
        raise TailhouseError("No file was named. Name a file, a folder or a pattern.")
    sources = []
    for file in files:
        with blaming(file.name):
            if not file.is_file():
                raise TailhouseError("this is not an ordinary file. Save the data to a file and load that.")
            if not file.name.isprintable() and file.name.encode(errors="replace").decode() != file.name:
                raise TailhouseError("its name is not valid Unicode. Rename it.")
            unpacker = Unpacker(file, scratch)
            sources += unpacker.sources()
            skipped += unpacker.skipped
    return sources, skipped


def _matches(path: Path) -> list[Path]:
    """A name that exists is never taken for a pattern."""
    if os.path.lexists(path):
        return [path]
    if found := sorted(glob.glob(str(path), recursive=True)):
        return [Path(name) for name in found if "**" not in str(path) or not os.path.isdir(name)]
    raise TailhouseError(f"There is no file {path}. Check the path.")


def _in_folder(folder: Path, skipped: list[str]) -> list[Path]:
    names = {PurePosixPath(file.relative_to(folder).as_posix()) for file in folder.rglob("*") if not file.is_dir()}
    clutter = {name for name in names if is_clutter(name, names)}
    skipped += sorted(map(str, clutter))
    if names == clutter:
        raise TailhouseError(f"The folder {folder} holds no data files. Check the path.")
    return [folder / name for name in sorted(names - clutter)]
