"""Matrices of groups, their sizes, and plans for them."""
