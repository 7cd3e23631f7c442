"""A run's options, its state, its way through the stages and its result."""
