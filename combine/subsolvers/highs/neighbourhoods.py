"""Choosing the variables of a 0-1 program to set free, while the rest keep a model's values.

Most programs choose few things of many, so a variable is *chosen* if it has the rarer value. To
free variables at random gains nothing there: the chosen ones that are held leave the others no
room. So some chosen ones are released, together with those that could best take their place. The
duals of the linear relaxation tell which those are.
"""

import numpy as np

from formula.linear.rows import (
    Columns,
    Rows,
    activities,
    added_up,
    columns_of,
    owners,
    some_entries,
)
from formula.linear.tidying import tidied
from formula.values import Values
from formula.weights import HARD
from sls_runtime.arrays import Flags, Floats, Ints

_NOISE = 0.5  # the deviation of the logarithm of a reduced cost, so that neighbourhoods differ
_WALKED_PER_CHOSEN = 4  # Walks go over the chosen variables and this many times as many cheap ones.
_MOST_WALK_ROUNDS = 200
_STRANGER_RANKS = 4  # A candidate that shares no row with a released one ranks this much later.


def held(rows: Rows, values: Values, block: Ints) -> Rows:
    """Return the rows of the ascending block's variables, numbered anew."""
    is_free = np.zeros(rows.num_variables, bool)
    is_free[block] = True
    kept = np.where(is_free, 0, values)
    shifts = activities(rows, kept)
    rest = some_entries(rows, is_free[rows.variables])
    return tidied(
        rest._replace(
            variables=(np.cumsum(is_free, dtype=np.int32) - 1)[rest.variables],
            lows=rows.lows - shifts,
            highs=rows.highs - shifts,
            costs=rows.costs[block],
            constant=rows.constant + int(rows.costs @ kept),
            num_variables=len(block),
        )
    )


class Chooser:
    """Each way returns about `size` variables. The duals are 0 until they are set."""

    def __init__(self, rows: Rows, random: np.random.Generator) -> None:
        self._rows, self._random, self._owners = rows, random, owners(rows)
        is_used = np.bincount(rows.variables, minlength=rows.num_variables) > 0
        self.variables = np.flatnonzero(is_used | (rows.costs != 0))
        self._whole = rows, columns_of(rows)
        self.duals: Floats = np.zeros(rows.num_rows)

    def local(self, values: Values, size: int) -> Ints:
        """Return variables that lie close together."""
        return self._walked(*self._whole, np.ones(len(values), bool), size)

    def at_random(self, values: Values, size: int) -> Ints:
        return self._random.permutation(self.variables)[:size]

    def of_blocks(self, block_of: Ints, values: Values, size: int) -> Ints:
        """Return whole blocks of a partition, but at least one."""
        places = self._random.permutation(int(block_of.max()) + 1)[block_of[self.variables]]
        return self.variables.compress(places <= np.partition(places, size - 1)[size - 1])

    def cheapest(self, values: Values, size: int) -> Ints:
        """Return those whose flip costs the relaxation least."""
        return self._ranked(self.variables, self._flip_costs(values, self.duals))[:size]

    def replacing(self, share: float, values: Values, size: int) -> Ints:
        """Release nearby chosen variables, as this share of the size, and add their rivals."""
        is_chosen = values == (2 * values[self.variables].sum() <= len(self.variables))
        chosen = self.variables[is_chosen[self.variables]]
        count = min(max(int(share * size), 2), len(chosen))
        if count < len(chosen):
            is_walked = is_chosen.copy()
            is_walked[self.cheapest(values, _WALKED_PER_CHOSEN * len(chosen))] = True
            rows = some_entries(self._rows, is_walked[self._rows.variables])
            released = self._walked(rows, columns_of(rows), is_chosen, count)
        else:
            released = chosen
        return np.append(released, self._rivals(values, is_chosen, released)[: size - count])

    def _rivals(self, values: Values, is_chosen: Flags, released: Ints) -> Ints:
        """Return the other variables that the held ones leave room for, the best first."""
        rows, owner = self._rows, self._owners
        is_held = is_chosen.copy()
        is_held[released] = False
        # How each entry changes its row if its variable flips.
        changes = rows.coefficients * np.where(is_held, 0, 1 - 2 * values)[rows.variables]
        is_released = (is_chosen & ~is_held)[rows.variables]
        reached = activities(rows, values)
        least = reached + added_up(rows, np.minimum(changes, 0))
        most = reached + added_up(rows, np.maximum(changes, 0))
        room_up = np.where(rows.over == HARD, rows.highs - least, most - least)
        room_down = np.where(rows.under == HARD, most - rows.lows, most - least)
        is_out = is_chosen.copy()
        is_out[rows.variables[(changes > room_up[owner]) | (-changes > room_down[owner])]] = True
        # A row that the held variables already meet pays no rival for its help.
        is_met = np.where(self.duals > 0, least >= rows.lows, most <= rows.highs)
        costs = self._flip_costs(values, np.where(is_met, 0, self.duals))
        rivals = self._ranked(self.variables[~is_out[self.variables]], costs)
        is_touched, is_near = np.zeros(rows.num_rows, bool), np.zeros(len(values), bool)
        is_touched[owner[is_released]] = True
        is_near[rows.variables[is_touched[owner]]] = True
        ranks = np.arange(len(rivals)) * np.where(is_near[rivals], 1, _STRANGER_RANKS)
        return rivals[np.argsort(ranks, kind="stable")]

    def _flip_costs(self, values: Values, duals: Floats) -> Floats:
        rows = self._rows
        paid = np.bincount(rows.variables, rows.coefficients * duals[self._owners], len(values))
        costs: Floats = (rows.costs - paid) * (1 - 2 * values)
        return costs

    def _ranked(self, variables: Ints, costs: Floats) -> Ints:
        noise = self._random.lognormal(0, _NOISE, len(variables))
        return variables[np.argsort((costs[variables] + 1e-6) * noise)]

    def _walked(self, rows: Rows, columns: Columns, is_wanted: Flags, count: int) -> Ints:
        """Return the first wanted variables that random walks from one of them come to.

        A step takes the shorter of two rows, since a long one such as a budget leads anywhere.
        """
        random, lengths, degrees = self._random, np.diff(rows.starts), np.diff(columns.starts)
        is_seen = np.zeros(rows.num_variables, bool)
        seeds = np.flatnonzero(is_wanted & (degrees > 0))
        seen = fresh = seeds[:0]
        for _ in range(_MOST_WALK_ROUNDS if len(seeds) else 0):
            if not len(fresh):  # at the start, and where a component is used up
                seed = random.choice(seeds, 1)
                seen = np.append(seen, seed[~is_seen[seed]])
                is_seen[seed] = True
            walkers = np.repeat(seen, 2)
            places = columns.starts[walkers] + random.integers(
                degrees[walkers], size=(2, len(walkers))
            )
            one, other = columns.rows[places]
            row = np.where(lengths[one] <= lengths[other], one, other)
            ends = rows.variables[rows.starts[row] + random.integers(lengths[row])]
            fresh = random.permutation(np.unique(ends[~is_seen[ends]]))
            is_seen[fresh] = True
            seen = np.append(seen, fresh)
            if np.count_nonzero(is_wanted[seen]) >= count:
                break
        return seen[is_wanted[seen]][:count]
