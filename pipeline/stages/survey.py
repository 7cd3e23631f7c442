"""The `survey` stage."""

from dataclasses import replace

import numpy as np

from combine.crew.start import Start
from combine.whole.portfolio import Portfolio
from formula.assume import keeping
from formula.index import index_of
from formula.values import UNSET, Values
from pipeline.engine.stage import StageReport
from pipeline.engine.state import State
from sls.surveys.decimation import Decimation, guess


def survey(state: State, fraction: float, tolerance: float, sweeps: int) -> StageReport:
    allowance, rule = state.allowance(), Decimation(fraction, tolerance, sweeps)
    random = np.random.default_rng(allowance.seed())
    guessed = guess(index_of(state.formula), rule, random, lambda: allowance.interrupted)
    count = int(np.count_nonzero(guessed.values != UNSET))
    if count:
        _search_remainder(state, guessed.values, allowance.deadline)
    is_released = count > 0 and not state.is_settled
    if state.stage.is_last and not (state.is_settled or allowance.interrupted):
        _search(state, allowance.deadline, is_tentative=False)
    return {
        "guessed_variables": count,
        "sweeps": guessed.sweeps,
        "ended_by": guessed.ended,
        "released": is_released,
    }


def _search_remainder(state: State, guessed: Values, deadline: float | None) -> None:
    """Search with the guesses fixed, then release them and keep the best as the start."""
    with_guesses, given = keeping(guessed), state.start.values
    state.start = Start(guessed if given is None else with_guesses(given))
    with state.guessing(guessed):
        _search(state, deadline, is_tentative=True)
        assert state.start.values is not None
        state.offer(state.start.values)
    state.start = replace(state.start, values=with_guesses(state.start.values))


def _search(state: State, deadline: float | None, is_tentative: bool) -> None:
    algorithms = state.algorithms("probsat")
    crew = state.new_crew(algorithms, always_stalls=is_tentative)
    crew.deadline = deadline
    state.start = Portfolio(crew, state.formula, algorithms, state.start).run()
