"""The searches for plans and for the vectors that prove them."""
