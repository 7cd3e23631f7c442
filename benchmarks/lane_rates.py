"""Compare the flips that annealing tries in a second, in lanes and in the scalar loop.

python benchmarks/lane_rates.py FILE...
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np

import pipeline
from formula.index import Index, build_index
from sls.anneal.field import field_of, weights_of
from sls.anneal.sweeps import PROGRESS, Anneal, melt, sweep_lanes, sweep_one, thresholds
from sls_runtime.arrays import scalars
from sls_runtime.jit.lanes import WIDTH, empty_lanes

SWEEPS = 100
HOTTEST, COLDEST = 0.5, 0.05
PENALTY = 1.5
ROUNDS = 5


def tries_a_second(index: Index, variables: int, lanes: bool) -> float:
    field, size = field_of(index, weights_of(index, PENALTY), HOTTEST, lanes)
    state = empty_lanes(size // WIDTH) if field.stride == WIDTH else np.zeros(size, np.int32)
    temperatures = np.linspace(HOTTEST, COLDEST, SWEEPS)
    anneal = Anneal(field, state, temperatures, thresholds(), scalars(PROGRESS))
    melt(anneal, np.zeros(variables, np.int8))
    visits = SWEEPS * len(field.variables)
    words = np.random.default_rng(0).integers(2**63, size=visits)  # more than it needs
    sweep = sweep_lanes if field.stride == WIDTH else sweep_one
    start = time.perf_counter()
    sweep(anneal, words)
    return float(visits * field.stride / (time.perf_counter() - start))


def main() -> None:
    print("file, millions a second in lanes, in the scalar loop, ratio")
    for path in map(Path, sys.argv[1:]):
        formula = pipeline.read(path)
        index, variables = build_index(formula), formula.num_variables
        rounds = [
            [tries_a_second(index, variables, lanes) / 1e6 for lanes in (True, False)]
            for _ in range(ROUNDS)
        ]
        in_lanes, scalar = map(statistics.median, zip(*rounds, strict=True))
        print(f"{path.name}, {in_lanes:.0f}, {scalar:.0f}, {in_lanes / scalar:.1f}")


if __name__ == "__main__":
    main()
