"""Experiments: from a TOML file to stored runs. Internal."""
