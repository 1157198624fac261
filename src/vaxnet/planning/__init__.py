"""One question to one certified plan, for people or for groups."""
