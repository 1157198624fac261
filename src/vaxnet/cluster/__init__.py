"""Running many tasks on one large input: on threads, on any executor, or on Dask."""
