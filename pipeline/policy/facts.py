"""What the policy may ask about the formula and the run.

Nothing is computed before a rule asks. A cached fact is as it was then; the others are current.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from combine.heavy import heavy_weight
from formula.features import Features, features_of, has_many_short_clauses
from formula.formula import HARD
from formula.index import index_of
from formula.propagation import has_units
from formula.simplify.simplifier import rehearse
from partition.locality import scattering
from partition.methods.crowding import crowding
from partition.structure import has_structure
from pipeline.engine.state import State
from sls.cover.shape import cover_of
from sls.searcher import request_kernels
from sls.table import ALGORITHMS, AlgorithmChoice
from sls_runtime.memory import has_memory

_SIMPLIFIED_COPIES = 2  # of the index, for the simplified formula and for making it
_BYTES_PER_ENCODED_CLAUSE = 400


class Facts:
    def __init__(self, state: State, names_algorithms: bool, allows_solvers: bool) -> None:
        self._state, budget, formula = state, state.budget, state.view.remaining
        self.is_maxsat = state.view.is_maxsat
        self.is_hard_part = state.view.drops_soft  # of a MaxSAT formula
        self.names_algorithms = names_algorithms  # the user has
        self.allows_solvers = allows_solvers  # whether any but our own methods may take part
        self.has_start = state.start.values is not None
        self.has_constraints = state.view.unencoded is not None  # sums or groups, now as clauses
        self.has_metadata = bool(formula.block_sizes)
        self.declared_variables = formula.num_variables
        self.literals = formula.num_literals
        self.threads = budget.threads
        self.can_lend_threads = budget.can_lend
        self.must_repeat = budget.must_repeat
        self.has_step_limit = budget.max_steps is not None
        self.has_gap = bool(state.incumbent.allowed_gap)  # within which the run may end
        self.is_on_cluster = state.executor.is_remote
        # The complete solvers that can do what the run asks, the strongest first.
        self.solvers = state.able_solvers(in_slices=True) if allows_solvers else []

    @property
    def has_sums(self) -> bool:
        return self._state.formula.has_sums

    @property
    def sums(self) -> int:
        return self._state.formula.sums.num_rows

    @property
    def clauses(self) -> int:
        return self._state.formula.num_clauses

    @cached_property
    def encoded_clauses(self) -> int:
        """About how many clauses the sums would become."""
        from formula.encoding.size import estimated_clauses

        return estimated_clauses(self._state.formula.sums)

    @cached_property
    def has_blocks(self) -> bool:
        """A quick guess finds few rows whose removal leaves blocks. One sum is left to `bound`."""
        from combine.subsolvers.diagrams.cuts import has_blocks

        return self.sums > 1 and has_blocks(self._state.view)

    @property
    def can_encode(self) -> bool:
        """There is memory for the encoding, and for a solver on it."""
        return has_memory(_BYTES_PER_ENCODED_CLAUSE * self.encoded_clauses)

    @cached_property
    def is_encoding(self) -> bool:
        """It has many short clauses, which can be told without a kernel."""
        return has_many_short_clauses(self._state.view.remaining)

    @cached_property
    def has_structure(self) -> bool:
        """It does not look random, and did not as it was given."""
        view = self._state.view
        return has_structure(view.formula) and (
            view.original.has_sums or has_structure(view.original)
        )

    @cached_property
    def is_first_run(self) -> bool:
        """The kernels of the first search are missing. Asking has them compiled."""
        return request_kernels(ALGORITHMS["ccanr" if self.is_encoding else "swpsat"]())

    @cached_property
    def has_units(self) -> bool:
        return has_units(index_of(self._state.view.remaining))

    @property
    def has_hard_clauses(self) -> bool:
        weights = self._state.view.remaining.weights
        return weights is not None and bool((weights == HARD).any())

    @property
    def has_heavy_clauses(self) -> bool:
        """Some soft clauses are far heavier than all the others."""
        return heavy_weight(self._state.view) is not None

    @cached_property
    def is_cover(self) -> bool:
        """Its soft clauses are units, and its hard clauses have each variable with one sign."""
        return cover_of(index_of(self._state.formula)) is not None

    @cached_property
    def hard_length(self) -> float:
        """The mean length of the hard clauses."""
        formula = self._state.view.weighted
        lengths = formula.lengths[formula.weights == HARD]
        return float(lengths.mean()) if len(lengths) else 0.0

    @cached_property
    def shape(self) -> Features:
        return features_of(index_of(self._state.formula))

    @cached_property
    def blocks_seen(self) -> float:
        """About how many loosely joined blocks random walks seem to stay in."""
        state = self._state
        return crowding(index_of(state.formula), np.random.default_rng(state.budget.seed))

    @cached_property
    def scattering(self) -> float:
        """The share of the clauses that have nothing to do with the next one."""
        return scattering(self._state.view.remaining)

    @property
    def cut_share(self) -> float | None:
        """Of the clauses, or None without a partition."""
        if (partition := self._state.blocks.partition) is None:
            return None
        return partition.cut_share if partition.count > 1 else 1.0

    @property
    def false_clauses(self) -> int | None:
        """Under the best assignment, if there is one."""
        best = self._state.incumbent.best
        return best.violations if best else None

    @property
    def broken_clauses(self) -> int:
        """Under the best assignment, soft ones included."""
        best = self._state.incumbent.best
        return len(best.false) if best else 0

    @property
    def has_model(self) -> bool:
        return self._state.has_model

    @property
    def steps_left(self) -> float:
        return self._state.budget.steps_left

    @property
    def simplify_is_compiled(self) -> bool:
        """Asking has it compiled."""
        return not rehearse()

    def has_memory_for(self, algorithms: Sequence[AlgorithmChoice]) -> bool:
        """Tell whether these can share the time on the formula and on a simplified one."""
        state = self._state
        needed = state.bytes_to_search(algorithms, self.threads + len(algorithms))
        return has_memory(needed + _SIMPLIFIED_COPIES * state.bytes_to_search((), 0))
