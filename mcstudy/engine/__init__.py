"""Study, cells, dask tasks, checkpoints and the NetCDF file. Knows nothing of radio."""
