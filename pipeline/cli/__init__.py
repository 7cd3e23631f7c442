"""The command line. Only this package prints, handles signals and chooses exit codes."""
