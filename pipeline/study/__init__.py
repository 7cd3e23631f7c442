"""`pipeline study`: whether partitioning helps on the user's own formulas."""
