"""The solvers that show what the stage `decompose` gains on a formula with sums."""

from collections.abc import Sequence

from pipeline.bench.journal import Row
from pipeline.bench.solvers import Contender
from pipeline.study.measures import RANDOM_BLOCKS, Control
from pipeline.study.subject import options_for

DECOMPOSE, NO_BLOCKS = "decompose", "no blocks"
CONTROLS = [
    Control("The partition", DECOMPOSE, NO_BLOCKS),
    Control("The structure of the blocks", DECOMPOSE, RANDOM_BLOCKS),
]
METHOD = (
    "decompose solves each block as a decision diagram, with prices on the rows of the cut, and "
    "hands on to the portfolio. Its controls price every row, or deal the variables at random."
)
_BLOCKS = {DECOMPOSE: "", NO_BLOCKS: ":blocks=none", RANDOM_BLOCKS: ":blocks=random"}


def solvers(threads: int, algorithm: str | None) -> list[Contender]:
    return [
        Contender(name, threads, options_for(f"decompose{blocks},portfolio", algorithm))
        for name, blocks in _BLOCKS.items()
    ]


def blocks_in(rows: Sequence[Row]) -> str:
    """Name the blocks that the stage found."""
    count = max((row.blocks or 0 for row in rows if row.solver == DECOMPOSE), default=0)
    return f"{count} blocks" if count else "the whole formula, since it found no useful blocks"
