"""One run from start to end: its plan, its input, its supervision and its trace."""
