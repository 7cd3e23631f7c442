"""The study of a SAT formula.

A pilot sets the time limit, a screening picks the best way to partition, and fresh seeds then
measure it, since the best of many noisy runs flatters itself. Each step is planned from stored
rows alone, so the same command plans the same runs, and resumes.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean, median

from formula.features import features_of
from formula.formula import Formula
from formula.index import index_of
from pipeline.bench.journal import Journal, Row
from pipeline.bench.solvers import Contender
from pipeline.report.summary import by_solver
from pipeline.study import decomposing
from pipeline.study.measures import Control, Study, controls_on_files
from pipeline.study.subject import Subject, as_limit, options_for, seeds_within
from pipeline.study.unmeasured import Unmeasured, refuted
from pipeline.study.ways import Scheme, Way

SCHEMES = {"feininit": "feininit,portfolio", "coupled": "coupled"}
ONE_SEARCHER, PORTFOLIO, ONE_THREAD = "one searcher", "portfolio", "feininit on one thread"
ON_RANDOM_BLOCKS = {scheme: f"{scheme}, random partition" for scheme in SCHEMES}
_BLOCKS = (2, 4, 8)
_KAHYPAR_LITERALS = 500_000
_PILOT_SEEDS, _SCREENING_SEEDS, _FINAL_SEEDS = [1, 2, 3], (1, 5), (3, 40)
_PILOT_SHARE, _SCREENING_SHARE, _FINAL_SHARE = 0.15, 0.4, 0.45  # of the budget
_LIMIT_OVER_MEDIAN, _LEAST_LIMIT = 5, 1.0
_FIRST_FINAL_SEED = 101
_TIME_TO_RECORD = 0.02  # a run
# One thread needs only five, but stored studies were planned for seven, and must find their runs.
_OWN_FINAL_SOLVERS = 7
_METHOD = (
    "One searcher and the portfolio search the whole formula. feininit solves the blocks and then "
    "repairs the cut, which is the clauses that touch several blocks. coupled searches all blocks "
    "at once and exchanges their boundaries. Each scheme's way to partition was picked on other "
    "seeds than those that measure it. Each partition was made once, and its time is charged to "
    "every run that uses it. An unsolved run counts as twice the limit."
)


def _is_of_earlier_release(subject: Subject) -> bool:
    """Those made a partition in every run, so they charged none."""
    path = subject.means.folder / "runs.jsonl"
    rows = Journal(path).rows.values() if path.is_file() else ()
    own = (row for row in rows if row.instance == subject.name)
    return any(row.solver.startswith("coupled: ") and row.charged_seconds is None for row in own)


def _merit(runs: Sequence[Row], unsolved_seconds: float) -> tuple[bool, float, float]:
    seconds = fmean(row.seconds if row.solved else unsolved_seconds for row in runs)
    false_clauses = fmean(math.inf if row.cost is None else row.cost for row in runs)
    is_missing = any(row.charged_seconds == 0 for row in runs)  # the partition was not found
    return is_missing, seconds, false_clauses


def _charge(runs: Sequence[Row]) -> float:
    return max(row.charged_seconds or 0 for row in runs)


def _screen(
    subject: Subject, ways: list[Way], algorithm: str | None, limit: float
) -> tuple[dict[str, tuple[Way, list[Row]]], list[Row]]:
    """Return each scheme's best way with its runs, and all rows."""
    seconds, threads = _SCREENING_SHARE * subject.means.budget, subject.means.threads
    solvers: list[Contender] = [
        Scheme(
            f"{scheme}: {way}",
            threads,
            options_for(f"{way.stage},{stages}", algorithm),
            way=way,
            has_limit_to_search=True,
        )
        for scheme, stages in SCHEMES.items()
        for way in ways
    ]
    short = as_limit(min(limit, seconds / len(solvers)))
    seeds = seeds_within(1, seconds, short * len(solvers), _SCREENING_SEEDS)
    rows = subject.run("screening", solvers, seeds, short)
    runs, unsolved_seconds, best = by_solver(rows), 2 * (short + _charge(rows)), {}
    for scheme in SCHEMES:
        tried = [(way, runs[f"{scheme}: {way}"]) for way in ways]
        best[scheme] = min(tried, key=lambda each: _merit(each[1], unsolved_seconds))
    return best, rows


def _own_solvers(
    chosen: dict[str, Way], algorithm: str | None, threads: int
) -> Iterator[Contender]:
    def on_blocks(name: str, scheme: str, between: str = "", count: int = threads) -> Scheme:
        stages = f"{chosen[scheme].stage},{between}{SCHEMES[scheme]}"
        return Scheme(name, count, options_for(stages, algorithm), way=chosen[scheme])

    yield Contender(ONE_SEARCHER, 1, options_for("portfolio", algorithm))
    yield from (on_blocks(scheme, scheme) for scheme in SCHEMES)
    for scheme, name in ON_RANDOM_BLOCKS.items():
        yield on_blocks(name, scheme, "partition:method=random,")
    if threads > 1:
        yield Contender(PORTFOLIO, threads, options_for("portfolio", algorithm))
        yield on_blocks(ONE_THREAD, "feininit", count=1)


def conduct(subject: Subject, formula: Formula, algorithm: str | None) -> Study | Unmeasured:
    budget, threads = subject.means.budget, subject.means.threads
    is_random = not formula.has_sums and features_of(index_of(formula)).is_random_like
    is_earlier = _is_of_earlier_release(subject)
    if is_random or is_earlier:  # otherwise the stages choose, as they do for the user
        algorithm = algorithm or ("swpsat" if is_random else "tassat")
    is_for_kahypar = len(formula.literals) <= _KAHYPAR_LITERALS or not (is_random or is_earlier)
    methods = ["kahypar", "spectral"] if is_for_kahypar else ["spectral"]
    ways = [Way("metadata", None)] if formula.block_sizes else []
    ways += [Way(method, blocks) for method in methods for blocks in _BLOCKS]

    searcher = Contender(ONE_SEARCHER, 1, options_for("portfolio", algorithm))
    pilot_limit = _PILOT_SHARE * budget / len(_PILOT_SEEDS)
    pilot = subject.run("pilot", [searcher], _PILOT_SEEDS, pilot_limit)
    if unmeasured := refuted(subject, pilot):
        return unmeasured
    typical = median(row.seconds for row in pilot)
    limit = max(_LIMIT_OVER_MEDIAN * typical, _LEAST_LIMIT)
    best, screening = _screen(subject, ways, algorithm, limit)
    chosen = {scheme: way for scheme, (way, _) in best.items()}

    on_files = {
        scheme: subject.on_files(
            Contender(scheme, threads, options_for(f"partition,{stages}", algorithm)), f"{scheme}, "
        )
        for scheme, stages in SCHEMES.items()
    }
    more = [*(each for own in on_files.values() for each in own), *subject.means.methods]
    more += decomposing.solvers(threads, algorithm) if formula.has_sums else []
    solvers = [*_own_solvers(chosen, algorithm, threads), *more]
    seconds, planned = _FINAL_SHARE * budget, _OWN_FINAL_SOLVERS + len(more)
    limit = min(limit, seconds / (_FINAL_SEEDS[0] * planned))
    # All runs have the same limit, and it grows by the time of the slower partition.
    limit = as_limit(limit + max(_charge(runs) for _, runs in best.values()))
    searching = {s: fmean(r.seconds for r in runs) - _charge(runs) for s, (_, runs) in best.items()}
    # The controls with a random partition, and the further solvers, may well use all their time.
    each = (
        2 * min(typical, limit)
        + 2 * searching["feininit"]
        + searching["coupled"]
        + (2 + len(more)) * limit
        + planned * _TIME_TO_RECORD
    )
    seeds = seeds_within(_FIRST_FINAL_SEED, seconds, each, _FINAL_SEEDS)
    final = subject.run("measuring", solvers, seeds, limit)

    taken = {scheme: way.taken_by(by_solver(final)[scheme]) for scheme, way in chosen.items()}
    named = {each.name: each for each in (*_own_solvers(taken, algorithm, threads), *more)}
    schemes = {scheme: str(way) for scheme, way in taken.items()}
    schemes |= {each.name: each.partition.path.name for each in more if each.partition}
    controls = [
        Control("The start", ONE_THREAD if threads > 1 else "feininit", ONE_SEARCHER),
        Control("The cores", "feininit", ONE_THREAD),
        *(Control("The structure", scheme, name) for scheme, name in ON_RANDOM_BLOCKS.items()),
        *(each for scheme, own in on_files.items() for each in controls_on_files(own, scheme)),
    ]
    method = f"{_METHOD} The algorithm is {algorithm or 'the one that each stage chooses'}."
    if formula.has_sums:
        schemes[decomposing.DECOMPOSE] = decomposing.blocks_in(final)
        controls, method = controls + decomposing.CONTROLS, f"{method} {decomposing.METHOD}"
    facts = named, schemes, [PORTFOLIO, ONE_SEARCHER][threads == 1 :], controls
    return Study(subject, "SAT", method, limit, *facts, final, pilot + screening)
