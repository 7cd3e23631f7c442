"""From a formula to its hypergraph, a partition and the blocks' formulas. Internal."""
