"""The one folder that holds everything a user has."""

import codecs
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from .errors import TailhouseError


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def find(cls, folder: str | os.PathLike[str] | None = None) -> "Home":
        """The given folder, else ``TAILHOUSE_HOME``, else the working directory. It need not exist yet."""
        root = Path(folder or os.environ.get("TAILHOUSE_HOME") or ".").expanduser().resolve()
        if root.exists() and not root.is_dir():
            raise TailhouseError(f"{root} is a file, and a home is a folder. Name a folder with --home.")
        if "?" in str(root):
            raise TailhouseError(
                f"DuckDB cannot write in {root}, as its path holds a question mark. Rename the folder."
            )
        return cls(root)

    @property
    def settings_file(self) -> Path:
        return self.root / "tailhouse.toml"

    @property
    def catalog_file(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def store_folder(self) -> Path:
        return self.root / "store"

    @property
    def manifest_file(self) -> Path:
        return self.store_folder / "manifest.sqlite"

    @property
    def scratch_folder(self) -> Path:
        """For temporary files; ``gc`` clears what a crash leaves here."""
        return self.store_folder / "scratch"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def sql_folder(self) -> Path:
        return self.root / "sql"

    @property
    def models_folder(self) -> Path:
        return self.root / "models"

    @property
    def reports_folder(self) -> Path:
        return self.root / "reports"

    @property
    def dagster_folder(self) -> Path:
        return self.root / "dagster"

    def exists(self) -> bool:
        return self.manifest_file.is_file()

    def require(self) -> "Home":
        if not self.exists():
            raise TailhouseError(
                f"No data has been loaded into {self.root}. Run `tailhouse load FILE --symbol S` or `tailhouse demo`, "
                "or name another home with --home."
            )
        return self

    def create(self) -> None:
        for folder in (self.store_folder, self.inbox, self.sql_folder):
            folder.mkdir(parents=True, exist_ok=True)

    def lock(self, name: str) -> FileLock:
        """A lock between processes, which the system frees if its holder dies.

        Take them in this order: ``load``, symbols (sorted), ``publish``.
        """
        folder = self.store_folder / "locks"
        folder.mkdir(parents=True, exist_ok=True)
        return FileLock(folder / f"{name}.lock", thread_local=False)

    def symbol_lock(self, symbol: str) -> FileLock:
        """Held by whoever writes or drops the symbol's derived tables. Loading does not need it."""
        return self.lock(safe_name(symbol))


def safe_name(text: str) -> str:
    """A file name for any text, distinct for distinct texts even where the file system ignores case."""
    readable = "".join(c if c.isascii() and c.isalnum() else "_" for c in text)[:24]
    return f"{readable}-{hashlib.sha256(text.encode()).hexdigest()[:10]}"


def read_text(path: Path) -> str:
    """A file that a person wrote, in whichever encoding Notepad saved it."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n")


def replace_file(path: Path, content: str) -> None:
    """Write a text file so that a reader, or a crash, sees the old content or the new and nothing between."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
