"""The stages: each a function from the state of a run to its report. Internal."""
