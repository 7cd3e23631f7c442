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
        when=lambda it: not it.is_hard_part,  # which has had its prices
        then=lambda it: run("bound", work=2 * pricing_work(it)),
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
        "pricing the sums, and diving from the prices to models",
        when=lambda it: not (it.has_blocks and it.has_model),
        then=lambda it: price(it),
    ),
    Rule(
        "it has no model yet: all methods try, for half as long as encoding it would take",
        when=lambda it: not (it.has_model or it.is_on_cluster),
        then=lambda it: run("optimise", methods=on_sums(it), work=encoding_work(it) // 2 + 1),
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
        "HiGHS would be slow to start on all of it: the other methods go first",
        when=lambda it: it.allows_solvers and it.threads == 1 and it.literals > SLOW_HIGHS_LITERALS,
        then=lambda it: run(
            "optimise",
            methods=("search", "bound", "lns"),
            work=BEFORE_HIGHS_WORK,
            share=BEFORE_HIGHS_SHARE,
        ),
    ),
    Rule(
        "the methods take turns; what gains most gets most time",
        when=lambda it: True,
        then=lambda it: run("optimise", is_last=True, methods=methods(it)),
    ),
)

# These were measured on 27 public 0-1 programs and 18 rosters, assignments and locations, in 10 s.
FEW_MORE_CLAUSES = 0.2  # for each of the formula's own
ENCODING_WORK_PER_CLAUSE = 8
ENCODING_WORK_PER_SUM = 500
QUICK_ENCODING = 2_000_000  # work, up to which SAT solvers may try to improve or prove the cost
DECOMPOSING_SHARE = 0.8  # of the time. After that the diagrams must earn theirs beside the others.
PRICING_WORK = 10_000_000  # in which most linear programs settle, and a few dives end
PRICING_WORK_PER_LITERAL = 15  # more, for the first dive of a huge one
SLOW_HIGHS_LITERALS = 100_000  # beyond these, HiGHS took seconds for its first bound
BEFORE_HIGHS_WORK = 100_000_000
BEFORE_HIGHS_SHARE = 0.8  # of the time, if that is less


def short_work(it: Facts) -> int:
    """A tenth of a second: less on a tiny formula, and more on a huge one."""
    return max(min(200 * it.literals, SHORT_WORK), it.literals, 1)


def encoding_work(it: Facts) -> int:
    return ENCODING_WORK_PER_CLAUSE * it.encoded_clauses + ENCODING_WORK_PER_SUM * it.sums


def on_the_encoding(it: Facts) -> Iterator[Move]:
    yield from solvers(it)
    if not it.is_on_cluster:
        yield from map(Join, SPECIALISTS)


def pricing_work(it: Facts) -> int:
    return min(PRICING_WORK, 10 * short_work(it)) + PRICING_WORK_PER_LITERAL * it.literals


def price(it: Facts) -> list[Move]:
    """The linear program takes one thread, so another method has the second."""
    if it.threads == 1 or it.is_on_cluster:
        return run("bound", work=pricing_work(it))
    beside = "highs" if it.allows_solvers else "search"
    return run("optimise", methods=("bound", beside), work=pricing_work(it))


def on_sums(it: Facts) -> tuple[str, ...]:
    own = ("search", "bound", *(("diagrams",) if it.has_blocks else ()))
    return (*own, *(("lns", "highs") if it.allows_solvers else ()))


def methods(it: Facts) -> tuple[str, ...]:
    uses_solvers = bool(it.solvers) and encoding_work(it) <= QUICK_ENCODING
    return on_sums(it) + (("improve", "prove") if uses_solvers else ())
