"""Locks that the system drops when their owner dies, so that none is ever stale."""

import errno
import fcntl
import os
import sys
from pathlib import Path

from windtail.core.hashing import digest


class Locks:
    """Any number of named locks, each a byte of one empty file. They belong to the process."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        self._supported = True

    def take(self, name: bytes) -> bool:
        """Take a lock, and return False if a live process holds it."""
        try:
            if self._supported:
                fcntl.lockf(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, int.from_bytes(digest(name)[:7]))
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                return False
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                raise
            self._supported = False
            print(f"{self._path.parent} has no file locks: two studies at once may repeat a run", file=sys.stderr)
        return True

    def close(self) -> None:
        os.close(self._descriptor)

    def release_all(self) -> None:
        if self._supported:
            fcntl.lockf(self._descriptor, fcntl.LOCK_UN)
