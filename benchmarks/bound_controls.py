"""Show which part of the stage `bound` earns the bound, on one thread.

    python benchmarks/bound_controls.py SECONDS FILE=BEST_COST...

Each cell is the gap to the best known cost, in per cent. KaHyPar gets ten times as long.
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
KAHYPAR_FACTOR = 10


def gap(formula: pipeline.Formula, best: int, settings: str, seconds: float) -> str:
    seconds *= KAHYPAR_FACTOR if "kahypar" in settings else 1
    result = pipeline.solve(
        formula, stages=f"simplify,bound:{settings}", threads=1, timeout=seconds
    )
    for warning in result.warnings:
        print(f"{settings}: {warning}", file=sys.stderr)
    return f"{100 * (1 - int(result.lower_bound or 0) / best):.3g}"


def main(seconds: str, *files: str) -> None:
    print("| File |", " | ".join(CONTROLS), "|")
    for path, best in (each.rsplit("=", 1) for each in files):
        formula = pipeline.read(path)
        gaps = [gap(formula, int(best), each, float(seconds)) for each in CONTROLS.values()]
        print(f"| `{Path(path).name.split('.')[0]}` |", " | ".join(gaps), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
