"""Paths, for a process whose working folder may have been deleted."""

from __future__ import annotations

import os


def real_path(path: str | os.PathLike[str]) -> str:
    """The path with its links resolved. With no working folder, a relative one stays relative."""
    try:
        return os.path.realpath(path)
    except OSError:
        return os.path.normpath(path)
