"""Place few guards on a grid, so that every square has one on it or beside it."""

import itertools

import pipeline

SIDE = 24
squares = {place: n for n, place in enumerate(itertools.product(range(SIDE), repeat=2), 1)}


def around(row: int, column: int) -> list[int]:
    near = [
        (row + down, column + right) for down, right in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))
    ]
    return [squares[place] for place in near if place in squares]


# A hard clause for each square to be watched, and a soft one of weight 1 against each guard.
formula = pipeline.Formula.from_clauses(around(*place) for place in squares)
formula = formula.with_clauses([[-n] for n in squares.values()], weights=[1] * len(squares))
result = pipeline.solve(formula, max_flips=500_000)

guards = {literal for literal in result.model if literal > 0}
for row in range(SIDE):
    print(" ".join("G" if squares[row, column] in guards else "." for column in range(SIDE)))
print(f"{result.cost} guards; at least {result.lower_bound} are needed")
