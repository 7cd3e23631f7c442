"""Simulated annealing, with replicas that crossover merges."""
