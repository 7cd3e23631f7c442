"""The state and the flip that a family of algorithms shares."""
