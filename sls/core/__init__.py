"""What every algorithm has: its walk, its random numbers, its starts and restarts."""
