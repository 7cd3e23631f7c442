"""Shrinking a formula without changing whether it has a model: one technique a module."""
