"""Named pipelines and experiments, as TOML files. Internal."""
