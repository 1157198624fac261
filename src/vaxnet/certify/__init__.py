"""Witnesses and bounds, evaluated at given vectors. This layer imports no solver."""
