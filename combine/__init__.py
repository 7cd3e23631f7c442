"""Many searchers: racing, cooperating, solving blocks and merging. Internal."""
