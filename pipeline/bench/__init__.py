"""Experiments: from a TOML file to runs, tables and plots. Internal."""
