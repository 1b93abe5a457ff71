"""A worker's metrics, in memory that it shares with the supervisor.

Each worker alone writes its own `Counters`, from its event loop, so counting needs no lock. The
memory outlives a worker, so totals do not fall when one is replaced.
"""

import ctypes
import enum
import mmap
import os
import sys
import tempfile
from bisect import bisect_left
from typing import IO

from doublewide._errors import ErrorCode

SECONDS_BOUNDS = (
    *(0.000025, 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005),
    *(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0),
)
BATCH_BOUNDS = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 10_000)


class Method(enum.IntEnum):
    """The RPCs, named as in the proto."""

    RunAuction = 0
    RunAuctions = 1
    StreamAuctions = 2


class MethodCounters(ctypes.Structure):
    _fields_ = (
        ("auctions", ctypes.c_uint64),
        ("overloads", ctypes.c_uint64),
        ("abandoned", ctypes.c_uint64),
        ("refusals", ctypes.c_uint64 * len(ErrorCode)),
        ("seconds", ctypes.c_double),
        ("seconds_buckets", ctypes.c_uint64 * (len(SECONDS_BOUNDS) + 1)),
        ("batch_buckets", ctypes.c_uint64 * (len(BATCH_BOUNDS) + 1)),
    )

    def count(self, seconds: float, auctions: int, refusals: tuple[int, ...]) -> None:
        """Count one answered request, or one batch of a stream."""
        self.auctions += auctions
        self.seconds += seconds
        self.seconds_buckets[bisect_left(SECONDS_BOUNDS, seconds)] += 1
        self.batch_buckets[bisect_left(BATCH_BOUNDS, auctions)] += 1
        if any(refusals):
            for code, refused in enumerate(refusals):
                self.refusals[code] += refused


class Counters(ctypes.Structure):
    _fields_ = (
        ("methods", MethodCounters * len(Method)),
        ("open_streams", ctypes.c_uint64),
        # The supervisor writes these two.
        ("serving", ctypes.c_uint64),
        ("restarts", ctypes.c_uint64),
    )


def create_counters_file(workers: int) -> IO[bytes]:
    """Make a nameless file of zeroed counters, on Linux without needing a writable disk."""
    if sys.platform == "linux":
        file: IO[bytes] = os.fdopen(os.memfd_create("doublewide-counters"), "r+b")
    else:
        file = tempfile.TemporaryFile()  # noqa: SIM115
    file.truncate(workers * ctypes.sizeof(Counters))
    return file


def map_counters(descriptor: int) -> list[Counters]:
    """Map the file, and return each worker's part."""
    memory = mmap.mmap(descriptor, 0)
    offsets = range(0, len(memory), ctypes.sizeof(Counters))
    return [Counters.from_buffer(memory, offset) for offset in offsets]
