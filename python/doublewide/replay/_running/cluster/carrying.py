"""Running parts that travel inside their tasks, so that workers need no access to the log."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from doublewide._native import __version__
from doublewide.replay._running.cluster.connection import Cluster, check_version
from doublewide.replay._running.cluster.packing import pack, unpack
from doublewide.replay._running.job import Job, Outcome

_PARTS_PER_THREAD = 2


def carry(cluster: Cluster, job: Job, parts: Iterable[pa.Table]) -> Iterator[Outcome]:
    """Yield each part's outcome in order, holding only enough parts to keep the cluster busy."""
    pending: deque[Any] = deque()
    for part in parts:
        with cluster.calling(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            pending.append(cluster.client.submit(_run, job, pack(part), __version__, pure=False))
        while len(pending) > _PARTS_PER_THREAD * cluster.threads():
            yield cluster.result(pending.popleft())
    while pending:
        yield cluster.result(pending.popleft())


def _run(job: Job, packed: bytes, version: str) -> Outcome:
    check_version(version)
    # Dask runs one task on each of a worker's threads.
    return job.run(unpack(packed), threads=1)
