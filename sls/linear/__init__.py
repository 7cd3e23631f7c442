"""Local search on sums, hard and soft."""
