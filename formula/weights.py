"""The weights of MaxSAT, which are exact or refused."""

from typing import Any

from formula.limits import MAX_TOTAL_WEIGHT, MAX_WEIGHT
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError

HARD = -1  # the weight of a hard clause
HARD_COST = 2**64  # of a false hard clause: more than all soft weights together


def check_total_weight(weights: Ints, name: str) -> None:
    soft = weights[weights != HARD]
    # Summed in halves, which cannot overflow.
    total = (int((soft >> 32).sum()) << 32) + int((soft & 0xFFFFFFFF).sum())
    if total > MAX_TOTAL_WEIGHT:
        raise InputError(
            f"{name}: the soft weights add up to {total}, past the limit of {MAX_TOTAL_WEIGHT}; "
            "scale them down"
        )


def exact_weight(weight: Any, number: int) -> int:
    try:
        if 0 <= weight <= MAX_WEIGHT and int(weight) == weight:
            return int(weight)
    except (TypeError, ValueError, ArithmeticError):
        pass
    raise InputError(
        f"soft clause {number}: {repr(weight)[:40]} is not a weight that we can hold exactly; "
        f"give a whole number from 0 to {MAX_WEIGHT}"
    )
