"""Reasoning that resolution cannot do: counting, sums modulo 2, and symmetry.

Each specialist looks for its structure with kernels, reasons in a child process, and has what it
claims checked by `checks.py`, which shares no code with it.
"""
