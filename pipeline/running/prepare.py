"""From what the user gives to the first state of a run."""

import functools
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from combine.workers.budget import Budget
from combine.workers.start import Start
from formula.assume import plain_contradiction
from formula.constraints.stating import atmosts_of
from formula.formula import Formula, with_stated
from formula.io.assignment import (
    ContradictionError,
    literal_array,
    parse_literals,
    parse_names,
    read_answer,
    values_of,
)
from formula.io.window import ReadProgress
from formula.maxsat import as_maxsat, from_hard_and_soft
from formula.opb.answers import Variables, completed, shown_variables
from formula.values import UNSET, Values
from formula.view import View
from partition.files import checked_labels, from_zero, read_blocks
from pipeline.engine.options import Options
from pipeline.engine.proof import Proof
from pipeline.engine.state import State
from sls_runtime.errors import InputError, UsageError


def load(options: Options, on_progress: ReadProgress | None = None) -> Formula:
    formula = _as_given(options, on_progress)
    for literals in (options.assumptions, options.phases):
        if isinstance(literals, np.ndarray) and not formula.declares_variables:
            formula = formula.widened(int(np.abs(literals).max(initial=0)))
    return with_soft_clauses(formula) if options.maxsat else formula


def with_soft_clauses(formula: Formula) -> Formula:
    """Do what --maxsat asks for."""
    if formula.notation and formula.weights is None:
        raise UsageError(
            "--maxsat makes the clauses of CNF soft, and this is OPB; start each soft constraint "
            "with its weight, as `[1]`"
        )
    return as_maxsat(formula)


def _as_given(options: Options, on_progress: ReadProgress | None) -> Formula:
    """Return the formula of a path, a stream, a PySAT formula or an iterable of clauses."""
    problem: Any = options.problem
    if isinstance(problem, Formula):
        return problem
    if isinstance(problem, str | os.PathLike) or hasattr(problem, "read"):
        from formula.io.reader import read_formula

        return read_formula(problem, format=options.format, on_progress=on_progress)
    if all(hasattr(problem, name) for name in ("hard", "soft", "wght", "nv")):
        formula = from_hard_and_soft(problem.hard, problem.soft, problem.wght, problem.nv)
        return with_stated(formula, atmosts_of(getattr(problem, "atms", ())))
    if hasattr(problem, "clauses") and hasattr(problem, "nv"):
        clauses = problem if getattr(problem, "atmosts", None) else problem.clauses
        return Formula.from_clauses(clauses).widened(problem.nv)
    if not isinstance(problem, Iterable) or isinstance(problem, bytes):
        raise InputError(f"cannot solve {type(problem).__name__}; give a path or a list of clauses")
    return Formula.from_clauses(problem)


def first_state(
    formula: Formula,
    options: Options,
    budget: Budget,
    note: Callable[[str], None],
    warn: Callable[[str], None],
) -> State:
    state = State(_first_view(formula, options, budget), budget, note, warn)
    state.is_verbose, state.incumbent.offset = options.verbose, formula.offset
    warnings = list(formula.warnings)
    if options.partition_file is not None:
        state.blocks.given = read_blocks(options.partition_file, formula.num_variables, warnings)
    if options.labels is not None:
        labels = checked_labels(options.labels, formula.num_variables)
        state.blocks.given = from_zero(labels, "the labels", warnings)
    if options.phases is not None:
        phases = _phases(options.phases, formula, warnings)
        state.start = Start(completed(formula, phases))
    if warnings and options.strict:
        raise InputError(warnings[0])
    for warning in warnings:
        warn(warning)
    if options.assumptions is not None:
        _assume(state, options.assumptions)
    if options.gap is not None:
        if not state.view.is_maxsat:
            raise UsageError(
                "a gap is between costs, so it needs an objective, a WCNF file, or --maxsat"
            )
        state.incumbent.allowed_gap = options.gap
    if options.proof is not None:
        if state.view.is_maxsat:
            raise UsageError("a DRAT proof is of a CNF formula, so there is none for MaxSAT")
        state.proof = Proof(options.proof)
    return state


def _first_view(formula: Formula, options: Options, budget: Budget) -> View:
    plain = View(formula, formula)
    if not formula.has_sums:
        return plain
    if options.proof is not None:
        raise UsageError("a DRAT proof is of a CNF formula, so there is none with sums or groups")
    halt = budget.halt

    @functools.cache
    def encode() -> View:
        from formula.encoding.view import encoded_view

        return encoded_view(plain, halt.check)

    return replace(plain, encode_original=encode)


def look_before_search(state: State) -> None:
    """Settle what needs no flip: a plain contradiction, or a start that is a model."""
    if state.incumbent.refutation is None and (proof := plain_contradiction(state.view.remaining)):
        state.refute(proof)
    if state.incumbent.refutation is None and state.start.values is not None:
        state.offer(state.start.values)


def _phases(phases: Any, formula: Formula, warnings: list[str]) -> Values:
    if not isinstance(phases, str | os.PathLike):
        return values_of(literal_array(phases, "phases"), formula.num_variables, "phases")
    answer = read_answer(phases, shown_variables(formula), formula.notation)
    if not answer.has_values:
        raise InputError(
            f"{answer.name}: there is no assignment in it; give signed literals, `v` lines or a "
            "report of --json"
        )
    warnings += answer.warnings
    return answer.values(formula.num_variables)


def _named_literals(text: str, formula: Formula) -> list[int]:
    try:
        if formula.notation:
            return parse_names(text, "--assume", Variables(formula.notation))
        return parse_literals(text, "--assume")
    except InputError as error:
        raise UsageError(str(error)) from None


def _assume(state: State, assumptions: Iterable[int] | str) -> None:
    if isinstance(assumptions, str):
        assumptions = _named_literals(assumptions, state.view.original)
    literals = literal_array(assumptions, "assumptions")
    if not len(literals):
        return
    try:
        fixed = values_of(literals, shown_variables(state.view.original), "assumptions")
    except ContradictionError:
        variable = np.intersect1d(literals, -literals)[-1]
        state.refute("the assumptions contradict each other", core=np.array([variable, -variable]))
        return
    auxiliary = state.view.original.num_variables - len(fixed)
    state.work_on(state.view.assuming(np.pad(fixed, (0, auxiliary), constant_values=UNSET)))
