"""Bytes: files, archives and encodings."""
