"""Cells: delimited text, workbooks, R data and frames, and the numbers and times in them."""
