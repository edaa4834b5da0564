"""Writing ``reports/``: the pages that have changed, then the index."""

import re
import uuid
from collections import Counter, defaultdict
from pathlib import Path

from ..warehouse.engine.seals import Seals
from ..warehouse.engine.step import Graph
from ..warehouse.engine.workers import installed_version
from ..warehouse.home import Home, replace_file
from ..warehouse.settings.document import read_settings
from ..warehouse.storage.catalog import connect, publish
from ..warehouse.storage.digests import file_digest, fingerprint
from ..warehouse.storage.store import Store
from .alerts import alert_notices
from .index import IndexEntry, index_page
from .notices import SEVERITIES, Notice, failures
from .outlooks import read_outlooks
from .pages.page_queries import PAGE_TABLES, pages, prepare
from .pages.study_page import study_page
from .subjects import Page, read_subjects, read_symbols
from .waiting import read_waiting, with_changes

_PAGE_NAME = re.compile(r"\w*-[0-9a-f]{10}--\w*-[0-9a-f]{10}\.html")
_STAMP = re.compile(rb'<meta name="tailhouse-inputs" content="(\w*)">')


def write_report(home: Home, graph: Graph | None = None) -> Path:
    """Bring the report level with the warehouse, and return the path of its index.

    Given the ``graph`` of steps, it also marks forecasts whose settings have changed since they were made.
    """
    store, settings, folder = Store(home.require()), read_settings(home), home.reports_folder
    with home.lock("report"):
        generation = store.generation()
        publish(home)
        files, rows = _stored_by_symbol(store)
        alerted = [notice for own in alert_notices(store, settings).values() for notice in own or ()]
        with connect(home) as warehouse:
            # If a run has committed meanwhile, the files may not be those of this catalog, and vouch for nothing.
            version = _code_version() if store.generation() == generation else uuid.uuid4().hex
            prepare(warehouse, home)
            symbols = read_symbols(warehouse, settings)
            if graph:
                symbols = with_changes(symbols, Seals(store, settings, graph))
            subjects = read_subjects(warehouse, symbols, "fit_counts")
            notices = sorted([*failures(store, symbols), *alerted], key=lambda found: SEVERITIES.index(found.severity))
            outlooks, own = read_outlooks(warehouse, subjects), _by_subject(notices, subjects)
            stamps = {
                s.key: fingerprint(version, files[s.symbol.name], s, own[s.key], [o.cautions for o in outlooks[s.key]])
                for s in subjects
            }
            folder.mkdir(exist_ok=True)
            stale = [s for s in subjects if _stamp_of(folder / s.file_name) != stamps[s.key]]
            for page in pages(warehouse, stale, rows):
                key = page.subject.key
                replace_file(folder / page.subject.file_name, study_page(page, outlooks[key], own[key], stamps[key]))
            waiting = list(read_waiting(warehouse, store, settings, symbols, subjects))
        entries = [
            IndexEntry(s, outlooks[s.key], [notice for notice in own[s.key] if notice.is_warning]) for s in subjects
        ]
        replace_file(folder / "index.html", index_page(symbols, entries, waiting, notices))
        _delete_pages(folder, keep={subject.file_name for subject in subjects})
    return folder / "index.html"


def _by_subject(notices: list[Notice], subjects: list[Page]) -> dict[tuple[str, str], list[Notice]]:
    by_symbol = defaultdict(list)
    for notice in notices:
        by_symbol[notice.symbol].append(notice)
    return {s.key: [n for n in by_symbol[s.symbol.name] if n.study in (None, s.study)] for s in subjects}


def _stored_by_symbol(store: Store) -> tuple[dict[str, list[str]], Counter[str]]:
    """Files, whose names stand for their rows as none is ever overwritten; and the number of rows that pages read."""
    files: dict[str, list[str]] = defaultdict(list)
    rows: Counter[str] = Counter()
    for file in store.files(outline=True):
        files[file.symbol].append(file.path)
        rows[file.symbol] += file.rows * (file.table in PAGE_TABLES)
    return files, rows


def _code_version() -> str:
    sources = sorted(
        file for file in Path(__file__).parent.rglob("*") if file.suffix in (".py", ".html", ".css", ".js")
    )
    return fingerprint(installed_version(), [file_digest(file) for file in sources])


def _stamp_of(page: Path) -> str | None:
    """The fingerprint of the page's inputs; None if the report did not write it."""
    if not page.is_file():
        return None
    with page.open("rb") as file:
        found = _STAMP.search(file.read(1000))
    return found[1].decode() if found else None


def _delete_pages(folder: Path, keep: set[str]) -> None:
    for file in folder.iterdir():
        if file.name not in keep and _PAGE_NAME.fullmatch(file.name) and _stamp_of(file):
            file.unlink()
