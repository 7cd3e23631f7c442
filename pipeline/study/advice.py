"""The verdict on one formula or on several: what their runs show, and that in plain words."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from pipeline.bench.journal import FAULTS, Row
from pipeline.report.tables import number
from pipeline.study.measures import (
    BOUND,
    COST,
    FALSE_CLAUSES,
    RANDOM_BLOCKS,
    TIME,
    Measure,
    Study,
    best_of,
    gains_of,
    has_searched,
    together,
)

_LEAST_FORMULAS = 2  # of which a family's interval can be had
_FAULTS_IN_WORDS = {
    "CRASH": "failed",
    "WRONG": "gave a wrong answer",
    "UNVERIFIED": "gave no evidence",
}


@dataclass(frozen=True)
class Verdict:
    """What a study says of one formula, or of a family."""

    helps: bool | None  # whether partitioning does; None if the runs cannot tell
    answer: str  # that in words, with the measured effect
    command: str  # that did best; for a family, on its first formula that counts
    reasons: list[str]  # what each control, partition file and method of the user's shows
    formulas: dict[str, "Verdict"] = field(default_factory=dict)  # of a family, by name
    gain: float | None = None  # the measure without a partition over that with one; above 1 helps
    interval: tuple[float, float] | None = None  # of the gain, at 95%
    measure: str | None = None  # of the gain: "time", "false clauses" or "cost"


def in_a_sentence(name: str) -> str:
    return "the portfolio" if name == "portfolio" else name


def _in_a_list(phrases: Sequence[str]) -> str:
    *first, last = phrases
    return f"{', '.join(first)}, and {last}" if first else last


def _leaders(studies: Sequence[Study], measure: Measure) -> tuple[str, str]:
    schemes, baselines = list(studies[0].schemes), studies[0].baselines
    return best_of(studies, measure, schemes), best_of(studies, measure, baselines)


class Finding:
    """The best scheme against the best baseline, by the first measure that can tell."""

    def __init__(self, studies: Sequence[Study], is_family: bool = False) -> None:
        self.studies, self._is_family = studies, is_family
        least = _LEAST_FORMULAS if is_family else 1
        found = {m: _leaders(studies, m) for m in studies[0].measures if m is not BOUND}
        gains = {measure: gains_of(studies, measure, *pair) for measure, pair in found.items()}
        self.measure = next((m for m in found if len(gains[m]) >= least), studies[0].measures[0])
        self.scheme, self.baseline = self._pair = found[self.measure]
        self._gains = gains[self.measure]
        self.gain = together(self._gains) if len(self._gains) >= least else None
        self._idle_runs = sum(not has_searched(row) for row in self.runs_of(*self._pair))

    def runs_of(self, *names: str) -> list[Row]:
        return [row for study in self.studies for name in names for row in study.runs.get(name, [])]

    @cached_property
    def helps(self) -> bool | None:
        if gain := self.gain:
            return True if gain.low > 1 else False if gain.high < 1 else None
        # Costs cannot be compared if one side never has a model, but that is an answer too.
        ours, theirs = ({row.has_model for row in self.runs_of(name)} for name in self._pair)
        is_clear = len(ours) == len(theirs) == 1 and ours != theirs and not self._idle_runs
        is_enough = len(self.studies) >= _LEAST_FORMULAS or not self._is_family
        return True in ours if is_clear and is_enough else None

    def verdict(self, remark: str = "") -> Verdict:
        """The remark goes before the advice on what to do next."""
        answer, gain = " ".join(filter(None, self._answer(remark))), self.gain
        words = self.helps, answer, self._command(), list(self._reasons())
        if gain is None:
            return Verdict(*words)
        return Verdict(*words, {}, gain.value, (gain.low, gain.high), self.measure.name)

    def _effect(self, measure: Measure, name: str, other: str) -> str | None:
        """Put the gain and its interval into words: as a ratio, an amount or a percentage."""
        if not (gains := gains_of(self.studies, measure, name, other)):
            return None
        gain, rival, count = together(gains), in_a_sentence(other), len(gains)
        amounts = [gain.value, gain.low, gain.high]
        where = "" if count == len(self.studies) else f"; {count} formula{'s' * (count > 1)}"
        if measure is TIME or (measure is FALSE_CLAUSES and self._is_family):
            how = "fast" if measure is TIME else "many false clauses"
            amounts = amounts if measure is TIME else [1 / gain.value, 1 / gain.high, 1 / gain.low]
            value, low, high = (f"{each:.2g}" if each < 0.1 else number(each) for each in amounts)
            return f"{value} times as {how} (95% interval: {low} to {high}{where}) as {rival}"
        if amounts == [1, 1, 1]:
            return f"the same as {'with ' * (measure is BOUND)}{rival}"
        amounts = [each - 1 if measure is BOUND else 1 - 1 / each for each in amounts]
        style = ".2%"
        if not self._is_family:
            study = self.studies[0]
            own, theirs = (study.values(measure, each) for each in (name, other))
            assert own is not None and theirs is not None
            base = (theirs if measure is BOUND else own).mean()
            amounts = [(each - 1) * base for each in (gain.value, gain.low, gain.high)]
            style = f".{study.subject.decimals + 1}f"
        way = measure.better if gain.value >= 1 else measure.worse
        if gain.value < 1:
            amounts = [-amounts[0], -amounts[2], -amounts[1]]
        value, low, high = (format(each, f"z{style}") for each in amounts)
        return f"{value} {way} {rival} (95% interval: {low} to {high}{where})"

    def _sentences(self, name: str, *others: str) -> dict[Measure, str]:
        """Compare a solver with others, by each measure that can tell."""
        return {
            measure: f"{measure.opening.format(name)} {_in_a_list(effects)}"
            for measure in self.studies[0].measures
            if (effects := [e for other in others if (e := self._effect(measure, name, other))])
        }

    def _models(self, *names: str) -> str:
        return _in_a_list(
            [
                f"{in_a_sentence(name)} found a model in {sum(r.has_model for r in runs)} of "
                f"{len(runs)} runs"
                for name in names
                for runs in [self.runs_of(name)]
            ]
        )

    def _answer(self, remark: str) -> Iterator[str]:
        first, helps, compared = self.studies[0], self.helps, self.runs_of(*self._pair)
        if first.is_too_easy:
            yield "The formula is too easy to tell: runs solved it without a flip."
            return
        where = "on this family" if self._is_family else "here"
        opening = f"Partitioning {'helps' if helps else 'does not help'} {where}"
        if helps is None:
            opening = f"No clear effect of partitioning {where}" if self.gain else "Cannot tell"
        sentences = self._sentences(*self._pair)
        if self.gain:
            at_best = ". At best," if helps is False else ":"
            yield f"{opening}{at_best} {sentences.pop(self.measure)}{self._grounds()}."
        else:
            yield f"{opening}: {self._models(*self._pair)}."
        if self.gain and first.solvers[self.scheme].partition:
            ours = [name for name in first.schemes if not first.solvers[name].partition]
            name = best_of(self.studies, self.measure, ours)
            if charged := self._sentences(name, self.baseline).get(self.measure):
                yield f"On our own partition, whose time counts, {charged}."
        unsolved = sum(not row.has_model for row in compared)
        if self.gain and self.measure is COST and unsolved:
            yield f"In all, {self._models(*self._pair)}."
        elif self.gain and self.measure is TIME and 2 * unsolved >= len(compared):
            yield f"{unsolved} of their {len(compared)} runs reached {self._limit()}."
        if BOUND in sentences:
            controls = self._sentences(self.scheme, first.baselines[0], RANDOM_BLOCKS)
            sentences[BOUND] = controls.get(BOUND, sentences[BOUND])
        yield from (f"{each[0].upper()}{each[1:]}." for each in sentences.values())
        if self._idle_runs:
            yield f"{self._idle_runs} runs reached {self._limit()} before they had searched."
        if self._is_family and helps is None and not self.gain:
            yield f"A verdict needs {_LEAST_FORMULAS} formulas on which the runs can be compared."
        yield remark
        if self.measure is FALSE_CLAUSES:
            yield "Raise --budget to compare the times to a model."
        elif helps is None:
            yield f"{'Add formulas or raise' if self._is_family else 'Raise'} --budget to be surer."

    def _grounds(self) -> str:
        """Return what the gain rests on, as the end of its sentence."""
        first = self.studies[0]
        if first.solvers[self.scheme].partition:
            time = ", without the time that it took to make the partition"
        else:
            time = ", with the time to partition counted"
        if (choices := len(first.schemes)) > 2:  # two are about as many as the baselines
            time += f". It is the best of {choices} schemes, which flatters it"
        if self._is_family:
            ahead = sum(gain.value > 1 for gain in self._gains)
            count = f"{len(self._gains)} formulas, with a gain on {ahead} of them"
            return f"{time}. The gain is the geometric mean over {count}"
        runs = f"{len(first.runs[self.scheme])} runs each within {first.limit:g} s"
        return f"{time}. That is over {runs}, on {first.schemes[self.scheme]}"

    def _limit(self) -> str:
        low, high = (each(study.limit for study in self.studies) for each in (min, max))
        return f"the limit of {low:g} s" if low == high else f"the limit of {low:g} to {high:g} s"

    def _command(self) -> str:
        counted = (s for s in self.studies if s.gain(self.measure, *self._pair))
        study, methods = (
            next(counted, self.studies[0]),
            self.studies[0].subject.means.names_of_methods,
        )
        name = self.scheme if self.helps else self.baseline
        if self.measure is COST:  # the baseline is only a control, and another may do better
            name = best_of(self.studies, COST, [each for each in study.runs if each not in methods])
        if study.is_too_easy or not any(row.has_model for row in study.runs[name]):
            return study.subject.default_command
        solver = study.solvers[name]
        words = [*solver.options, f"--threads={solver.threads}"]
        if solver.partition:
            words.append(f"--partition-file={solver.partition.path}")
        if self.measure is COST:
            words.append(f"--timeout={study.limit:g}")
        return f"{study.subject.default_command} {shlex.join(words)}"

    def _reasons(self) -> Iterator[str]:
        studies = [study for study in self.studies if not study.is_too_easy]
        for control in {control: None for study in studies for control in study.controls}:
            parts = list(self._sentences(control.name, control.other).values())
            runs = self.runs_of(control.name, control.other)
            if self.measure is COST and not all(row.has_model for row in runs):
                parts.append(self._models(control.name, control.other))
            if parts:
                yield f"{control.title}: {'; '.join(parts)}."
        for name in self.studies[0].subject.means.names_of_methods:
            rivals = dict.fromkeys(["feininit", *self._pair])
            effects = "".join(f"; {each}" for each in self._sentences(name, *rivals).values())
            found = f"Your method: {self._models(name)}{effects}."
            yield " ".join([found, *_faults_in(self.runs_of(name))])
        if missed := sum(any(row.charged_seconds == 0 for row in s.earlier) for s in studies):
            where = f" on {missed} of the formulas" if self._is_family else ""
            why = "it failed, or was too slow for this budget"
            yield f"Some of KaHyPar's partitions were not tried{where}: {why}."
        rows = [row for study in studies for row in study.final if row.status not in FAULTS]
        if self.measure is TIME and (unsolved := sum(not row.solved for row in rows)):
            yield (
                f"{unsolved} of {len(rows)} runs found no model within {self._limit()} and count "
                "as twice that, so a ratio of times that involves them is only a rough guide."
            )


def _faults_in(runs: Sequence[Row]) -> Iterator[str]:
    faults = [
        (row.status if row.status in FAULTS else row.detail, row) for row in runs if row.detail
    ]
    for kind, count in Counter(kind for kind, _ in faults).items():
        first = next(row.detail for own, row in faults if own == kind)
        what = f"it {_FAULTS_IN_WORDS[kind]}. The first time: {first}" if kind in FAULTS else kind
        yield f"In {count} of {len(runs)} runs {what}."
