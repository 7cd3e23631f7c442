"""The `reorder` stage."""

from formula.index import index_of
from formula.view import Keeps
from partition.locality import breadth_first, by_least_variable
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State


def reorder(state: State) -> StageReport:
    view = state.view
    if not state.proof:  # a proof must speak of the user's variables
        view = view.renumbered(breadth_first(index_of(view.formula.scopes)))
    formula = by_least_variable(view.remaining.clause_part).with_table(view.remaining.sums)
    state.work_on(view.derived(formula, (), Keeps.MODELS))
    return {}
