"""What should make a reader doubt the numbers: failed runs and fits, doubtful data, and files that did not load."""

from dataclasses import dataclass

from ..warehouse.loading.inbox import set_aside_files
from ..warehouse.settings.document import RECENT_DAYS
from ..warehouse.storage.database import Connection
from ..warehouse.storage.store import Store
from .formats import counted
from .subjects import Symbol

SEVERITIES = ("error", "warning", "info")
EXAMPLES = 20
LONGEST_TEXT = 600

_QUALITY = f"""
    SELECT symbol, severity, problem, count(*), list(detail ORDER BY last_ts DESC, detail)[:{EXAMPLES}]
    FROM data_quality GROUP BY symbol, severity, problem ORDER BY symbol, problem
"""
_FAILED_FITS = f"""
    WITH by_model AS (
        SELECT
            symbol, study, model, sum(n) AS n, max(latest) AS latest,
            sum(n) FILTER (WHERE fit_failed(status, fallback)) AS failed,
            max(latest) FILTER (WHERE fit_failed(status, fallback)) AS last_failed,
            list_sort(list(DISTINCT status || coalesce(', replaced by ' || fallback, ''))
                FILTER (WHERE fit_failed(status, fallback))) AS causes
        FROM fit_counts GROUP BY symbol, study, model
    )
    SELECT symbol, study, model, failed, n, last_failed, last_failed > latest - {RECENT_DAYS}, causes
    FROM by_model WHERE failed > 0 ORDER BY symbol, study, last_failed DESC, model
"""


@dataclass(frozen=True)
class Notice:
    severity: str
    symbol: str
    """Empty if it concerns the whole home."""
    title: str
    texts: list[str]
    """The latest first."""
    count: int = 1
    study: str | None = None

    def concerns(self, symbol: str, study: str) -> bool:
        return self.symbol == symbol and self.study in (None, study)


def read_notices(warehouse: Connection, store: Store, symbols: list[Symbol]) -> list[Notice]:
    """The most serious first."""
    found = [
        *(Notice("error", s.name, "Settings", [s.fault]) for s in symbols if s.fault),
        *(
            Notice("error", symbol, f"Failed run: {step}", [text[:LONGEST_TEXT]])
            for (symbol, step), text in store.failures().items()
        ),
        *(
            Notice("warning", "", "File not loaded", [f"{file}: {reason[:LONGEST_TEXT]}"])
            for file, reason in set_aside_files(store.home).items()
        ),
        *(
            Notice(severity, symbol, problem.replace("_", " ").capitalize(), texts, count)
            for symbol, severity, problem, count, texts in warehouse.sql(_QUALITY).fetchall()
        ),
        *_failed_fits(warehouse, symbols),
    ]
    return sorted(found, key=lambda notice: (SEVERITIES.index(notice.severity), notice.symbol))


def _failed_fits(warehouse: Connection, symbols: list[Symbol]) -> list[Notice]:
    """One notice a study. It is a warning if a fit of the last 30 days of data failed."""
    current = {(symbol.name, study) for symbol in symbols for study in symbol.studies}
    found: dict[tuple[str, str], tuple[str, list[str]]] = {}
    for symbol, study, model, failed, n, last, recent, causes in warehouse.sql(_FAILED_FITS).fetchall():
        if (symbol, study) in current:
            _, texts = found.setdefault((symbol, study), ("warning" if recent else "info", []))
            texts.append(f"{model}: {failed:,} of {counted(n, 'fit')} failed, last on {last} ({'; '.join(causes)}).")
    return [
        Notice(severity, symbol, f"Failed fits in {study}", texts[:EXAMPLES], len(texts), study)
        for (symbol, study), (severity, texts) in found.items()
    ]
