"""Count the ways to place eight queens, and list where the first can stand, as with PySAT."""

import itertools

from pipeline import Solver

SIDE = 8
squares = {place: n for n, place in enumerate(itertools.product(range(SIDE), repeat=2), 1)}
rows = [[squares[row, column] for column in range(SIDE)] for row in range(SIDE)]
attacks = [
    [-squares[a, b], -squares[c, d]]
    for (a, b), (c, d) in itertools.combinations(squares, 2)
    if a == c or b == d or abs(a - c) == abs(b - d)
]

with Solver(bootstrap_with=rows + attacks) as solver:
    print(sum(1 for _ in solver.enum_models()), "solutions")

with Solver(bootstrap_with=rows + attacks) as solver:
    corner = [squares[SIDE - 1, SIDE - 1]]
    firsts = sorted(max(model) for model in solver.enum_models(corner, projection=rows[0]))
    print("with a queen in the last corner, the first row's stands in one of the columns", firsts)
