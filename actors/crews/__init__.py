"""Where workers live: in this process, in virtual time, in child processes, on Dask or in tabs."""
