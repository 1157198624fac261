"""A compiler cache that cannot be trusted."""

import numpy as np
from numba.core import caching

from vaxnet.linalg.kernel import kernel


def doubled(values):
    return 2 * values[0]


def test_a_damaged_cache_is_mended_and_a_full_disk_is_no_obstacle(tmp_path, monkeypatch):
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))

    def hits():
        compiled = kernel(doubled)
        assert compiled(np.ones(1)) == 2
        return sum(compiled.stats.cache_hits.values())

    assert (hits(), hits()) == (0, 1)
    for pattern in ("*.nbi", "*.nbc"):
        next(tmp_path.rglob(pattern)).write_bytes(b"")
        assert (hits(), hits()) == (0, 1)

    def fail(*_):
        raise OSError("No space left on device")

    next(tmp_path.rglob("*.nbi")).unlink()
    monkeypatch.setattr(caching.IndexDataCacheFile, "save", fail)
    assert (hits(), hits()) == (0, 0)
