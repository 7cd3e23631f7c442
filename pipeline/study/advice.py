"""What a study's runs say, in plain words."""

import shlex
from dataclasses import dataclass

from pipeline.report.ratios import Ratio, ratio_of
from pipeline.report.summary import by_solver, par
from pipeline.report.tables import number
from pipeline.study.trials import ONE_SEARCHER, ONE_THREAD, PORTFOLIO, SCHEMES, Study


@dataclass(frozen=True)
class Verdict:
    """What a study says of one formula."""

    helps: bool | None  # whether partitioning does; None if the runs cannot tell
    answer: str  # that in words, with the measured effect
    command: str  # that did best
    reasons: list[str]  # what each control shows


def _times(ratio: Ratio) -> str:
    bounds = f"{number(ratio.low)} to {number(ratio.high)}"
    return f"{number(ratio.value)} times as fast (95% interval: {bounds})"


def advise(study: Study) -> Verdict:
    runs = by_solver(study.final)
    plain = min((PORTFOLIO, ONE_SEARCHER), key=lambda name: par(runs[name], 2))
    scheme = min(SCHEMES, key=lambda name: par(runs[name], 2))
    gain, path = ratio_of(runs[scheme], runs[plain], "seconds"), str(study.instance.path)
    if gain is None:
        answer = (
            f"Cannot tell: no run found a model within {study.limit:g} s. Raise --budget. If the "
            "formula may be unsatisfiable, the default run can refute it."
        )
        return Verdict(None, answer, shlex.join(["pipeline", "run", path]), [])
    rival = "the portfolio" if plain == PORTFOLIO else plain
    measured = (
        f"{scheme} ({study.chosen[scheme]}) is {_times(gain)} as {rival}, over "
        f"{len(runs[scheme])} runs each, with the time to partition counted."
    )
    if gain.low > 1:
        answer, best = f"Partitioning helps here: {measured}", scheme
    elif gain.high < 1:
        answer, best = f"Partitioning does not help here. At best, {measured}", plain
    else:
        compared = [*runs[scheme], *runs[plain]]
        unsolved = sum(not row.solved for row in compared)
        why = f"{unsolved} of those {len(compared)} runs reached their limit of {study.limit:g} s. "
        remedy = f"{why if 2 * unsolved >= len(compared) else ''}Raise --budget to be surer."
        answer, best = f"No clear effect of partitioning: {measured} {remedy}", plain
    solver = study.solvers[best]
    command = shlex.join(["pipeline", "run", path, *solver.options, f"--threads={solver.threads}"])
    helps = True if gain.low > 1 else False if gain.high < 1 else None
    return Verdict(helps, answer, command, _reasons(study, scheme))


def _reasons(study: Study, scheme: str) -> list[str]:
    runs = by_solver(study.final)
    comparisons = [
        ("The start", ONE_THREAD, ONE_SEARCHER, "one searcher"),
        ("The cores", "feininit", ONE_THREAD, "on one thread"),
        (
            "The structure",
            scheme,
            f"{scheme}, random partition",
            "on a random partition of the same sizes",
        ),
    ]
    reasons = [
        f"{title}: {name} is {_times(ratio)} as {other_text}."
        for title, name, other, other_text in comparisons
        if (ratio := ratio_of(runs[name], runs[other], "seconds"))
    ]
    if unsolved := sum(not row.solved for row in study.final):
        reasons.append(
            f"{unsolved} of {len(study.final)} runs reached the limit of {study.limit:g} s and "
            "count as twice that, so a ratio that involves them is only a rough guide."
        )
    return reasons
