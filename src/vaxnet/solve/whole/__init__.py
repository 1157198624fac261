"""Whole doses: release, exchange, roll-out and the paper's rules."""
