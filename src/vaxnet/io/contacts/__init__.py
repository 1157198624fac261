"""What a table means: its columns, ids and weights."""
