"""Li's FeinInit from the public names, with a partition of our own, beside the built-in stages."""

import numpy as np

import pipeline

formula = pipeline.generate("combine", 20_000, ratio=4.0, z=0.004)
halves = pipeline.Partition(formula, np.arange(formula.num_variables) // 20_000)

# Solve each block without the cut, and merge the assignments into a start for the whole formula.
start, flips = [], 0
for block in range(halves.num_blocks):
    part = pipeline.solve(halves.block(block), stages="portfolio", threads=1)
    start += (np.sign(part.assignment) * halves.variables(block)).tolist()
    flips += part.flips
ours = pipeline.solve(formula, stages="portfolio", phases=start, threads=1)

built_in = pipeline.solve(formula, stages="feininit,portfolio", partition=halves, threads=1)
print(halves)
print(f"by hand:  {ours.status} after {flips + ours.flips} flips")
print(f"built in: {built_in.status} after {built_in.flips} flips")
