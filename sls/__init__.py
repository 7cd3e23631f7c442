"""One searcher on one formula: kernels, starts, random engines, the algorithms. Internal."""
