"""Whom to vaccinate to stop an outbreak at the least cost, with a proof and a bound.

The names in __init__.pyi, and those of `vaxnet.paper` and `vaxnet.figures`, are the public ones.
Each is imported when it is first used, so that the command starts quickly.

The examples in docstrings assume `import vaxnet`, `import networkx as nx` and
`import polars as pl`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
