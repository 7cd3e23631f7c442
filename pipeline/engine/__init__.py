"""A run: its state, its way through the stages, its supervision and its result."""
