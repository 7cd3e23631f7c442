"""The policy for a formula with sums. They are searched as they are, unless they matter little."""

from collections.abc import Iterator

from combine.subsolvers.table import SPECIALISTS
from pipeline.policy.common import SHORT_WORK
from pipeline.policy.facts import Facts
from pipeline.policy.moves import Encode, Join, Move, Rule, run
from pipeline.policy.solvers import solvers

# The formula may have no sums after these, and then the tables for clauses apply.
BEFORE_SUMS = (
    Rule(
        "it has sums: fixing what they force",
        when=lambda it: True,
        then=lambda it: run("simplify"),
    ),
    Rule(
        "its sums make few clauses beside its own: encoding them",
        when=lambda it: it.has_sums and it.encoded_clauses <= FEW_MORE_CLAUSES * it.clauses,
        then=lambda it: [Encode()],
    ),
)

SAT_WITH_SUMS = (
    Rule(
        "it may be easy: trying a short search first",
        when=lambda it: not it.is_on_cluster,
        then=lambda it: run("schedule", work=short_work(it), share=1),
    ),
    Rule(
        "prices may refute it, and dives from them may find a model",
        when=lambda it: not it.is_on_cluster,
        then=lambda it: [Join("bound"), *run("schedule", work=short_work(it), share=1)],
    ),
    Rule(
        "HiGHS may settle it sooner than it could be encoded",
        when=lambda it: it.allows_solvers and not it.is_on_cluster,
        then=lambda it: [Join("highs"), *run("schedule", work=encoding_work(it) // 4 + 1, share=1)],
    ),
    Rule(
        "complete solvers take the encoding",
        when=lambda it: bool(it.solvers) and it.can_encode,
        then=lambda it: on_the_encoding(it),
    ),
    Rule(
        "the search goes on with the sums",
        when=lambda it: True,
        then=lambda it: run("portfolio" if it.is_on_cluster else "schedule", is_last=True),
    ),
)

MAXSAT_WITH_SUMS = (
    Rule(
        "trying a short search first",
        when=lambda it: not it.is_on_cluster,
        then=lambda it: run("optimise", methods=("search",), work=short_work(it), share=1),
    ),
    Rule(
        "it falls into blocks: solving each exactly, while prices on the cut settle",
        when=lambda it: it.has_blocks,
        then=lambda it: run("decompose", share=DECOMPOSING_SHARE),
    ),
    Rule(
        "it has no model yet: dives from the linear program often find one",
        when=lambda it: not (it.has_model or it.is_on_cluster),
        then=lambda it: run(
            "optimise", methods=on_sums(it), work=DIVING_WORK + encoding_work(it) // 2, share=0.5
        ),
    ),
    Rule(
        "it has no model yet: solving the hard part alone",
        when=lambda it: not it.has_model,
        then=lambda it: run("feasible", cdcl=None if it.solvers else "no"),
    ),
    Rule(
        "one race of searchers",
        when=lambda it: it.is_on_cluster or not it.steps_left,
        then=lambda it: run("portfolio", is_last=True),
    ),
    Rule(
        "the methods take turns; what gains most gets most time",
        when=lambda it: True,
        then=lambda it: run("optimise", is_last=True, methods=methods(it)),
    ),
)

FEW_MORE_CLAUSES = 0.2  # for each of the formula's own
ENCODING_WORK_PER_CLAUSE = 8
ENCODING_WORK_PER_SUM = 500
QUICK_ENCODING = 2_000_000  # work
DECOMPOSING_SHARE = 0.7
DIVING_WORK = 8_000_000


def short_work(it: Facts) -> int:
    """A tenth of a second: less on a tiny formula, and more on a huge one."""
    return max(min(200 * it.literals, SHORT_WORK), it.literals, 1)


def encoding_work(it: Facts) -> int:
    return ENCODING_WORK_PER_CLAUSE * it.encoded_clauses + ENCODING_WORK_PER_SUM * it.sums


def on_the_encoding(it: Facts) -> Iterator[Move]:
    yield from solvers(it)
    if not it.is_on_cluster:
        yield from map(Join, SPECIALISTS)


def on_sums(it: Facts) -> tuple[str, ...]:
    own = ("search", "bound", *(("diagrams",) if it.has_blocks else ()))
    return (*own, *(("lns", "highs") if it.allows_solvers else ()))


def methods(it: Facts) -> tuple[str, ...]:
    uses_solvers = bool(it.solvers) and encoding_work(it) <= QUICK_ENCODING
    return on_sums(it) + (("improve", "prove") if uses_solvers else ())
