"""Show which part of the stage `bound` earns the bound, on one thread.

    python benchmarks/bound_controls.py SECONDS FILE=BEST_COST...

Each cell is the gap to the best known cost, in per cent. KaHyPar gets ten times as long.
If the first file has sums, the columns show instead what the prices do for the search.
"""

import sys
from pathlib import Path

import pipeline

CONTROLS = {
    "Prices": "width=0:cliques=no",
    "With cliques": "width=0",
    "Random blocks": "blocks=random",
    "One block": "blocks=one",
    "Our blocks": "blocks=grown",
    "KaHyPar's": "blocks=kahypar",
}
ON_SUMS = ("Search alone", "Search with prices", "Their bound")
KAHYPAR_FACTOR = 10


def gap(formula: pipeline.Formula, best: int, settings: str, seconds: float) -> str:
    seconds *= KAHYPAR_FACTOR if "kahypar" in settings else 1
    result = pipeline.solve(
        formula, stages=f"simplify,bound:{settings}", threads=1, timeout=seconds
    )
    for warning in result.warnings:
        print(f"{settings}: {warning}", file=sys.stderr)
    return f"{100 * (1 - int(result.lower_bound or 0) / best):.3g}"


def distance(cost: float, best: int) -> float:
    """Costs may be negative, so it is a share of the larger size."""
    return (cost - best) / max(abs(cost), abs(best), 1)


def distances(formula: pipeline.Formula, best: int, seconds: float) -> list[str]:
    """Return those of `ON_SUMS`."""
    alone, priced = (
        pipeline.solve(
            formula, stages=f"simplify,optimise:methods={each}", threads=1, timeout=seconds
        )
        for each in ("search", "[search,bound]")
    )
    costs = [None if each.status == "UNKNOWN" else each.cost for each in (alone, priced)]
    return [
        "none" if cost is None else f"{100 * distance(float(cost), best):.3g}"
        for cost in (*costs, priced.lower_bound)
    ]


def main(seconds: str, *files: str) -> None:
    for place, (path, best) in enumerate(each.rsplit("=", 1) for each in files):
        formula = pipeline.read(path)
        if not place:
            has_sums = formula.has_sums
            print("| File |", " | ".join(ON_SUMS if has_sums else CONTROLS), "|")
        if has_sums:
            gaps = distances(formula, int(best), float(seconds))
        else:
            gaps = [gap(formula, int(best), each, float(seconds)) for each in CONTROLS.values()]
        print(f"| `{Path(path).name.split('.')[0]}` |", " | ".join(gaps), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
