"""What a problem is: the formula, its index, checking, features and generating. Internal."""
