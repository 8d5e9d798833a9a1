"""One run at a time in a results folder. The system frees the lock however the run ends."""

import errno
import fcntl
import os
from pathlib import Path

from tailscan.errors import UserError
from tailscan.locations import STATE

HELD_BY_LAUNCHER = "TAILSCAN_LOCKED"


def lock_folder(out: Path) -> int | None:
    """The descriptor that holds the lock, or None on a file system that has no locks."""
    (out / STATE).mkdir(parents=True, exist_ok=True)
    descriptor = os.open(out / STATE / "lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise UserError(
                f"{out} is busy: another run is using it. Wait for it, or choose another --out"
            ) from None
        return None
    return descriptor
