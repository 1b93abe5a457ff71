"""Running the parts of a log on a Dask cluster.

Parts travel inside their tasks. So workers need no access to the log, and the scheduler can hand
a dead worker's parts to another.
"""

import warnings
from collections import deque
from collections.abc import Generator, Iterable
from typing import Any

import pyarrow as pa

from doublewide._native import __version__
from doublewide.replay._running.job import Job, Outcome

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_PARTS_PER_THREAD = 2


def connect(address: str) -> Any:
    """Return a Dask client, once the cluster has a worker that can run auctions."""
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise ImportError(
            "replay on a cluster needs the dask extra: pip install 'doublewide[dask]'"
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from error
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        client.close()
        raise ConnectionError(f"the Dask scheduler at {address} has no workers") from error
    return client


def run_on_cluster(client: Any, job: Job, parts: Iterable[pa.Table]) -> Generator[Outcome]:
    """Yield each part's outcome in order, holding only enough parts to keep the cluster busy."""
    pending: deque[Any] = deque()
    for part in parts:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            pending.append(client.submit(_run_part, job, _pack(part), __version__, pure=False))
        while len(pending) > _PARTS_PER_THREAD * sum(client.nthreads().values()):
            yield _result(pending.popleft())
    while pending:
        yield _result(pending.popleft())


def _result(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except Exception as error:
        raise ConnectionError(f"the Dask cluster failed: {error}") from error
    return outcome


def _pack(part: pa.Table) -> bytes:
    """Pickling a slice would send the whole table that it was cut from."""
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4")
    with pa.ipc.new_stream(sink, part.schema, options=options) as writer:
        writer.write_table(part)
    return bytes(sink.getvalue())


def _run_part(job: Job, packed: bytes, version: str) -> Outcome:
    if version != __version__:
        raise RuntimeError(f"a worker has doublewide {__version__}, and the client {version}")
    # Dask runs one task on each of a worker's threads.
    return job.run(pa.ipc.open_stream(packed).read_all(), threads=1)
