"""Short local searches on *cores*: the variables of least reduced cost, while the rest are held.

The idea is that of Caprara, Fischetti and Toth (1999). No size suits all formulas, so each search
draws its own core.
"""

import math

import numpy as np

from combine.subsolvers.bound.sums.diving import usual_side
from combine.subsolvers.bound.sums.program import LinearProgram
from combine.subsolvers.search import step_work
from formula.linear.convert import formula_of_rows
from formula.linear.fixing import with_fixed
from formula.linear.rows import Rows, owners, reach
from formula.values import UNSET, Values
from formula.weights import HARD
from sls.compact import searcher_on
from sls.table import ALGORITHMS
from sls_runtime.arrays import Flags, Floats, Ints

_MOST_COST = 2.0**55  # of the priced rows, so that a search can count them
_FINEST_SCALE = 1024
_WHOLE = 0.01  # a value that is this near to 0 or 1 agrees with it
_SETUP_WORK, _SETUP_WORK_PER_ENTRY, _SETUP_WORK_PER_CORE_ENTRY = 30_000, 0.4, 5
# The rest were measured on set partitioning, line planning, knapsacks and assignments.
_SIZES = (1, 2, 4)  # variables of a core, for each row with a price
_LEAST_ROWS = 30  # that are counted
_MOST_ROWS = 20_000  # with a price. With more, a search would be over before it got anywhere.
_NOISE = 0.5  # on the logarithms of the reduced costs
_UNPRICED_SHARE = 0.25  # of the searches
_WORK, _WORK_PER_ENTRY = 500_000, 2000  # of a search, whichever is less


def with_reduced_costs(rows: Rows, prices: Floats) -> Rows:
    """Return rows with the same models, at the same costs but for a scale, a shift and rounding.

    A variable costs its reduced cost, and a row its price for each unit that it has to spare. So
    a search sees what a flip is worth to the rows before it has repaired them.
    """
    is_linear = rows.is_per_unit | ((rows.under <= 0) & (rows.over <= 0))
    has_one_target = (rows.lows == rows.highs) | (rows.under == 0) | (rows.over == 0)
    is_priced = is_linear & has_one_target & (prices != 0)
    prices = np.where(is_priced, prices, 0)
    paid = np.bincount(rows.variables, prices[owners(rows)] * rows.coefficients, rows.num_variables)
    costs, under, over = rows.costs - paid, rows.under.clip(0) - prices, rows.over.clip(0) + prices
    least, most = reach(rows)
    size = np.abs(costs).sum() + ((np.abs(under) + np.abs(over)) * (most - least)).sum()
    scale = min(_MOST_COST / (1 + size), _FINEST_SCALE)

    def whole(amounts: Floats | Ints) -> Ints:
        return np.rint(scale * amounts).astype(np.int64)

    targets = np.where(rows.under != 0, rows.lows, rows.highs)
    return rows._replace(
        lows=np.where(is_priced, targets, rows.lows),
        highs=np.where(is_priced, targets, rows.highs),
        under=np.where(rows.under == HARD, HARD, whole(under.clip(0))),
        over=np.where(rows.over == HARD, HARD, whole(over.clip(0))),
        is_per_unit=rows.is_per_unit | is_priced,
        costs=whole(costs),
        constant=-int(whole(costs).clip(max=0).sum()),
    )


def has_cores(root: LinearProgram) -> bool:
    return 0 < int(np.count_nonzero(root.prices)) <= _MOST_ROWS


class _Search:
    def __init__(self, rows: Rows, is_in: Flags, start: Values, seed: int) -> None:
        self._is_in, self._start = is_in, start
        core = with_fixed(rows, np.where(is_in, np.int8(UNSET), start))
        formula, algorithm = formula_of_rows(core, has_weights=True), ALGORITHMS["nupbo"]()
        self._searcher = searcher_on(formula, algorithm, np.random.SeedSequence(seed), start, None)
        self._step_work, entries = step_work(algorithm, formula), len(core.variables)
        self.setup_work = _SETUP_WORK + _SETUP_WORK_PER_ENTRY * len(rows.variables)
        self.setup_work += _SETUP_WORK_PER_CORE_ENTRY * entries
        self.steps_left = math.ceil(min(_WORK, _WORK_PER_ENTRY * entries) / self._step_work)

    def advance(self, work: float) -> float:
        asked = min(math.ceil(work / self._step_work), self.steps_left)
        made = self._searcher.advance(asked)
        self.steps_left = self.steps_left - made if made == asked else 0
        return made * self._step_work

    def best(self) -> Values:
        return np.where(self._is_in, self._searcher.best(), self._start)


class CoreSearcher:
    """It keeps what it needs of the program, so another thread may go on with that."""

    def __init__(self, rows: Rows, root: LinearProgram, seed: np.random.SeedSequence) -> None:
        self._rows, self._priced_rows = rows, with_reduced_costs(rows, root.prices)
        self._values, self._is_used, self._usual = (
            root.values.copy(),
            root.is_used,
            usual_side(root),
        )
        self._firmness = np.where(root.is_used, np.abs(root.reduced_costs), np.inf)
        self._priced = max(np.count_nonzero(root.prices), _LEAST_ROWS)
        self._random = np.random.default_rng(seed)
        self._search: _Search | None = None
        self.searches = 0  # that have ended

    @property
    def is_idle(self) -> bool:
        return self._search is None

    def advance(self, work: float) -> tuple[float, Values | None]:
        """Go on for about so much work. Return the work done, and the result if it has ended."""
        assert self._search
        search, work = self._search, self._search.advance(work)
        if search.steps_left:
            return work, None
        self._search, self.searches = None, self.searches + 1
        return work, search.best()

    def begin(self, start: Values, best: Values) -> float:
        """Set up a search on a core in which `best` can be reached, and return the work done."""
        random = self._random
        size = self._priced * random.choice(_SIZES)
        firmness = self._firmness * np.exp(random.normal(0, _NOISE, len(start)))
        is_in: Flags = (np.abs(self._values - start) > _WHOLE) | (start != best)
        is_in[np.lexsort((random.random(len(start)), firmness))[:size]] = True
        # In a row that wants exactly one, nothing can change while the chosen variable is held.
        if (is_unusual := (start != self._usual) & self._is_used).sum() <= size:
            is_in |= is_unusual
        is_plain = self.searches > 0 and random.random() < _UNPRICED_SHARE
        rows = self._rows if is_plain else self._priced_rows
        self._search = _Search(rows, is_in, start, int(random.integers(2**63)))
        return self._search.setup_work
