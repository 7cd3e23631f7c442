"""Clauses, sums and soft groups as the user states them, and the limits on their size."""
