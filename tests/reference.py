"""A folder of reference data that lacks some parts, as `make reference-data` builds it."""

from pathlib import Path

import pytest


def skipping_what_it_lacks(root):
    """Return the folder as a path that skips the test which steps into a missing part."""
    from seisdepth.datasets.real.reference import lacking

    missing = [root / part for part in lacking(root)]

    class Partial(type(root)):
        def __truediv__(self, name):
            path = Path(self) / name
            for part in missing:
                if path.is_relative_to(part):
                    pytest.skip(f"the reference data lack {part.relative_to(root)}")
            return guarded(path)

    def guarded(path):
        return Partial(path) if any(part.is_relative_to(path) for part in missing) else path

    return guarded(root)
