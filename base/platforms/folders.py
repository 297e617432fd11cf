"""Folders that simcrew makes for a while, and the names of the files in them."""

import contextlib
import os
import shutil
import stat
import sys
from pathlib import Path

IGNORES_CASE = sys.platform in ("win32", "darwin")  # As their disks usually do.


def remove(folder: str | Path) -> None:
    """With as much as can be removed. On Windows a file that is read-only must be freed first."""
    shutil.rmtree(folder, ignore_errors=True)
    if not os.path.lexists(folder):
        return
    for parent, folders, files in os.walk(folder):
        for path in (os.path.join(parent, name) for name in (*folders, *files)):
            if not os.path.islink(path):
                with contextlib.suppress(OSError):
                    os.chmod(path, os.stat(path).st_mode | stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)
