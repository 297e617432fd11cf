"""Workers on other machines, reached through Dask."""
