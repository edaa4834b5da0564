"""The one judge of what is stale."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import polars as pl

from .step import Graph, Job, Step
from .subjects.subject import Subject, Variant, parse_variant
from .subjects.timeline import shortage, timeline


@dataclass
class Staleness:
    jobs: list[Job] = field(default_factory=list)
    """With the units that are missing or out of date."""
    orphans: dict[str, list[str]] = field(default_factory=dict)
    """By variant, the spans that are stored and no longer wanted."""

    def __bool__(self) -> bool:
        return bool(self.jobs or self.orphans)

    def spans(self) -> set[str]:
        return {span for spans in [*(job.spans for job in self.jobs), *self.orphans.values()] for span in spans}

    def within(self, subject: Subject, months: Collection[str]) -> "Staleness":
        """These months and what has no month. Months that the subject no longer has cannot be asked for, and go too."""
        jobs = [replace(j, spans={s: mark for s, mark in j.spans.items() if s in months or not s}) for j in self.jobs]
        orphans = {v: [s for s in spans if s in months or s not in subject.months] for v, spans in self.orphans.items()}
        return Staleness([job for job in jobs if job.spans], {v: spans for v, spans in orphans.items() if spans})

    def sparing_other_studies(self, subject: Subject) -> "Staleness":
        """Nothing goes but from what is being built again, or from a study that the subject still has."""
        built = {job.variant_text for job in self.jobs}
        due = (text for text in self.orphans if text in built or parse_variant(text).get("study") in subject.studies)
        return Staleness(self.jobs, {text: self.orphans[text] for text in due})


def staleness(step: Step, subject: Subject, studies: Collection[str] = (), held: Collection[str] = ()) -> Staleness:
    """Against the step's inputs as they are stored. Studies that are ``held``, or not among ``studies``, are left."""

    def is_left(variant: Variant) -> bool:
        return "study" in variant and (variant["study"] in held or bool(studies and variant["study"] not in studies))

    def is_short(variant: Variant) -> bool:
        """A study that has too little history fails, and keeps the results that it had."""
        return variant.get("study") in subject.studies and timeline(subject, variant["study"]).is_short

    stored, wanted, found = subject.marks[step.name], {}, Staleness()
    for job in step.jobs(subject) if step.applies(subject) else []:
        marks, wanted[job.variant_text] = stored.get(job.variant_text, {}), job.spans
        stale = {span: mark for span, mark in job.spans.items() if marks.get(span) != mark}
        if stale and not is_left(job.variant) and not (step.evaluates and is_short(job.variant)):
            found.jobs.append(replace(job, spans=stale))
    for text, marks in stored.items():
        spans, variant = wanted.get(text, {}), parse_variant(text)
        unwanted = [span for span in marks if span not in spans]
        if unwanted and not (is_left(variant) or is_short(variant) or _no_study_can_run(subject)):
            found.orphans[text] = unwanted
    return found


def _no_study_can_run(subject: Subject) -> bool:
    """Settings like that are a mistake, which must not cost the user the results of the settings before."""
    return bool(subject.settings.studies and subject.studies) and all(
        subject.sessions.filter(pl.col("session").is_between(study.start, study.end)).height <= study.first_window
        for study in subject.studies.values()
    )


def mixed_studies(graph: Graph, subject: Subject) -> dict[str, int]:
    """Studies that have stored forecasts which a run would replace, and in how many months. They cannot be judged."""
    months: dict[str, set[str]] = {}
    for step in graph.forecasting:
        stale, stored = staleness(step, subject), subject.marks[step.name]
        outdated = [(job.variant_text, set(job.spans) & set(stored.get(job.variant_text, ()))) for job in stale.jobs]
        for text, spans in [*outdated, *stale.orphans.items()]:
            if spans and (study := parse_variant(text).get("study")):
                months.setdefault(study, set()).update(spans)
    return {study: len(own) for study, own in months.items()}


def first_stale_month(graph: Graph, subject: Subject) -> str | None:
    """Of the first step up to the forecasts that has work to do, as later ones cannot be judged until it is done."""
    for step in graph.steps:
        if not step.evaluates and (spans := staleness(step, subject).spans()):
            return max(min(spans), next(iter(subject.months)))
    return None


def has_stale_evaluation(graph: Graph, subject: Subject) -> bool:
    return any(staleness(step, subject) for step in graph.steps if step.evaluates)


def shortages(subject: Subject, studies: Collection[str] = ()) -> tuple[list[str], bool]:
    """Why studies cannot forecast, and whether that is an error: it is not if another default study can."""
    names = [name for name in subject.studies if not studies or name in studies]
    found = [message for name in names if (message := shortage(subject, name))]
    return found, bool(found) and (bool(subject.settings.studies) or len(found) == len(names))
