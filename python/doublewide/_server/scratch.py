"""What a server needs of files, even in a container whose root is read-only."""

import os
import tempfile
from typing import IO

from doublewide._native import Counters

_MEMORY_DIRECTORY = "/dev/shm"


def scratch_directory() -> str | None:
    """The `dir` to give to `tempfile`."""
    return _MEMORY_DIRECTORY if os.access(_MEMORY_DIRECTORY, os.W_OK) else None


def create_counters_file() -> IO[bytes]:
    """Make a nameless file of zeroed counters, for a worker to keep and the supervisor to read."""
    # Missing on macOS, and from Pythons that are built for an old glibc, such as conda's.
    if hasattr(os, "memfd_create"):
        file: IO[bytes] = os.fdopen(os.memfd_create("doublewide-counters"), "r+b")
    else:
        file = tempfile.TemporaryFile(dir=scratch_directory())  # noqa: SIM115
    file.truncate(Counters.FILE_BYTES)
    return file
