"""Pictures of one formula or run. Importing its modules needs the extra `plot`."""
