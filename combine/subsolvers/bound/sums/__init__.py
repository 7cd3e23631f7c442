"""Prices on sums: a lower bound for a formula with sums, and help for its search.

1. `program.py` solves the linear program of all rows roughly, with the kernel of `gradient.py`.
2. `pricing.py` rounds its prices to integers. Any prices give a bound, which `check.py` recounts.
3. `residual.py` keeps the prices of the sums and drops those of the clauses. What is left has only
   clauses, so it falls into blocks however long the sums were. The folder above bounds those.
4. `diving.py` rounds the program's values to assignments, with `propagation.py`.
5. `cores.py` improves those by local search, on the variables of least reduced cost.
6. `narrowing.py` tells the other searches which variables it can leave alone.

`subsolver.py` shares its time among these steps, and `root.py` decides when the first is over.
"""
