"""The table of algorithms. Validation, `pipeline list` and the reference all come from it."""

from dataclasses import dataclass
from typing import TypeAlias

from sls.parameters import Choice, Entry, Parameter, parse_choices, real, word

STARTS = ("random", "bias", "bias-random")


@dataclass(frozen=True)
class Algorithm(Entry):
    """`code` names a function (index, walk, **parameters) that returns a `Method`."""

    couples: bool = False  # whether it can search a block that has ghosts


AlgorithmChoice: TypeAlias = Choice[Algorithm]

COMMON = (word("init", None, STARTS, "Start (Li 2.1): random, but bias for swpsat with k > 4"),)

_DISTRIBUTION = (
    word("function", None, ("poly", "exp"), "Of the break count: poly for k <= 3, else exp"),
    real("cb", None, 0.01, 100, "Base or exponent: 2.06, 2.85, 3.7, 5.1, 5.4 for k = 3 to 7"),
    real("eps", 0.9, 0.01, 100, "Offset of the poly function"),
)


def _algorithm(name: str, code: str, help: str, *parameters: Parameter) -> Algorithm:
    return Algorithm(name, f"sls.rules.{code}", help, (*parameters, *COMMON), couples=True)


_TABLE = [
    _algorithm(
        "swpsat",
        "li:swpsat",
        "probSAT that prefers rarely flipped variables which break nothing (Li 2.6)",
        real("alpha", None, 0, 1000, "Tolerance: 1 for k <= 4, else 2"),
        word("anneal", None, ("none", "local", "global"), "None for k <= 4, else local"),
        *_DISTRIBUTION,
    ),
    _algorithm(
        "probsat",
        "probsat:probsat",
        "Flips a variable of a false clause, weighted by its break count (Balint, Schöning 2012)",
        *_DISTRIBUTION,
    ),
]
ALGORITHMS = {algorithm.name: algorithm for algorithm in _TABLE}


def parse_algorithms(text: str) -> tuple[AlgorithmChoice, ...]:
    return parse_choices(text, ALGORITHMS, "algorithm")
