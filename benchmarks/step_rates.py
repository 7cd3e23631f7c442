"""Steps a second of each algorithm beside UBCSAT's, and flips a second of tassat beside TaSSAT's.

    python benchmarks/step_rates.py UBCSAT TASSAT FORMULA... [--rounds N] [--only NAME,...]

The formulas must be plain DIMACS. They are solved too soon for the difference between two flip
limits that `pipeline bench` takes, so both sides start afresh after a model or 100 000 steps, and
report their own rate without the reading.
"""

import argparse
import math
import re
import subprocess
import time
from statistics import median

import numpy as np

from formula.index import Index, build_index
from formula.io.reader import read_formula
from sls.searcher import Searcher
from sls.table import parse_algorithms

CUTOFF = 100_000
SECONDS = 0.4
PLAIN = "gsat walksat novelty novelty+ novelty++ novelty+p rnovelty+ adaptnovelty+ g2wsat"
UBCSAT_OPTIONS = {
    **{name: name for name in PLAIN.split()},
    "g2wsat+p": "g2wsat -prom 1 -div 0 -base 1 -wpdp 0.01",
    "adaptg2wsat": "adaptg2wsat -prom 1",
    "adaptg2wsat+p": "adaptg2wsat -prom 1 -base 1",
    "sparrow": "sparrow -v sat11",
    **{name: name for name in ("saps", "rsaps", "paws", "ddfw", "rots", "irots", "samd")},
}


def printed(command: list[str], pattern: str) -> float:
    output = subprocess.run(command, capture_output=True, text=True).stdout
    return float(re.findall(pattern, output)[-1])


def ubcsat_rate(program: str, name: str, path: str, seed: int) -> float:
    """A limit on time would slow each of UBCSAT's steps, so a first run finds how many will fit."""
    options = f"-alg {UBCSAT_OPTIONS[name]} -cutoff {CUTOFF} -seed {seed} -r out null"

    def rate(runs: int) -> float:
        command = [program, *options.split(), "-runs", str(runs), "-i", path]
        return printed(command, r"FlipsPerSecond = (\S+)")

    return rate(math.ceil(SECONDS * rate(2) / CUTOFF))


def tassat_rate(program: str, path: str, seed: int) -> float:
    command = [program, "-v", path, str(seed), str(4 * CUTOFF)]
    return 1000 * printed(command, r"(\S+) thousand flips per second")


def our_rate(index: Index, name: str, seed: int) -> float:
    (algorithm,) = parse_algorithms(name)
    random = np.random.default_rng(seed)
    searcher = Searcher(index, algorithm, np.random.SeedSequence(seed))
    searcher.advance(1)  # loads the kernel
    began = time.perf_counter()
    while time.perf_counter() < began + SECONDS:
        searcher.restart(random.integers(2, size=index.num_variables, dtype=np.int8))
        searcher.advance(4 * CUTOFF if name == "tassat" else CUTOFF)
    work = searcher.flips if name == "tassat" else searcher.steps
    return work / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ubcsat")
    parser.add_argument("tassat")
    parser.add_argument("formulas", nargs="+")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default=",".join([*UBCSAT_OPTIONS, "tassat"]))
    given = parser.parse_args()
    indices = {path: build_index(read_formula(path)) for path in given.formulas}
    for name in given.only.split(","):
        cells = []
        for path, index in indices.items():
            ours, theirs = [], []
            for seed in range(1, given.rounds + 1):
                ours.append(our_rate(index, name, seed))
                if name == "tassat":
                    theirs.append(tassat_rate(given.tassat, path, seed))
                else:
                    theirs.append(ubcsat_rate(given.ubcsat, name, path, seed))
            ratio = median(one / other for one, other in zip(ours, theirs, strict=True))
            cells += [f"{median(ours) / 1e6:.2f}", f"{median(theirs) / 1e6:.2f}", f"{ratio:.1f}"]
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
