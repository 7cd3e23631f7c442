"""The one owner of a run's best assignment, its lower bound and its refutation."""

import contextlib
import math
import threading
from dataclasses import dataclass, field
from fractions import Fraction
from typing import IO, TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from combine.components import Components
from formula.check import recount
from formula.index import index_of
from formula.simplify.core import core_by_propagation
from formula.values import UNSET, Values, literals_set
from formula.view import Checked, Keeps, View
from formula.weights import HARD_COST
from sls.core.crossover import Crossover
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError
from sls_runtime.halt import HaltedError

if TYPE_CHECKING:
    from sls.core.row_crossover import RowCrossover


class WrongAnswerError(RuntimeError):
    """A solver made a claim that the recount refutes. It is never reported."""


class Candidate(NamedTuple):
    """An assignment to a view that has not been checked against the original formula."""

    view: View
    values: Values
    cost: int  # in `view.formula`, as far as its finder knows
    finder: str | None = None  # an algorithm or a subsolver

    @classmethod
    def counted(cls, view: View, values: Values, finder: str | None) -> "Candidate":
        checked = recount(view.formula, values)
        if not view.has_weights:
            return cls(view, values, checked.violations, finder)
        return cls(view, values, HARD_COST * checked.violations + checked.soft_cost, finder)

    @property
    def whole_cost(self) -> int:
        """Its cost for the original formula, which compares between views."""
        return self.view.whole_cost(self.cost)

    @property
    def is_model(self) -> bool:
        """For MaxSAT, a model satisfies the hard clauses."""
        return self.whole_cost < (HARD_COST if self.view.is_maxsat else 1)

    def values_in(self, view: View) -> Values:
        """Return it as a whole assignment to another view."""
        if view is self.view:
            return self.values
        return view.carried(self.values, self.view).clip(min=UNSET + 1)


class Refutation(NamedTuple):
    reason: str
    core: Ints | None = None  # assumptions that suffice for it, if that is known
    solver_proof: IO[bytes] | None = None


@dataclass
class Incumbent:
    """To check an assignment takes a pass over the original formula, so there are two levels.

    `best` has been checked, and any thread may `offer` to it. `candidate` is the best of the
    running stage. The stage's workers change it under their lock, and it is checked now and then.
    """

    best: Checked | None = None
    candidate: Candidate | None = None
    refutation: Refutation | None = None
    lower_bound: int = 0  # on the cost, for MaxSAT
    allowed_gap: Fraction = Fraction(0)  # as `gap_between` counts. The run ends within it.
    offset: int = 0  # of the original formula. It counts for the gap.
    finder: str | None = None  # of the best or the refutation: an algorithm, subsolver or stage
    _recounted: Candidate | None = None
    _crossover: "tuple[View, bool, Crossover | RowCrossover] | None" = None  # the last one used
    _components: WeakKeyDictionary[View, Components] = field(default_factory=WeakKeyDictionary)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def has_model(self) -> bool:
        return self.best is not None and not self.best.violations

    @property
    def good_enough(self) -> int:
        """The highest cost that ends the run."""
        bound, share = self.lower_bound + self.offset, 1 - self.allowed_gap
        # The gap is a share of the cost if the bound is positive, and otherwise of the bound.
        highest = math.floor(bound / share if bound > 0 else bound * share)
        return min(highest - self.offset, HARD_COST - 1)

    @property
    def is_settled(self) -> bool:
        """Whether the run has its answer."""
        cost = self.best.cost if self.best else None
        return (cost is not None and cost <= self.good_enough) or self.refutation is not None

    def settles(self, view: View) -> bool:
        """Tell whether nothing is left to find on a view. On hard clauses, any model will do."""
        return self.is_settled or (view.drops_soft and self.has_model)

    def offer(
        self, view: View, values: Values | None, finder: str | None, wins_tie: bool = False
    ) -> Checked:
        """Recount an assignment on the original formula, and keep it if it is the best."""
        checked = view.check(values)
        with self._lock:
            if self.best is None or checked.rank < self.best.rank:
                self.best, self.finder = checked, self.finder if self.refutation else finder
            elif wins_tie and checked.rank == self.best.rank:
                self.best = checked
        return checked

    def begin_stage(self) -> None:
        """Forget the candidate. The papers' stages hand on their own best, not the run's."""
        self.candidate = None

    def propose(self, found: Candidate, is_revision: bool = False) -> bool:
        """Keep it as the candidate if it is cheaper, or if it revises an estimate. Tell which."""
        known = self.candidate
        is_kept = is_revision or known is None or found.whole_cost < known.whole_cost
        if is_kept:
            self.candidate = found
        return is_kept

    def merge(
        self, values: Values, finder: str | None, variables: Ints | None = None, splits: bool = True
    ) -> None:
        """Cross the candidate with an assignment to its view, or to some of its `variables`.

        The child is no worse than either. Unless it `splits`, it is one of the two.
        """
        known = self.candidate
        assert known
        if self._crossover is None or self._crossover[:2] != (known.view, splits):
            self._crossover = known.view, splits, _crossover_on(known.view, splits)
        child, cost = self._crossover[2].child(known.values, known.cost, values, variables)
        if known.view.formula.has_sums and not known.is_model:  # its cost may be an estimate
            cost = Candidate.counted(known.view, child, finder).cost
        finder = finder if cost < known.cost else known.finder
        self.candidate = Candidate(known.view, child, cost, finder)

    def recount_candidate(self, stage: str) -> None:
        if (candidate := self.candidate) and candidate is not self._recounted:
            self.offer(candidate.view, candidate.values, candidate.finder or stage)
            self._recounted = candidate

    def confirm(self, found: Candidate | None) -> bool:
        """Recount a candidate at once if it would settle its view, and tell whether it has."""
        enough = self.good_enough
        if found is None or found.whole_cost > (enough if found.view.is_maxsat else 0):
            return False
        checked = self.offer(found.view, found.values, found.finder)
        if checked.violations or (found.view.is_maxsat and checked.rank[1] > enough):
            raise WrongAnswerError(f"{found.finder} claimed a model that is none")
        return True

    def raise_bound(self, view: View, bound: int) -> None:
        """Note that no model of the view costs less in its `formula`."""
        if view.keeps >= Keeps.OPTIMUM:
            with self._lock:
                self.lower_bound = max(self.lower_bound, view.whole_cost(bound))

    def components_of(self, view: View) -> Components:
        """Return the parts of a MaxSAT view, with the best bound of each."""
        if view not in self._components:
            self._components[view] = Components(view.weighted)
        return self._components[view]

    def refute(self, view: View, refutation: Refutation, finder: str | None) -> None:
        if view.keeps < Keeps.SATISFIABILITY:
            return
        if view.drops_soft:
            refutation = refutation._replace(reason=f"of the hard clauses, {refutation.reason}")
        if view.assumed is not None:
            reason = f"under the assumptions, {refutation.reason}"
            refutation = refutation._replace(reason=reason)
            if refutation.core is None:
                core = literals_set(view.assumed)
                # All of them suffice, if the run is ending or the sums cannot be encoded.
                with contextlib.suppress(HaltedError, InputError):
                    core = core_by_propagation(view.as_clauses, view.assumed)
                refutation = refutation._replace(core=core)
        with self._lock:
            if self.refutation is None:
                self.refutation, self.finder = refutation, finder


def _crossover_on(view: View, splits: bool) -> "Crossover | RowCrossover":
    if not view.formula.has_sums:
        return Crossover(index_of(view.formula), splits)
    from formula.linear.convert import rows_in
    from sls.core.row_crossover import RowCrossover

    return RowCrossover(rows_in(view), splits)
