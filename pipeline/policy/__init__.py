"""The policy of the default run: which stages it runs, from what it sees of the formula.

`opening.py` leads to one of three tables: `random_sat.py`, `structured_sat.py` and `maxsat.py`.
A table is read once, from the top. Each rule whose condition holds has its moves made before the
next rule is looked at. The first answer ends the run, and so does a move that `is_last`.
`named_stages.py` has what `feininit`, `coupled` and `portfolio` do if no algorithm is named.

A unit of *work* is about 0.1 microseconds. A stage ends after its `work`, after `stall` steps
without a better cost, or when it has done its job. Otherwise it ends after half of the time that
is left, or after all of it if it is last or has share=1.
"""
