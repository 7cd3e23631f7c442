"""Lower bounds for MaxSAT, from prices and from blocks that are solved by bucket elimination.

1. `relaxation.py` writes the formula as rows over costs, in integers.
2. `prices.py` finds a price for each row. Any prices give a bound, which `check.py` recounts.
3. What the prices leave of the cost is never negative. `cutting.py` and `blocks.py` split it into
   blocks, which `plan.py` and `elimination.py` bound one by one. Their results add up.
4. `narrowing.py` tells the search which variables it can leave alone.

`subsolver.py` goes through these steps. `pricer.py` and `sweep.py` share them among threads.
A formula with sums goes to `sums/` first.
"""
