"""The kernel that solves a linear program roughly, in floating point. No claim rests on it.

The method is that of `../prices.py`, with coefficients and two sides. Most variables soon rest at
0 or 1, so it iterates only over a *working set*. That makes an iteration cheaper, and it lets the
prices take longer steps. After each batch of iterations, a *review* looks at all variables.
"""

import math
from typing import NamedTuple

import numpy as np

from formula.values import UNSET, Values
from sls_runtime.arrays import Flags, Floats, Ints, Scalars
from sls_runtime.jit.decorators import inlined, kernel, long_loops
from sls_runtime.jit.integers import as_int64

UNLIMITED = 1e30  # as the limit of a hard side's price, which grows if the rows cannot all hold
_SAFETY = 0.99  # the method converges only below the largest step
# An epoch ends when the residual is down to the first share, or rises below the second (Lu and
# Yang 2024).
_FALLEN, _STALLED = 0.2, 0.8
# The rest were measured on crew scheduling, line planning, assignments and rosters.
_EPOCH_SHARE = 0.2  # of all iterations so far, after which an epoch ends in any case
_LEAST_BATCH, _MOST_BATCH = 16, 100  # iterations
_BATCH_PER_REVIEW = 2  # in work
_MOST_RATIO = 100.0  # of the squared distances that change the balance at one restart
_LEAST_MARGIN = 0.2
_MARGIN_DECAY = 0.7  # at each restart
_SETBACK = 2  # times the error at the anchor, which the variables outside the set may add
_WORK_PER_ENTRY, _WORK_PER_VARIABLE, _WORK_PER_ROW = 0.015, 0.05, 0.02
_PASSES_PER_REVIEW = 3

STATE = np.dtype(
    [
        ("size", np.int64),  # of the working set
        ("iterations", np.int64),
        ("in_epoch", np.int64),  # iterations since the last restart
        ("balance", np.float64),  # of the prices' steps against the values'
        # A variable stays in the set if its reduced cost is within so many times its last drift.
        ("margin", np.float64),
        ("first_residual", np.float64),  # the length of a step, as the epoch began
        ("last_residual", np.float64),
        ("anchor_error", np.float64),
        ("work", np.float64),
        ("iteration_work", np.float64),
        # The last review found these.
        ("bound", np.float64),
        ("error", np.float64),  # how far the bound may be from the optimum, as an estimate
        ("violation", np.float64),  # the worst of a hard side, in its largest coefficients
        ("best_bound", np.float64),
    ]
)


class Matrix(NamedTuple):
    rows: Ints  # int32, variable after variable
    coefficients: Floats  # float32, beside `rows`
    starts: Ints  # int32, by variable
    order: Ints  # int32: the variables that have entries, as they are visited


class Point(NamedTuple):
    """The values by variable, or the prices by row. All are float64."""

    current: Floats  # it may lie outside the limits
    stepped: Floats  # the result of the last plain step, which is within them
    reflected: Floats  # twice that, less where the step began
    anchor: Floats  # the point at the last restart
    steps: Floats


class Program(NamedTuple):
    matrix: Matrix
    values: Point
    prices: Point
    # By variable:
    costs: Floats
    reduced_costs: Floats
    fixed: Values
    is_wanted: Flags  # in the next working set
    is_working: Flags
    working: Ints  # int32: the working set, in the first `size` places
    # By row:
    lows: Floats
    highs: Floats
    floors: Floats  # of the price
    ceilings: Floats
    scales: Floats  # one over the size of its coefficients
    sums: Floats  # of the reflected values
    stepped_sums: Floats
    best_prices: Floats
    state: Scalars


@inlined
def _pass_work(entries: int, variables: int, rows: int) -> float:
    return 1 + _WORK_PER_ENTRY * entries + _WORK_PER_VARIABLE * variables + _WORK_PER_ROW * rows


@inlined
def _review_work(program: Program) -> float:
    matrix = program.matrix
    return _PASSES_PER_REVIEW * _pass_work(len(matrix.rows), len(matrix.order), len(program.sums))


@inlined
def _spread(matrix: Matrix, variable: int, amount: float, sums: Floats) -> None:
    for place in range(matrix.starts[variable], matrix.starts[variable + 1]):
        sums[matrix.rows[place]] += amount * matrix.coefficients[place]


@inlined
def _move_values(program: Program, pull: float) -> None:
    """The rows' sums follow the changes, so only one copy of the matrix is read."""
    matrix, values, prices = program.matrix, program.values, program.prices.current
    for rank in range(program.state[0].size):
        variable = as_int64(program.working[rank])
        reduced_cost = program.costs[variable]
        for place in range(matrix.starts[variable], matrix.starts[variable + 1]):
            reduced_cost -= matrix.coefficients[place] * prices[matrix.rows[place]]
        old, anchor = values.current[variable], values.anchor[variable]
        new = min(max(old - values.steps[variable] * reduced_cost, 0.0), 1.0)
        reflected = 2 * new - old
        if reflected != values.reflected[variable]:
            _spread(matrix, variable, reflected - values.reflected[variable], program.sums)
        values.stepped[variable], values.reflected[variable] = new, reflected
        values.current[variable] = reflected + pull * (anchor - reflected)


@long_loops
def _move_prices(program: Program, pull: float) -> None:
    prices = program.prices
    for row in range(len(program.sums)):
        old, step, total = prices.current[row], prices.steps[row], program.sums[row]
        up = min(max(old + step * (program.lows[row] - total), 0.0), program.ceilings[row])
        down = max(min(old + step * (program.highs[row] - total), 0.0), program.floors[row])
        reflected = 2 * (up + down) - old
        prices.stepped[row], prices.reflected[row] = up + down, reflected
        prices.current[row] = reflected + pull * (prices.anchor[row] - reflected)


@inlined
def _review_variables(program: Program) -> tuple[float, float, float]:
    """Return the cost, the regret (what better values would save), and that outside the set."""
    matrix, values, prices = program.matrix, program.values, program.prices
    cost = regret = outside = 0.0
    for row in range(len(program.sums)):
        program.stepped_sums[row] = 0
    for rank in range(len(matrix.order)):
        variable = as_int64(matrix.order[rank])
        value = values.stepped[variable]
        if value:
            cost += value * program.costs[variable]
            _spread(matrix, variable, value, program.stepped_sums)
        if program.fixed[variable] != UNSET:
            continue
        reduced_cost, drift = program.costs[variable], 0.0
        for place in range(matrix.starts[variable], matrix.starts[variable + 1]):
            row, coefficient = as_int64(matrix.rows[place]), matrix.coefficients[place]
            reduced_cost -= coefficient * prices.stepped[row]
            drift += abs(coefficient * (prices.stepped[row] - prices.anchor[row]))
        program.reduced_costs[variable] = reduced_cost
        loss = reduced_cost * value - min(reduced_cost, 0.0)
        regret += loss
        is_moving = loss > 0 or value != values.anchor[variable]
        is_near = abs(reduced_cost) <= program.state[0].margin * drift
        program.is_wanted[variable] = is_moving or is_near
        outside += loss * (not program.is_working[variable])
    return cost, regret, outside


@inlined
def _review(program: Program) -> float:
    """Find the bound and the error of the stepped point. Return the regret outside the set."""
    state, prices = program.state[0], program.prices.stepped
    cost, regret, outside = _review_variables(program)
    state.bound, state.error, state.violation = cost - regret, regret, 0.0
    for row in range(len(prices)):
        lack = program.lows[row] - program.stepped_sums[row]
        room = program.highs[row] - program.stepped_sums[row]
        earned = prices[row] * (lack if prices[row] > 0 else room)
        state.bound += earned
        limit = program.ceilings[row] if lack > 0 else program.floors[row]
        miss = max(lack, 0.0) + min(room, 0.0)
        if abs(limit) < UNLIMITED:
            state.error += limit * miss - earned
        else:
            state.error += abs(earned)
            state.violation = max(state.violation, abs(miss) * program.scales[row])
    if state.bound > state.best_bound:
        state.best_bound = state.bound
        for row in range(len(prices)):
            program.best_prices[row] = prices[row]
    state.work += _review_work(program)
    return outside


@inlined
def _choose_working_set(program: Program, keeps_old: bool) -> None:
    """The steps are those of Pock and Chambolle (2011), for the variables in the set."""
    matrix, state, row_steps = program.matrix, program.state[0], program.prices.steps
    for row in range(len(row_steps)):
        row_steps[row] = 0
    size = entries = 0
    for rank in range(len(matrix.order)):
        variable = as_int64(matrix.order[rank])
        is_in = program.is_wanted[variable] or (keeps_old and program.is_working[variable])
        program.is_working[variable] = is_in and program.fixed[variable] == UNSET
        if not program.is_working[variable]:
            continue
        program.working[size], weight = variable, 0.0
        for place in range(matrix.starts[variable], matrix.starts[variable + 1]):
            row_steps[matrix.rows[place]] += abs(matrix.coefficients[place])
            weight += abs(matrix.coefficients[place]) * program.scales[matrix.rows[place]]
        program.values.steps[variable] = _SAFETY / (state.balance * weight)
        size, entries = size + 1, entries + matrix.starts[variable + 1] - matrix.starts[variable]
    for row in range(len(row_steps)):
        scale = program.scales[row]
        row_steps[row] = _SAFETY * state.balance * scale / max(row_steps[row], 1 / scale)
    state.size, state.iteration_work = size, _pass_work(entries, size, len(row_steps))


@inlined
def _distances(program: Program, values: Floats, prices: Floats) -> tuple[float, float]:
    """Return the squared distances of the stepped point from these, as the steps weigh them."""
    of_values = of_prices = 0.0
    for rank in range(program.state[0].size):
        variable = program.working[rank]
        change = program.values.stepped[variable] - values[variable]
        of_values += change * change / program.values.steps[variable]
    for row in range(len(prices)):
        change = program.prices.stepped[row] - prices[row]
        of_prices += change * change / program.prices.steps[row]
    return of_values, of_prices


@inlined
def _anchor(point: Point) -> None:
    for line in range(len(point.anchor)):
        point.anchor[line] = point.current[line] = point.reflected[line] = point.stepped[line]


@inlined
def _retreat(point: Point) -> None:
    for line in range(len(point.anchor)):
        point.stepped[line] = point.anchor[line]


@inlined
def _restart(program: Program) -> None:
    _anchor(program.values)
    _anchor(program.prices)
    for row in range(len(program.sums)):
        program.sums[row] = program.stepped_sums[row]
    state = program.state[0]
    state.in_epoch, state.anchor_error = 0, state.error


@inlined
def _end_batch(program: Program, residual: float) -> None:
    state, outside = program.state[0], _review(program)
    if outside > _SETBACK * state.anchor_error:  # the prices have run away, so go back
        _choose_working_set(program, True)
        _retreat(program.values)
        _retreat(program.prices)
        _review(program)
        _restart(program)
        state.margin *= 2
        return
    has_fallen = residual <= _FALLEN * state.first_residual
    has_stalled = state.last_residual < residual <= _STALLED * state.first_residual
    state.last_residual = residual
    is_over = has_fallen or has_stalled or state.in_epoch >= _EPOCH_SHARE * state.iterations
    if is_over:
        of_values, of_prices = _distances(program, program.values.anchor, program.prices.anchor)
        if of_values > 0 or of_prices > 0:
            ratio = min(max(of_prices / (of_values + 1e-300), 1 / _MOST_RATIO), _MOST_RATIO)
            state.balance = min(max(state.balance * math.sqrt(math.sqrt(ratio)), 1e-9), UNLIMITED)
        _restart(program)
        state.margin = max(_MARGIN_DECAY * state.margin, _LEAST_MARGIN)
    if is_over or outside > 0:
        _choose_working_set(program, not is_over)


@kernel
def iterate(program: Program, work: float, error: float, violation: float, is_new: bool) -> bool:
    """Go on until its work has reached `work`, or the point is this good. Tell whether it is.

    It `is_new` at first, and after variables have been fixed.
    """
    state = program.state[0]
    if is_new:
        _review(program)
        _restart(program)
        _choose_working_set(program, True)
    while True:
        count = int(_BATCH_PER_REVIEW * _review_work(program) / state.iteration_work)
        count = min(max(count, _LEAST_BATCH), _MOST_BATCH)
        for _ in range(count):
            pull = 1 / (state.in_epoch + 2)
            _move_values(program, pull)
            _move_prices(program, pull)
            if not state.in_epoch:
                first = _distances(program, program.values.reflected, program.prices.reflected)
                state.first_residual = state.last_residual = math.sqrt(first[0] + first[1])
            state.in_epoch += 1
        state.iterations += count
        state.work += count * state.iteration_work
        last = _distances(program, program.values.reflected, program.prices.reflected)
        _end_batch(program, math.sqrt(last[0] + last[1]))
        if state.error <= error and state.violation <= violation:
            return True
        if state.work >= work:
            return False
