"""The searches for certificates."""
