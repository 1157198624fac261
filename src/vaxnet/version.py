"""The release number, which saved plans record."""

__version__ = "0.3.0"
