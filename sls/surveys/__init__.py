"""Survey propagation, and the guesses that it guides."""
