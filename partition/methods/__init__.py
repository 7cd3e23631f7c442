"""The ways to find a partition, and the choice between them."""
