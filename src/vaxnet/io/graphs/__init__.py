"""Graph formats, one a file."""
