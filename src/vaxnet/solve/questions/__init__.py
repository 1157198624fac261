"""Target, budget and frontier, on one pipeline."""
