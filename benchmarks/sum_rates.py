"""Flips a second of nupbo on OPB files.

    python benchmarks/sum_rates.py FILE...

Each figure counts the processor time of two seconds, after a first one. It includes the work on
the prices, and both flips of a pair, but no flip that was only weighed.
"""

import sys
import time
from pathlib import Path

import numpy as np

import pipeline
from formula.linear.normal import normalised
from formula.view import View
from sls.compact import searcher_on
from sls.table import ALGORITHMS


def flip_rate(path: str, seed: int = 1) -> float:
    formula = pipeline.read(path)
    view = normalised(View(formula, formula))
    searcher = searcher_on(view.formula, ALGORITHMS["nupbo"](), np.random.SeedSequence(seed))
    for seconds in (1, 2):
        began, before = time.thread_time(), searcher.flips
        while time.thread_time() < began + seconds:
            if not searcher.advance(8192):
                sys.exit(f"{path} was solved too soon to be timed")
    return (searcher.flips - before) / (time.thread_time() - began)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(f"| `{Path(name).name}` | {flip_rate(name):.0f} |", flush=True)
