"""Partial doses: the undirected and directed solvers."""
