"""Running on other machines, through Dask. Importing its modules needs the extra `cluster`."""
