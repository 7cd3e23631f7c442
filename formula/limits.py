"""How large a formula may be, and how much memory its search takes."""

MAX_VARIABLES = 100_000_000
MAX_LITERALS = 2**31 - 1
MAX_CLAUSES = 2**31 - 2
MAX_WEIGHT = 2**63 - 1
MAX_TOTAL_WEIGHT = 2**64 - 2


def bytes_to_search(variables: int, clauses: int, literals: int, searchers: int = 1) -> int:
    """Estimate the memory of an index and its searchers, beyond the formula's own."""
    index = 12 * variables + 4 * clauses + 8 * literals
    return index + searchers * (20 * variables + 8 * clauses)
