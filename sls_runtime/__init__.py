"""What knows nothing of SAT: halting, child processes, files, limits, parameters. Internal."""

VERSION = "0.4.0"
