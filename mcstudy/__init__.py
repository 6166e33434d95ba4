"""Monte Carlo studies on xarray and dask."""
