"""The threads that streams share."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

# More than one, so that a stream of slow auctions does not hold up the other streams.
_LANES = 4


class Lanes:
    """Single threads, each with a queue. A busy stream keeps to one of them.

    Its next batch is then waiting when the last is done, and it takes neither the other streams'
    threads nor the core that the event loop needs to feed it.
    """

    def __init__(self) -> None:
        # For each lane, the stream of each batch that it holds.
        self._queues: dict[Executor, list[object]] = {
            ThreadPoolExecutor(1, "stream"): [] for _ in range(_LANES)
        }

    @contextlib.contextmanager
    def join(self, stream: object) -> Iterator[Executor]:
        """Hold a place for one batch: in the stream's lane, or else in the shortest."""
        lane, queue = min(self._queues.items(), key=lambda q: (stream not in q[1], len(q[1])))
        queue.append(stream)
        try:
            yield lane
        finally:
            queue.remove(stream)
