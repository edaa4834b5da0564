"""Knowing that a subject is up to date without looking at its units, which takes too long for hundreds of them.

A run that leaves nothing to do seals the subject with a digest of all that the judgement rested on: the names of its
files, which are never used twice, its settings and the code. Any change to those breaks the seal.
"""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from ...risk.spec import parse_model
from ..quality import CHECKS_VERSION
from ..settings.document import Settings
from ..settings.study import EVENT, default_models
from ..storage.digests import digest, fingerprint
from ..storage.store import Store
from .staleness import shortages
from .step import Graph
from .subjects.subject import Subject
from .subjects.timeline import shortage

VERSION = 2
"""Of how the engine lays out units, windows and periods."""


class Seal(NamedTuple):
    digest: str
    evaluated: bool
    """Whether it covers the steps that judge the forecasts, or only those that make them."""
    first_session: str
    last_session: str
    studies: list[str]
    shortages: dict[str, str]
    shortage_is_error: bool


class Seals:
    def __init__(self, store: Store, settings: Settings, graph: Graph) -> None:
        self.store, self.settings, self.graph = store, settings, graph
        self._stored = {name: Seal(*values) for name, values in store.notes("seal").items()}

    @cached_property
    def _shared(self) -> str:
        studies = self.settings.studies
        specs = [study.spec(model) for study in studies.values() for model in study.models]
        return fingerprint(
            [VERSION, CHECKS_VERSION, *((step.name, step.all_code) for step in self.graph.steps)],
            [spec.version for spec in specs or map(parse_model, default_models("1d") + default_models(EVENT))],
            {name: study.model_dump_json() for name, study in studies.items()},
        )

    def _digest(self, subject: Subject) -> str:
        files = sorted(f"{file.table} {file.path} {file.digest}" for file in subject.files())
        return digest(self._shared, fingerprint(subject.definition()), *files)

    def intact(self, subject: Subject) -> Seal | None:
        seal = self._stored.get(subject.name)
        return seal if seal and seal.digest == self._digest(subject) and not subject.damaged else None

    def shortages(self, studies: Collection[str] = ()) -> dict[str, tuple[list[str], bool]]:
        """Each subject's, as of its last seal, about these studies or all."""
        return {
            name: (
                [text for study, text in seal.shortages.items() if study in (studies or [study])],
                seal.shortage_is_error,
            )
            for name, seal in self._stored.items()
        }

    def make(self, subject: Subject, *, evaluated: bool) -> Seal:
        days, short = subject.sessions["session"], {n: text for n in subject.studies if (text := shortage(subject, n))}
        return Seal(
            self._digest(subject),
            evaluated,
            str(days[0]),
            str(days[-1]),
            list(subject.studies),
            short,
            shortages(subject)[1],
        )

    def save(self, seals: dict[str, Seal]) -> None:
        self.store.set_notes("seal", seals)
        self._stored |= seals
