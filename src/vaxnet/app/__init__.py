"""The page: a form in, one task in a worker, a report out. It is served on loopback alone."""
