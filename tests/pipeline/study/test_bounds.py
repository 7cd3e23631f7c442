from dataclasses import replace
from decimal import Decimal

from pipeline.bench.journal import Journal, Row
from pipeline.study.family import Family, verdict_on
from tests.pipeline.study.simulated import costs_of

BOUNDS = {"blocks": "9.9", "one block": "4.9", "random blocks": "12.4"}


def bounded(name, bounds=BOUNDS):
    rows = [
        Row(name, "", f"bound, {solver}", seed, 1, "TIMEOUT", 1, 1, lower_bound=Decimal(bound))
        for solver, bound in bounds.items()
        for seed in range(3)
    ]
    return replace(costs_of(name, 20, 20, decimals=1), bounds=rows)


def test_a_higher_bound_is_called_higher():
    alone, pooled = verdict_on(bounded("a")), Family([bounded("a"), bounded("b")]).verdict
    assert "5.00 higher than with one block" in alone.answer
    assert "2.50 lower than with random blocks" in alone.answer
    assert "100.00% higher than with one block" in pooled.answer
    assert "20.00% lower than with random blocks" in pooled.answer


def test_equal_and_negative_bounds():
    assert (
        "the same as with one block" in verdict_on(bounded("a", dict.fromkeys(BOUNDS, "7"))).answer
    )
    negative = verdict_on(bounded("a", BOUNDS | {"blocks": "-1.5", "one block": "-7"}))
    assert "5.50 higher than with one block" in negative.answer


def test_a_stored_bound_stays_exact(tmp_path):
    (path := tmp_path / "runs.jsonl").touch()
    Journal(path).add(row := bounded("a").bounds[0])
    assert Journal(path).rows[""] == row
