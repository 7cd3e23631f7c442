import csv
import random
from decimal import Decimal

import pipeline


def assignment(machines=4, jobs=16):
    """Each job goes to one machine, for a profit. Machines pay for each unit of overtime."""
    draw = random.Random(1)
    by_machine = [range(1 + m * jobs, 1 + (m + 1) * jobs) for m in range(machines)]
    loads = [{v: draw.randint(2, 9) for v in own} for own in by_machine]
    formula = pipeline.Formula.from_clauses([]).with_sums(zip(*by_machine, strict=True), exactly=1)
    formula = formula.with_sums(loads, at_most=24).with_sums(
        loads, at_most=9, weights=0.5, per_unit=True
    )
    return formula.with_objective({v: -draw.randint(9, 30) for own in by_machine for v in own})


def rows_in(folder):
    with (folder / "results.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_formula_in_memory_is_studied_as_it_was_stated(tmp_path):
    formula, seen = assignment(), []

    def mine(given, **limits):
        seen.append(given)
        return pipeline.solve(given, stages="portfolio", **limits)

    verdict = pipeline.run_study(formula, tmp_path, budget=3, threads=1, methods={"mine": mine})
    assert seen and all(each is formula for each in seen) and ".opb" in verdict.command
    costs = [Decimal(row["cost"]) for row in rows_in(tmp_path) if row["cost"]]
    assert costs and all(-30 * 16 <= cost < 0 for cost in costs)
    blocks = {(row["solver"], row["blocks"]) for row in rows_in(tmp_path)}
    assert ("decompose", "4") in blocks and ("no blocks", "4") not in blocks
    titles = [reason.partition(":")[0] for reason in verdict.reasons]
    assert titles == ["The partition", "The structure of the blocks", "All of it", "Your method"]


def test_sums_without_an_objective_get_decompose_beside_the_other_schemes(tmp_path):
    formula = pipeline.Formula.from_clauses([]).with_sums([[1, 2, 3], [4, 5, 6], [1, 4]], exactly=1)
    pipeline.run_study(formula, tmp_path, budget=1, threads=1)
    solvers = {row["solver"] for row in rows_in(tmp_path)}
    assert {"feininit", "coupled", "decompose", "no blocks", "random blocks"} <= solvers
