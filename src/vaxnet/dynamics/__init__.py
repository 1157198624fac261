"""The epidemic in time: mean field, stochastic runs and the exact chain."""
