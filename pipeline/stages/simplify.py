"""The `simplify` stage."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from formula.assume import keeping, plain_contradiction
from formula.features import features_of
from formula.index import index_of
from formula.simplify.simplifier import RefutedError, Simplifier
from formula.values import UNSET
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from pipeline.stages.table import SIMPLIFYING_STEPS
from sls_runtime.arrays import Ints

_SHARE_OF_TIME = 0.3
_GROWTH = 64


def _known_blocks(state: State) -> Ints | None:
    if state.blocks.partition:
        return state.blocks.partition.block_of
    if state.blocks.given is None and (sizes := state.formula.block_sizes):
        return np.repeat(np.arange(len(sizes)), sizes)
    return state.blocks.given


def _steps(state: State, given: tuple[str, ...] | None) -> tuple[str, ...]:
    if state.view.is_maxsat:  # the steps keep satisfiability, but not the soft clauses' cost
        return ()
    if given is None and features_of(index_of(state.view.remaining)).is_random_like:
        # Long resolvents would make the algorithms take the settings of another k.
        return tuple(step for step in SIMPLIFYING_STEPS if step != "eliminate")
    return given or SIMPLIFYING_STEPS


def simplify(state: State, steps: tuple[str, ...] | None, growth: int | None) -> StageReport:
    budget = state.budget
    deadline = budget.halt.after_share(_SHARE_OF_TIME) if budget.clock_decides else None

    def must_stop() -> bool:
        return budget.halt.requested or (deadline is not None and time.monotonic() > deadline)

    if state.formula.has_sums:
        return _with_sums(state)
    if state.view.is_maxsat and steps != ("units",):
        return _keeping_the_optimum(state, must_stop)
    blocks = _known_blocks(state) if state.stage.blocks_matter else None
    lemmas = state.proof.lemmas if state.proof else None
    simplifier = Simplifier(state.view.remaining, blocks, state.start.values, lemmas)
    try:
        # To give a growth is to ask for elimination, also on a formula that looks random.
        steps = steps or (None if growth is None else SIMPLIFYING_STEPS)
        simplifier.run(_steps(state, steps), _GROWTH if growth is None else growth, must_stop)
    except RefutedError as proof:
        state.refute(str(proof))
        return {}
    state.work_on(state.view.simplified(simplifier.formula, simplifier.reconstructions))
    state.start = replace(state.start, values=simplifier.start)
    clauses = index_of(state.view.remaining).num_clauses
    if not clauses:
        state.offer(state.start.values)
    kinds = ("fixed", "equivalent", "eliminated")
    counts = {f"{kind}_variables": simplifier.removed[kind] for kind in kinds}
    return counts | {"clauses_left": clauses}


def _with_sums(state: State) -> StageReport:
    from formula.linear.convert import rows_of, view_of_rows
    from formula.linear.fixing import reduced_rows

    view = state.view
    if (reduction := reduced_rows(rows_of(view.formula))) is None:
        state.refute("propagation over the sums refutes them")
        return {}
    rows, fixed = reduction
    if count := int(np.count_nonzero(fixed != UNSET)):
        rows = rows._replace(constant=rows.constant + view.whole_cost(0))
        state.work_on(view_of_rows(view, rows, [keeping(fixed)]))
    left = state.formula.num_clauses + state.formula.num_constraints
    if proof := plain_contradiction(state.view.remaining):
        state.refute(proof)
    elif not left:
        state.offer(state.start.values)
    counts = {"fixed_variables": count, "equivalent_variables": 0, "eliminated_variables": 0}
    return counts | {"clauses_left": left}


def _keeping_the_optimum(state: State, must_stop: Callable[[], bool]) -> StageReport:
    from formula.simplify.optimum import reduced_maxsat

    if (reduction := reduced_maxsat(state.view.remaining, must_stop)) is None:
        state.refute("unit propagation refutes the hard clauses")
        return {}
    best, start = state.incumbent.best, state.start.values
    if start is None and best and state.has_model:
        start = state.view.projected(best.values)
    reconstructions = [keeping(reduction.fixed)]
    state.work_on(state.view.simplified(reduction.formula, reconstructions, reduction.carried_over))
    if start is not None:
        state.start = replace(state.start, values=reduction.carried_over(start))
    if not state.formula.num_clauses:
        state.offer(state.start.values)
    return {
        "fixed_variables": int(np.count_nonzero(reduction.fixed != UNSET)),
        "equivalent_variables": 0,
        "eliminated_variables": 0,
        "clauses_left": state.formula.num_clauses,
        "components": reduction.components,
    }
