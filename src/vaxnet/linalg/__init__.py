"""Sparse kernels, spectra and resolvents. This layer knows only arrays."""
