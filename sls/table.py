"""The table of algorithms. Validation, `pipeline list` and the reference all come from it."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from formula.constraints.limits import MOST_MASK_BYTES, bytes_to_search
from sls_runtime.parameters import (
    Choice,
    Parameter,
    TableEntry,
    chance,
    count,
    list_of,
    parse_choices,
    real,
    word,
)

# Li's table 13, in its order.
LI_ENGINES = (
    *("rand", "minstd_rand", "mt19937", "mt19937_64", "ranlux24_base", "ranlux48_base"),
    *("ranlux24", "ranlux48", "knuth_b", "default_random_engine", "minstd_rand0"),
)
# A step that scans this many variables takes about as long as another algorithm's whole step.
_VARIABLES_PER_STEP = 300


@dataclass(frozen=True)
class Algorithm(TableEntry):
    """`code` names a function (index, walk, **parameters) that returns a `Setup`."""

    couples: bool = False  # whether it can search a block that has ghosts
    propagates: bool = False  # whether it searches what is left after unit propagation
    scans: bool = False  # whether each step looks at every variable
    flips_any: bool = False  # whether it may choose a variable that is in no false clause
    slices: bool = False  # whether it has the bit-sliced loop for dense formulas
    anneals: bool = False  # its steps are sweeps, and it makes no single flips
    swaps: bool = False  # its step weighs pairs, so it is dearer where clauses are long
    reads_sums: bool = False  # whether it searches sums as they are, without an encoding
    step_work: float = 2.3  # how long a step takes, roughly, in steps of probSAT

    def bytes_on(self, variables: int, clauses: int, literals: int = 0) -> int:
        """Estimate a searcher's memory. Only the sliced rules are sure to keep no scores."""
        if self.reads_sums:  # it has its own copy of the terms, by row and by variable
            return 140 * variables + 260 * clauses + 48 * literals
        masks = variables * clauses // 4 * self.slices
        own = bytes_to_search(variables, clauses, keeps_scores=not self.slices)
        return own + masks * (masks <= MOST_MASK_BYTES)

    def work_on(self, num_variables: int) -> float:
        return self.step_work * self.scanning_steps(num_variables)

    def scanning_steps(self, num_variables: int) -> int:
        """Return as how many steps one step counts, for the variables that it looks at."""
        return 1 + self.scans * (num_variables // _VARIABLES_PER_STEP)


AlgorithmChoice: TypeAlias = Choice[Algorithm]

RNG = word("rng", "sfc64", ("sfc64", *LI_ENGINES), "Random engine")
COMMON = (
    word(
        "init",
        None,
        ("random", "bias", "bias-random", "propagate"),
        "The start",
    ).by_default(
        "random; bias for Li's rules with k > 4; propagate for ccanr; own for nuwls, spb, swaps, "
        "nupbo"
    ),
    RNG,
    count(
        "restart",
        None,
        1,
        "Steps a variable, times Luby's sequence, between restarts from far away",
        1e9,
    ),
    count(
        "round",
        None,
        0,
        "Steps without a better cost, times the round, before a new start by "
        "propagation; 0 is never",
        1e12,
    ).by_default("0, or 100 000 for ccanr"),
)

_DISTRIBUTION = (
    count("k", None, 1, "Clause length whose published settings apply").by_default("the longest"),
    word("function", None, ("poly", "exp"), "Of the break count").by_default(
        "poly for k <= 3, else exp"
    ),
    real("cb", None, 0.01, 100, "Exponent or base").by_default(
        "2.06, 2.85, 3.7, 5.1, 5.4 for k = 3 to 7"
    ),
    real("eps", 0.9, 0.01, 100, "Offset of the poly function"),
)
_ANNEALING = ("none", "local", "global")
_LI = (
    real("alpha", None, 0, 1000, "Alpha, or the tolerance when annealing").by_default(
        "as in Li's table 4"
    ),
    word("anneal", "none", _ANNEALING, "What cools alpha (Li 2.4)"),
    *_DISTRIBUTION,
)
_BALINT = (
    word(
        "cache",
        None,
        ("xor", "plain", "none"),
        "Of break counts. Naming one leaves the tuned kernel",
    ).by_default("xor"),
    word(
        "select",
        None,
        ("rs", "dfs", "bfs", "pbfs", "pbfs-break", "ubfs"),
        "Of the false clause. Naming one leaves the tuned kernel",
    ).by_default("pbfs"),
    count(
        "levels", 1, 1, "Of multilevel break, with tuned constants; more than 1 caches nothing", 3
    ),
    list_of(
        "higher", real("higher", None, 0, 100, ""), "Your own constants for levels 2, 3, ..."
    ).by_default("tuned for k and the function"),
)
_NOISE = chance("noise", 0.5, "Probability of the second best variable")
_WALK = chance("wp", 0.01, "Probability of a random move")
_OLDEST = chance("dp", 0.05, "Probability of the clause's oldest variable")
_FLAT = chance("flat", 0.15, "Probability of a sideways move")
_TENURE = count("tenure", 10, 0, "Steps for which a flipped variable is tabu", 1e9)
_PATIENCE = count(
    "patience", 10_000_000, 1, "Steps without a better feasible cost that end a round"
)
_SAPS = (
    real("alpha", 1.3, 1, 100, "Factor on the weights of false clauses"),
    chance("rho", 0.8, "Smoothing adds 1 - rho of the mean weight"),
    chance("sp", 0.05, "Probability of smoothing"),
    _WALK,
)


def _adaptive(theta: float, phi: float) -> tuple[Parameter, ...]:
    return (
        real("theta", theta, 0, 1000, "Stagnation is this many steps per clause"),
        chance("phi", phi, "Step by which the noise adapts"),
    )


def _sparrow(base: float | None, age: float | None, sp: float | None) -> tuple[Parameter, ...]:
    def by_k(parameter: Parameter, values: str) -> Parameter:
        implied = f"{values} for k <= 3, k <= 5, and more" if parameter.default is None else ""
        return parameter.by_default(implied)

    return (
        by_k(real("base", base, 1, 100, "Of the score's exponential"), "2.15, 2.85, 6.5"),
        real("exponent", 4.0, 0, 10, "Of the age"),
        by_k(real("age", age, 1, 1e12, "Scale of the age"), "100 000, 75 000, 100 000"),
        by_k(chance("sp", sp, "Probability of smoothing"), "0.347, 1, 0.83"),
    )


def _row(name: str, code: str, help: str, *parameters: Parameter, **traits: Any) -> Algorithm:
    return Algorithm(name, f"sls.algorithms.{code}", help, (*parameters, *COMMON), **traits)


_TABLE = [
    _row(
        "swpsat",
        "li:swpsat",
        "Li's choice: average, with local annealing for k > 4 (Li 2.6)",
        _LI[0],
        word("anneal", None, _ANNEALING, "What cools alpha (Li 2.4)").by_default(
            "none for k <= 4, else local"
        ),
        *_DISTRIBUTION,
        couples=True,
        slices=True,
        step_work=1,
    ),
    _row(
        "walk",
        "li:walk",
        "A variable that breaks nothing or probSAT's pick, by their flip counts (Li 2.3)",
        *_LI,
        couples=True,
        slices=True,
        step_work=1,
    ),
    _row(
        "average",
        "li:average",
        "Takes a variable that breaks nothing if it was flipped less than the average (Li 2.3)",
        *_LI,
        couples=True,
        slices=True,
        step_work=1,
    ),
    _row(
        "random-flip",
        "li:random_flip",
        "Like average, with a random threshold up to the number of flips (Li 2.3)",
        *_LI,
        couples=True,
        slices=True,
        step_work=1,
    ),
    _row(
        "probsat",
        "probsat:probsat",
        "Draws from a false clause by break counts (Balint, Schöning 2012)",
        *_DISTRIBUTION,
        *_BALINT,
        couples=True,
        slices=True,
        step_work=1,
    ),
    _row(
        "yalsat",
        "yalsat:yalsat",
        "probSAT with weights by clause length, and restarts that draw a strategy (Biere 2014)",
        count("interval", 100_000, 1, "Unit of the Luby restart intervals; at least n/2"),
        propagates=True,
        step_work=1.4,
    ),
    _row(
        "walksat",
        "walksat:walksat",
        "The least break count in a false clause, or noise (Selman, Kautz, Cohen 1994)",
        chance("noise", 0.5, "Probability of a random variable"),
        couples=True,
        weighted=True,
        step_work=1,
    ),
    _row(
        "gsat",
        "gsat:gsat",
        "The best of all variables (Selman, Levesque, Mitchell 1992)",
        flips_any=True,
    ),
    _row(
        "novelty",
        "novelty:novelty",
        "The best in a false clause, unless it is the youngest (McAllester et al. 1997)",
        _NOISE,
        step_work=1.6,
    ),
    _row(
        "novelty+",
        "novelty:novelty_plus",
        "Novelty with random moves (Hoos 1999)",
        _NOISE,
        _WALK,
        weighted=True,
        step_work=1.6,
    ),
    _row(
        "novelty++",
        "novelty:novelty_plus_plus",
        "Novelty with moves of the oldest variable (Li, Huang 2005)",
        _NOISE,
        _OLDEST,
        step_work=1.6,
    ),
    _row(
        "novelty+p",
        "novelty:novelty_plus_p",
        "Novelty+ that looks two flips ahead (Li, Wei, Zhang 2007)",
        _NOISE,
        _WALK,
    ),
    _row(
        "rnovelty+",
        "novelty:r_novelty_plus",
        "Novelty+ whose noise depends on the best variable's lead (Hoos 1999)",
        _NOISE,
        _WALK,
        step_work=1.6,
    ),
    _row(
        "adaptnovelty+",
        "novelty:adaptive_novelty_plus",
        "Novelty+ with adaptive noise (Hoos 2002)",
        _WALK,
        *_adaptive(1 / 6, 0.2),
        weighted=True,
        step_work=1.6,
    ),
    _row(
        "g2wsat",
        "g2wsat:g2wsat",
        "The best promising variable, else Novelty++ (Li, Huang 2005)",
        _NOISE,
        _OLDEST,
    ),
    _row(
        "g2wsat+p",
        "g2wsat:g2wsat_p",
        "The oldest promising variable, else Novelty+p (Li, Wei, Zhang 2007)",
        _NOISE,
        _WALK,
    ),
    _row(
        "adaptg2wsat",
        "g2wsat:adaptive_g2wsat",
        "The oldest promising variable, else adaptive Novelty+ (Li, Wei, Zhang 2007)",
        *_adaptive(0.2, 0.1),
    ),
    _row(
        "adaptg2wsat+p",
        "g2wsat:adaptive_g2wsat_p",
        "g2wsat+p with adaptive noise (Li, Wei, Zhang 2007)",
        *_adaptive(0.2, 0.1),
    ),
    _row(
        "gnovelty+",
        "gnovelty:gnovelty_plus",
        "Promising variables and adaptive Novelty, on weighted clauses (Pham et al. 2008)",
        _WALK,
        chance("sp", None, "Probability of smoothing").by_default("0.4 for k <= 3, else 1"),
        *_adaptive(1 / 6, 0.2),
    ),
    _row(
        "sparrow",
        "sparrow:sparrow",
        "Promising variables, else a draw by score and age (Balint, Fröhlich 2010)",
        *_sparrow(None, None, None),
    ),
    _row(
        "eagle",
        "sparrow:sparrow",
        "Sparrow, tuned for 3-SAT (Gableske, Heule 2011)",
        *_sparrow(4.0, 26_500.0, 0.347),
    ),
    _row(
        "eagleup",
        "eagleup:eagleup",
        "Eagle with iterative unit propagation in dead ends (Gableske, Heule 2011)",
        *_sparrow(4.0, 26_500.0, 0.347),
        real("omega", 2.0, 0, 1000, "Centre of the cool-down period, in flips per variable"),
        real("gamma", 1500.0, 0, 1e9, "Width of its Cauchy distribution, in flips"),
    ),
    _row(
        "saps",
        "saps:saps",
        "Descent that scales the weights of false clauses (Hutter, Tompkins, Hoos 2002)",
        *_SAPS,
        couples=True,
        weighted=True,
    ),
    _row(
        "rsaps",
        "saps:rsaps",
        "SAPS whose smoothing probability adapts (the same paper)",
        *_SAPS,
        couples=True,
    ),
    _row(
        "paws",
        "paws:paws",
        "Descent that adds to the weights of false clauses (Thornton et al. 2004)",
        _FLAT,
        count("period", 10, 0, "Weights fall after every period + 1 rises"),
        couples=True,
    ),
    _row(
        "ddfw",
        "transfer:ddfw",
        "Descent in which false clauses take weight from neighbours (Ishtaiwi et al. 2005)",
        count("weight", 8, 1, "Of every clause at the start", 1e6),
        _FLAT,
        chance("randomness", 0.01, "Probability of a random donor"),
        couples=True,
        step_work=4,
    ),
    _row(
        "tassat",
        "transfer:tassat",
        "DDFW with proportional transfers and no sideways moves (Chowdhury, Codel, Heule 2024)",
        chance("randomness", 0.1, "Probability of a random donor"),
        chance("initpct", 1.0, "Portion that a donor with the initial weight gives"),
        chance("currpct", 0.075, "Portion of its own weight that any other donor gives"),
        chance("basepct", 0.175, "Portion of the initial weight that it gives as well"),
        couples=True,
        propagates=True,
        step_work=4,
    ),
    _row(
        "ccanr",
        "ccanr:ccanr",
        "Descent that flips a variable back only after a neighbour has changed (Cai, Luo, Su 2015)",
        count("threshold", 50, 1, "Mean weight at which the weights are smoothed", 1e6),
        real("kept", 0.3, 0, 0.99, "Portion of its weight that a clause then keeps"),
        word(
            "aspiration", "no", ("no", "yes"), "Whether a score above the mean weight may go back"
        ),
        word("escape", "makes", ("makes", "oldest"), "The variable to flip at a local minimum"),
    ),
    _row(
        "rots",
        "tabu:rots",
        "Robust tabu search (Taillard 1991)",
        _TENURE,
        weighted=True,
        scans=True,
        flips_any=True,
    ),
    _row(
        "irots",
        "tabu:irots",
        "RoTS with phases of perturbation (Smyth, Hoos, Stützle 2003)",
        count("tenure", None, 0, "Of the search phases", 1e9).by_default("n/10 + 4"),
        chance("worse", 0.1, "Probability of going on from the worse assignment"),
        weighted=True,
        scans=True,
        flips_any=True,
    ),
    _row(
        "samd",
        "tabu:samd",
        "Steepest ascent, mildest descent (Hansen, Jaumard 1990)",
        _TENURE,
        weighted=True,
        scans=True,
        flips_any=True,
    ),
    _row(
        "nuwls",
        "nuwls:nuwls",
        "Clause weighting that treats hard and soft clauses apart, for MaxSAT (Chu, Cai, Luo 2023)",
        _PATIENCE,
        weighted=True,
    ),
    _row(
        "spb",
        "spb:spb",
        "NuWLS's step, with soft weights that grow while the cost is no better (Zheng et al. 2024)",
        _PATIENCE,
        chance("r1", None, "Of any improving flip, not the best").by_default(
            "0.079, or 0.036 with weights"
        ),
        chance("r2", None, "Of any variable at a local optimum").by_default(
            "0.087, or 0.48 with weights"
        ),
        weighted=True,
    ),
    Algorithm(
        "swaps",
        "sls.cover.swaps:swaps",
        "For covers: swaps the best pair of variables, with clause weights. Otherwise it is nuwls",
        (
            word(
                "weights",
                "all",
                ("all", "one"),
                "Raise those of all false clauses, or of one when stuck",
            ),
            *COMMON,
        ),
        weighted=True,
        swaps=True,
        step_work=6.0,
    ),
    Algorithm(
        "anneal",
        "sls.anneal.annealing:anneal",
        "Simulated annealing of 32 replicas, merged by crossover. A step visits 32 variables. "
        "Settings that are not given are found by what they gain",
        (
            real(
                "hot", None, 0.001, 100, "First temperature, over the usual soft field"
            ).by_default("tuned during the run"),
            real("cooling", None, 0, 1, "Last temperature over the first").by_default(
                "tuned during the run"
            ),
            real(
                "penalty", None, 0.1, 1e6, "Of a hard clause, over its cheapest literal"
            ).by_default("tuned during the run"),
            count("sweeps", None, 1, "Of one anneal", 1e7).by_default("tuned during the run"),
            word("lanes", "yes", ("no", "yes"), "With no, the scalar loop anneals one replica"),
            word("crossover", "yes", ("no", "yes"), "With no, a replica is taken whole or left"),
            *COMMON,
        ),
        weighted=True,
        anneals=True,
        step_work=2.0,
    ),
    Algorithm(
        "nupbo",
        "sls.linear.nupbo:nupbo",
        "Searches sums as they are, with a weight for each (after Chu, Cai, Luo, Lei, Peng 2023)",
        (
            word("prices", "yes", ("no", "yes"), "Whether rough prices of the rows guide it"),
            *COMMON,
        ),
        weighted=True,
        reads_sums=True,
        step_work=3.0,
    ),
]
ALGORITHMS = {algorithm.name: algorithm for algorithm in _TABLE}


def parse_algorithms(text: str) -> tuple[AlgorithmChoice, ...]:
    return parse_choices(text, ALGORITHMS, "algorithm")


def can_couple(algorithm: AlgorithmChoice) -> bool:
    """Tell whether it can have ghosts. Balint's variants of probSAT cannot, nor can rounds."""
    is_variant = any(
        algorithm.given.get(each.name, each.default) != each.default for each in _BALINT
    )
    return algorithm.entry.couples and not is_variant and not algorithm.given.get("round")
