"""Local search on sums with a weight for each row (after NuPBO: Chu, Cai, Luo, Lei, Peng 2023)."""

from formula.formula import Formula
from formula.index import Index, formula_of
from formula.linear.convert import fits_rows, rows_of
from sls.algorithms.nuwls import nuwls
from sls.core.walk import Setup, Walk
from sls.linear.ledger import new_ledger
from sls.linear.turns import Turns
from sls_runtime.errors import UsageError

_NUWLS_PATIENCE = 10_000_000


def nupbo(index: Index, walk: Walk, prices: str, whole: Formula | None = None) -> Setup:
    """`whole` is the formula if it has sums. The index then has its clauses."""
    formula = formula_of(index) if whole is None else whole
    if not fits_rows(formula):
        if whole is None:
            return nuwls(index, walk, _NUWLS_PATIENCE)
        raise UsageError("nupbo counts in 64 bits, and these sums are too large; choose nuwls")
    state = new_ledger(rows_of(formula), walk, formula.weights is not None)
    turns = Turns(state, prices == "yes")
    return Setup(
        state,
        turns,
        recount=lambda _: turns.restart(),
        search=lambda _, rule, words: rule.search(words),
        own_start=lambda _, given, __: turns.start(given),
    )
