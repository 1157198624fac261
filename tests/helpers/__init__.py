"""What the tests share: oracles, files, the command, and the real networks."""
