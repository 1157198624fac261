"""Doses for the fewest infections or the least harm: estimates by sampling, and never proofs."""
