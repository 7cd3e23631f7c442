"""How often a subsolver's assignments are merged into the candidate of a MaxSAT stage."""

from dataclasses import dataclass

from combine.incumbent import Incumbent
from combine.pool.subsolver import Outcome
from sls_runtime.jit.kernel import NotCompiledError

_WORK_PER_LITERAL = 0.15  # what it costs to cross two whole assignments
# Between two crossings a subsolver works this many times as long as one takes. The spacing
# doubles from the least to the most while its crossings gain nothing.
_LEAST_SPACING, _MOST_SPACING = 8, 64


@dataclass
class MergePace:
    """Each entry of a lineup has one. It is used only under the workers' lock."""

    spacing: int = _LEAST_SPACING
    credit: float = 0.0  # the subsolver's work since its last crossing

    def merge(self, incumbent: Incumbent, outcome: Outcome, splits: bool) -> None:
        """Merge a block or a better assignment at once, and a worse one only when it is due."""
        known, found, block = incumbent.candidate, outcome.found, outcome.block
        assert known and found
        view = known.view
        self.credit += outcome.work
        is_due = self.credit >= self.spacing * _WORK_PER_LITERAL * view.formula.num_literals
        if block is not None and found.view is not view:  # it was cut from the encoding
            whole = known.values_in(found.view)
            whole[block] = found.values
            incumbent.merge(
                found._replace(values=whole).values_in(view), found.finder, None, splits
            )
        elif block is not None:
            incumbent.merge(found.values, found.finder, block, splits)
        elif is_due or found.whole_cost < known.whole_cost:
            try:
                incumbent.merge(found.values_in(view), found.finder, splits=splits)
            except NotCompiledError:  # the run is ending, and a better assignment must count
                incumbent.offer(found.view, found.values, found.finder)
                raise
        else:
            return
        if outcome.passing is not None and is_due:
            passing = found._replace(values=outcome.passing).values_in(view)
            incumbent.merge(passing, found.finder, splits=splits)
        assert incumbent.candidate
        has_gained = incumbent.candidate.cost < known.cost
        self.spacing = _LEAST_SPACING if has_gained else min(2 * self.spacing, _MOST_SPACING)
        self.credit = 0
