"""Blocks as decision diagrams, joined by prices on the rows between them.

1. `cuts.py` chooses the rows to cut. The components of the others are the blocks.
2. `layers.py` and `layout.py` group each block's variables into layers, and put those in order.
3. `compiling.py` makes a diagram of each block by `building.py`. Rows that do not fit are priced.
4. `cooling.py` lets the prices settle at falling temperatures. `paths.py` has the passes over the
   diagrams, and `prices.py` the steps. Any prices prove a bound, which `check.py` checks.
5. `dives.py` restricts each block to its cheapest paths, and `tolls.py` makes the blocks agree.
"""
