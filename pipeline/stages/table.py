"""The table of stages. Validation, `pipeline list` and the reference all come from it."""

from combine.subsolvers.table import KINDS, METHODS, complete_solvers
from pipeline.engine.stage import Stage, StageChoice
from sls.table import RNG, parse_algorithms
from sls_runtime.parameters import (
    Parameter,
    count,
    list_of,
    parse_choices,
    real,
    word,
)

SIMPLIFYING_STEPS = ("pure", "equivalent", "failed", "subsume", "eliminate")
SOLVERS = tuple(complete_solvers())
PARTITION_METHODS = (
    "auto",
    "metadata",
    "kahypar",
    "kahypar-strong",
    "spectral",
    "cells",
    "index",
    "random",
)

_SHARE = real("share", None, 0, 1, "Of the remaining time and steps").by_default(
    "0.5, or all for the last stage"
)
# Every stage that searches has these. The run deals with them, not the stage's function.
SEARCH = (
    Parameter("algorithm", None, "This stage's own algorithms", nested=parse_algorithms).by_default(
        "those of the run"
    ),
    _SHARE,
    count("stall", None, 1, "Hand on after this many steps without a better cost").by_default(
        "the stall rule, without a time limit"
    ),
)

_ENGINE = word("rng", None, ("all", *RNG.words), "")
_ROUNDS = count("rounds", None, 1, "Hand on after this many rounds")

STRATEGIES = (
    "agree",
    "majority",
    "prob",
    "majority-rank",
    "majority-norm",
    "prob-rank",
    "prob-norm",
)
_WINDOW = count("window", 1_000_000, 1, "Steps of a member between two restarts")

_NO_OR_YES = ("no", "yes")
_CDCL = word("cdcl", None, _NO_OR_YES, "Whether complete solvers take part").by_default(
    "yes, if installed"
)
_WORK = count("work", None, 1, "Hand on after about as long as this many probSAT steps take")
_LNS = (
    word(
        "neighbourhoods",
        "partition",
        ("partition", "grown", "random"),
        "A new partition in each round, blocks grown around a false clause, or random ones",
    ),
    count(
        "size",
        None,
        1,
        "Variables of a block",
    ).by_default("by the cache and the cut; if it is solved exactly, what is quick"),
)


def _optimising(name: str, help: str, *parameters: Parameter) -> Stage:
    code = f"pipeline.stages.maxsat:{name}"
    reads_sums = name not in KINDS or KINDS[name].reads_sums
    return Stage(
        name,
        code,
        help,
        parameters,
        True,
        needs_shared_memory=True,
        optimises=True,
        reads_sums=reads_sums,
    )


def _specialist(name: str, help: str) -> Stage:
    seconds = real("seconds", 60, 0, 1e9, "After which it is given up, with a warning")
    return Stage(
        name, "pipeline.stages.sat:specialist", help, (seconds,), decides=True, is_optional=True
    )


_TABLE = [
    Stage(
        "auto",
        "pipeline.stages.auto:auto",
        "The default run: chooses stages from the formula's features, and says why",
        (_CDCL,),
        weighted=True,
        reads_sums=True,
        chooses=True,
    ),
    Stage(
        "simplify",
        "pipeline.stages.simplify:simplify",
        "Shrinks the formula, and may refute it. For MaxSAT its own steps keep the optimum",
        (
            list_of(
                "steps",
                word("steps", None, ("units", *SIMPLIFYING_STEPS), ""),
                f"Beside units, some of: {', '.join(SIMPLIFYING_STEPS)}",
            ).by_default("all, but not eliminate on a formula that looks random"),
            count(
                "growth", None, 0, "Literals that eliminating a variable may add", 10_000
            ).by_default("64"),
        ),
        weighted=True,
        prepares=True,
        clause_parameters=("steps", "growth"),
        is_optional=True,
    ),
    Stage(
        "reorder",
        "pipeline.stages.reorder:reorder",
        "Puts neighbouring variables and clauses close together in memory, for faster steps",
        (),
        weighted=True,
        prepares=True,
        is_optional=True,
    ),
    Stage(
        "partition",
        "pipeline.stages.partition:partition",
        "Splits the variables into blocks (Li 1.3)",
        (
            Parameter(
                "blocks", None, "Metadata keeps its own number", int, 1, 65_535, ("auto",)
            ).by_default("2"),
            real(
                "imbalance", None, 0, 10, "By how much a block may exceed an even share"
            ).by_default("0.03, or more to keep components and communities whole"),
            word(
                "method",
                "auto",
                PARTITION_METHODS,
                "Auto takes metadata, components, or what is quick enough",
            ),
            real(
                "seconds", None, 0, 1e9, "KaHyPar's deadline; at most half of the time left"
            ).by_default("120"),
        ),
        weighted=True,
        prepares=True,
    ),
    Stage(
        "feininit",
        "pipeline.stages.blocks:feininit",
        "Solves the blocks concurrently, ignoring the cut, and merges them into the start (Li 3.4)",
        SEARCH,
        weighted=True,
        reads_sums=True,
        uses_partition=True,
    ),
    Stage(
        "alternate",
        "pipeline.stages.blocks:alternate",
        "Solves the blocks, repairs the cut, and repeats (Li 3.2)",
        (_ROUNDS, *SEARCH),
        uses_partition=True,
        needs_shared_memory=True,
    ),
    Stage(
        "combine-random",
        "pipeline.stages.blocks:combine_random",
        "Solves each block with the cut, settles disputed variables by chance, repeats (Li 3.3)",
        (_ROUNDS, *SEARCH),
        uses_partition=True,
        needs_shared_memory=True,
    ),
    Stage(
        "combine-partition",
        "pipeline.stages.blocks:combine_partition",
        "Like combine-random, but a disputed variable takes its own block's value (Li 3.3)",
        (_ROUNDS, *SEARCH),
        uses_partition=True,
        needs_shared_memory=True,
    ),
    Stage(
        "coupled",
        "pipeline.stages.blocks:coupled",
        "All blocks search one assignment, and exchange boundary values between slices",
        (
            count(
                "slice",
                None,
                1,
                "Steps between exchanges",
            ).by_default("by the false clauses, the cut and the blocks"),
            word(
                "surveys",
                None,
                _NO_OR_YES,
                "Whether an idle thread tries them on a hard block",
            ).by_default("yes, if no algorithm is named"),
            *SEARCH,
        ),
        uses_partition=True,
        needs_shared_memory=True,
    ),
    Stage(
        "portfolio",
        "pipeline.stages.whole:portfolio",
        "Independent searchers race on the whole formula (Li 3.1)",
        (
            list_of(
                "rng", _ENGINE, "Engines to deal to the threads; all is Li's eleven"
            ).by_default("each algorithm's own"),
            word("seeds", "own", ("own", "same"), "With same, all threads make the same search"),
            *SEARCH,
        ),
        weighted=True,
        reads_sums=True,
        clause_parameters=("rng",),
    ),
    Stage(
        "schedule",
        "pipeline.stages.sat:schedule",
        "Algorithms take turns of equal work, and those with the lowest costs get the most",
        (
            Parameter(
                "unsimplified",
                None,
                "More algorithms, which search the formula as it was before the last simplify",
                nested=parse_algorithms,
            ),
            _WORK,
            word("solver", None, SOLVERS, "A complete solver that has turns too"),
            real("weight", 1.0, 0, 100, "Factor on that solver's time"),
            *SEARCH,
        ),
        reads_sums=True,
        clause_parameters=("unsimplified",),
        needs_shared_memory=True,
    ),
    Stage(
        "shared",
        "pipeline.stages.whole:shared",
        "All threads walk one assignment with probsat. A run that must repeat races instead",
        (
            count("k", None, 1, "Clause length whose published settings apply").by_default(
                "the longest"
            ),
            real("cb", None, 0.01, 100, "Exponent or base of probsat's function").by_default(
                "as for probsat"
            ),
            *SEARCH[1:],
        ),
        needs_shared_memory=True,
        decides=True,
    ),
    Stage(
        "cooperate",
        "pipeline.stages.whole:cooperate",
        "A portfolio that restarts from an aggregate of everyone's best (Arbelaez, Hamadi 2011)",
        (word("strategy", "prob", STRATEGIES, "How the bests are aggregated"), _WINDOW, *SEARCH),
        weighted=True,
    ),
    Stage(
        "ateam",
        "pipeline.stages.whole:ateam",
        "Different algorithms refine the solutions of one pool (Rodríguez et al. 2007)",
        (
            _WINDOW,
            count("pool", 50, 1, "Solutions that the pool holds"),
            real("after", 0.4, 0, 1, "Part of the budget before sharing starts"),
            count("replace", None, 1, "Replace the weakest member every so many windows each"),
            *SEARCH,
        ),
        weighted=True,
    ),
    Stage(
        "survey",
        "pipeline.stages.survey:survey",
        "Guesses variables by survey propagation, searches the rest, and releases them if it "
        "stalls (Braunstein, Mézard, Zecchina 2005)",
        (
            real("fraction", 0.01, 0.0001, 1, "Of the free variables, to fix at a time"),
            real("tolerance", 0.005, 0, 1, "The surveys have converged if they move less (RMS)"),
            count("sweeps", 200, 1, "Within which they must converge"),
            count("retries", 2, 0, "With backtracking, if the guesses lead to no model", 100),
            *SEARCH,
        ),
    ),
    Stage(
        "cdcl",
        "pipeline.stages.sat:cdcl",
        "A complete solver from python-sat",
        (
            word("solver", "cadical", SOLVERS, "Kissat gives no proof and takes no assumptions"),
            count("conflicts", None, 1, "Hand on after this many", 2e9).by_default(
                "100 000 if a stage follows and there is no time limit"
            ),
            count("work", None, 1, "Pause after about as long as this many probSAT steps take"),
            word("phases", "yes", _NO_OR_YES, "Whether it starts from the best assignment so far"),
            word("beside", "no", _NO_OR_YES, "Take one thread, and let the later stages start"),
            _SHARE,
        ),
    ),
    _specialist("counting", "Refutes by a linear program over clauses and at-most-one constraints"),
    _specialist("parity", "Solves the equations modulo 2 by Gauss, and hands on what is left"),
    _specialist("symmetry", "Fixes literals that stand for their symmetric images (Anders et al.)"),
    Stage(
        "feasible",
        "pipeline.stages.maxsat:feasible",
        "Finds a first model, by a default run on the hard clauses",
        (_CDCL,),
        weighted=True,
        reads_sums=True,
        optimises=True,
    ),
    Stage(
        "blockwise",
        "pipeline.stages.maxsat:blockwise",
        "Searches blocks concurrently with the rest held, round after round with other boundaries, "
        "and merges them by crossover",
        (
            *_LNS,
            _ROUNDS,
            word(
                "crossover", "yes", _NO_OR_YES, "With no, a block's result is taken whole or left"
            ),
            *SEARCH,
        ),
        weighted=True,
        optimises=True,
    ),
    Stage(
        "bound",
        "pipeline.stages.maxsat:bound",
        "Raises the lower bound by prices, and by bucket elimination on blocks. With sums it also "
        "rounds to models, and may refute",
        (
            word(
                "blocks",
                None,
                ("grown", "kahypar", "one", "random"),
                "The first two cut cheap clauses; the others are controls",
            ).by_default("those of an earlier partition, or else grown"),
            count("size", None, 1, "Variables of a block").by_default("1000, and more later"),
            count("width", 24, 0, "Most variables of a table; 0 leaves the prices alone", 24),
            word("cliques", "yes", _NO_OR_YES, "Whether they stand in for hard binary clauses"),
            _WORK,
            *SEARCH[1:],
        ),
        weighted=True,
        optimises=True,
        reads_sums=True,
    ),
    Stage(
        "decompose",
        "pipeline.stages.decompose:decompose",
        "Solves the blocks of a formula with sums as decision diagrams, joined by prices",
        (
            word(
                "blocks",
                "auto",
                ("auto", "partition", "none", "random"),
                "`partition` cuts what an earlier one or KaHyPar does; the last two are controls",
            ),
            count("arcs", None, 1, "Room for all diagrams").by_default("a little, and more later"),
            _WORK,
            *SEARCH[1:],
        ),
        weighted=True,
        reads_sums=True,
    ),
    _optimising("improve", "Improves the model by short SAT calls (Nadel 2018, 2020)", *SEARCH[1:]),
    _optimising(
        "prove",
        "Raises the lower bound by unsatisfiable cores, until it meets a model",
        *SEARCH[1:],
    ),
    _optimising(
        "lns",
        "Holds all variables but those of a neighbourhood, and optimises those exactly",
        *_LNS,
        *SEARCH[1:],
    ),
    Stage(
        "highs",
        "pipeline.stages.maxsat:highs",
        "HiGHS, a solver of integer programs, from highspy",
        SEARCH[1:],
        weighted=True,
        reads_sums=True,
        needs_shared_memory=True,
    ),
    _optimising(
        "optimise",
        "Local search and the six stages above take turns, merged by crossover",
        list_of(
            "methods",
            word("methods", None, METHODS, ""),
            f"Some of: {', '.join(METHODS)}",
        ).by_default("all"),
        _WORK,
        *_LNS,
        real(
            "solvers",
            1.0,
            0.001,
            100,
            "Factor on the exploration bonus of the methods with a SAT solver or HiGHS",
        ),
        *SEARCH,
    ),
]
STAGES = {stage.name: stage for stage in _TABLE}


def parse_stages(text: str) -> tuple[StageChoice, ...]:
    return parse_choices(text, STAGES, "stage")


def uses_cdcl(stage: StageChoice) -> bool:
    """Tell whether the stage cannot do without python-sat."""
    if stage.entry.optimises and stage.name not in ("feasible", "blockwise", "bound"):
        backends = [KINDS[name].backend for name in stage.given.get("methods", METHODS)]
        return any(each.startswith("maxsat.") for each in backends)
    return stage.name == "cdcl" or stage.given.get("cdcl") == "yes" or "solver" in stage.given


def raises_bound(stage: StageChoice) -> bool:
    methods = stage.given.get("methods", METHODS) if stage.name == "optimise" else [stage.name]
    return stage.entry.chooses or any(KINDS[each].bounds for each in methods if each in KINDS)
