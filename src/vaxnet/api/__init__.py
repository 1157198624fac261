"""A short file for each public call, which checks its arguments and calls down."""
