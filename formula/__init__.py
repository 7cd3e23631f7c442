"""What a problem is: reading, writing, checking, simplifying and generating formulas. Internal."""
