"""Coverage by group: the local search, and the branching that bounds it."""
