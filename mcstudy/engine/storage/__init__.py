"""Finished cells on disk: paths and locks, checkpoints, the NetCDF file, resuming and merging."""
