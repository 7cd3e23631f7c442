"""The commands as typer declares them, with their help and their messages about bad usage."""
