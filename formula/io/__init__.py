"""From bytes to a formula or an assignment, and back."""
