"""Which formulas of a family count towards its verdict."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

from pipeline.study.advice import Finding, Verdict
from pipeline.study.measures import Study, has_searched
from pipeline.study.unmeasured import Unmeasured

AnyStudy: TypeAlias = Study | Unmeasured


def name_of(study: AnyStudy) -> str:
    return study.subject.name if isinstance(study, Study) else study.name


def verdict_on(study: AnyStudy) -> Verdict:
    if isinstance(study, Study):
        return Finding([study]).verdict()
    return Verdict(None, study.answer, study.command, [])


class Family:
    def __init__(self, studies: Sequence[AnyStudy]) -> None:
        self.studies = studies
        self.left_out: dict[str, str] = {}  # why, by the formula's name
        self.members: list[Study] = []  # whose runs are pooled
        kinds = Counter(s.kind for s in studies if isinstance(s, Study) and not s.is_too_easy)
        for study in studies:
            if isinstance(study, Unmeasured):
                self.left_out[study.name] = study.reason
            elif reason := self._objection(study, kinds):
                self.left_out[study.subject.name] = reason
            else:
                self.members.append(study)
        self.finding = Finding(self.members, is_family=True) if self.members else None
        for study in self.members:
            assert self.finding
            pair = self.finding.scheme, self.finding.baseline
            if not all(has_searched(row) for name in pair for row in study.runs[name]):
                self.left_out[study.subject.name] = "no search in time"

    def _objection(self, study: Study, kinds: Counter[str]) -> str | None:
        """Times and costs cannot be pooled, so the verdict is on the most common kind."""
        if study.is_too_easy:
            return "too easy to tell"
        if study.kind != (usual := kinds.most_common(1)[0][0]):
            return f"{study.kind} in a family of {usual}"
        is_copy = any(each.subject.digest == study.subject.digest for each in self.members)
        return "a copy of another file" if is_copy else None

    @cached_property
    def verdict(self) -> Verdict:
        formulas = {name_of(study): verdict_on(study) for study in self.studies}
        why = ", ".join(f"{reason} ({n})" for reason, n in Counter(self.left_out.values()).items())
        remark = f"Of the {len(self.studies)} files, these are left out: {why}." if why else ""
        if self.finding:
            verdict = self.finding.verdict(remark)
        else:
            command = next(filter(None, (each.command for each in formulas.values())), "")
            verdict = Verdict(None, f"Cannot tell. {remark}", command, [])
        broken = [s for s in self.studies if isinstance(s, Unmeasured) and s.error]
        reasons = verdict.reasons + [f"{s.name} was not studied: {s.error}" for s in broken]
        return replace(verdict, reasons=reasons, formulas=formulas)
