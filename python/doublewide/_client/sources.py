"""Cutting serialized auctions into batches, from an iterable or an asynchronous one."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterable, Iterable
from typing import Protocol

BATCH_SECONDS = 0.05
_BATCH_AUCTIONS = 128
_BATCH_BYTES = 512 * 1024
_LONGEST_WAIT = 0.25


class Source(Protocol):
    ended: bool

    async def take(self, results_are_due: bool) -> list[bytes]:
        """Return the next batch, or an empty one if it is better not to wait for it."""

    def raise_failure(self) -> None:
        """Once it has ended, raise what ended it, if anything did."""

    async def close(self) -> None: ...


def _is_full(batch: list[bytes], size: int) -> bool:
    return len(batch) >= _BATCH_AUCTIONS or size >= _BATCH_BYTES


class PlainSource:
    """Reads on the caller's thread."""

    def __init__(self, auctions: Iterable[bytes]) -> None:
        self.ended = False
        self._auctions = iter(auctions)
        self._is_slow = False
        self._failure: Exception | None = None

    async def take(self, results_are_due: bool) -> list[bytes]:
        batch: list[bytes] = []
        # A slow source gains nothing from reading ahead, and its reader is waiting.
        if self._is_slow and results_are_due:
            return batch
        size, due = 0, time.monotonic() + BATCH_SECONDS
        try:
            for auction in self._auctions:
                batch.append(auction)
                size += len(auction)
                self._is_slow = time.monotonic() > due
                if self._is_slow or _is_full(batch, size):
                    return batch
        except Exception as failure:
            self._failure = failure
        self.ended = True
        return batch

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    async def close(self) -> None:
        pass


class AsyncSource:
    """Reads in a task, so that results flow while it waits. A batch is what has gathered."""

    def __init__(self, auctions: AsyncIterable[bytes]) -> None:
        self.ended = False
        self._batch: list[bytes] = []
        self._size = 0
        self._has_news, self._has_room = asyncio.Event(), asyncio.Event()
        self._reader = asyncio.create_task(self._read(auctions))
        self._reader.add_done_callback(lambda _: self._has_news.set())

    async def _read(self, auctions: AsyncIterable[bytes]) -> None:
        async for auction in auctions:
            self._batch.append(auction)
            self._size += len(auction)
            self._has_news.set()
            if _is_full(self._batch, self._size):
                self._has_room.clear()
                await self._has_room.wait()

    async def take(self, results_are_due: bool) -> list[bytes]:
        # Gives the reader a turn.
        await asyncio.sleep(0)
        if not results_are_due:
            # Not for ever, so that the stream notices if its client is closed.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_WAIT):
                    await self._has_news.wait()
        batch, self._batch, self._size = self._batch, [], 0
        self.ended = self._reader.done()
        self._has_news.clear()
        self._has_room.set()
        return batch

    def raise_failure(self) -> None:
        self._reader.result()

    async def close(self) -> None:
        self._reader.cancel()
        await asyncio.gather(self._reader, return_exceptions=True)
