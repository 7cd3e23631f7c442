"""How large a formula may be, and how much memory its search takes."""

MAX_VARIABLES = 100_000_000
MAX_LITERALS = 2**31 - 1
MAX_CLAUSES = 2**31 - 2
MAX_WEIGHT = 2**63 - 1
MAX_TOTAL_WEIGHT = 2**64 - 2
MAX_DECIMALS = 50  # of a weight
MOST_MASK_BYTES = 2**23  # for each searcher that has a bit for every literal and clause


def bytes_to_index(variables: int, clauses: int, literals: int) -> int:
    return 12 * variables + 4 * clauses + 8 * literals


def bytes_to_search(variables: int, clauses: int, keeps_scores: bool = False) -> int:
    """Estimate the memory of one searcher, beyond that of the index."""
    return 56 * variables + 40 * clauses if keeps_scores else 20 * variables + 8 * clauses
