"""The file in which a worker keeps its counters, for the supervisor to read."""

import os
import sys
import tempfile
from typing import IO

from doublewide._native import Counters


def create_counters_file() -> IO[bytes]:
    """Make a nameless file of zeroed counters, on Linux without needing a writable disk."""
    if sys.platform == "linux":
        file: IO[bytes] = os.fdopen(os.memfd_create("doublewide-counters"), "r+b")
    else:
        file = tempfile.TemporaryFile()  # noqa: SIM115
    file.truncate(Counters.FILE_BYTES)
    return file
