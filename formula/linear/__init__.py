"""A formula as the rows of a 0-1 program, for all that reads sums without encoding them."""
