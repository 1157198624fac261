"""Figures. They need no backend, so one that Matplotlib would refuse as it loads is passed over.

Notebooks export MPLBACKEND, and a command run from one may lack the backend that it names.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
