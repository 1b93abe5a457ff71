"""The three auction RPCs, on raw bytes.

A small, easy request is answered on the event loop, where handing it to a thread would cost more
than the auction. The rest go to threads, with unary calls and streams in separate pools, so the
loop stays free for health checks and no kind of work can use up another's threads.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import Any, NoReturn, TypeAlias

import grpc

from doublewide import _native
from doublewide._errors import AuctionError, ErrorCode
from doublewide._protocol import status_of
from doublewide._server.counters import Counters, Method, MethodCounters
from doublewide._server.pipeline import answer_in_order
from doublewide._server.settings import Settings

SHUTTING_DOWN = "the server is shutting down: retry"

# More than one, so that a stream of slow auctions does not hold up the other streams.
_STREAM_THREADS = 4

Handlers: TypeAlias = "dict[str, grpc.RpcMethodHandler[Any, Any]]"
_Context = grpc.aio.ServicerContext[bytes, bytes]


class AuctionService:
    def __init__(self, settings: Settings, counters: Counters, draining: asyncio.Event) -> None:
        self._settings = settings
        self._counters = counters
        self._draining = draining
        self._engine = _native.Engine(settings.max_effort, settings.max_request_bytes)
        # A thread for every admitted call: none waits behind a slow one.
        self._call_threads = ThreadPoolExecutor(settings.max_calls, "call")
        self._calls = 0
        self._stream_threads = ThreadPoolExecutor(_STREAM_THREADS, "stream")
        self._stream_turn = asyncio.Lock()

    def handlers(self) -> Handlers:
        return {
            Method.RunAuction.name: self._unary(Method.RunAuction),
            Method.RunAuctions.name: self._unary(Method.RunAuctions),
            Method.StreamAuctions.name: grpc.stream_stream_rpc_method_handler(self._stream),
        }

    def _unary(self, method: Method) -> "grpc.RpcMethodHandler[bytes, bytes]":
        counters: MethodCounters = self._counters.methods[method]
        batch = method is Method.RunAuctions

        async def handle(request: bytes, context: _Context) -> bytes:
            started = perf_counter()
            try:
                reply = self._engine.answer_if_quick(request, batch)
                if reply is None:
                    reply = await self._answer_call(request, batch, context, counters)
            except AuctionError as error:
                _count_refusal(counters, started, error)
                await context.abort(*status_of(error))
            except _native.StoppedError:
                await _report_deadline(context)
            counters.count(perf_counter() - started, reply.auctions, reply.refusals)
            return reply.data

        return grpc.unary_unary_rpc_method_handler(handle)

    async def _answer_call(
        self, request: bytes, batch: bool, context: _Context, counters: MethodCounters
    ) -> _native.Reply:
        if self._calls >= self._settings.max_calls:
            await _report_overload(context, counters, f"{self._calls} calls are running")
        self._calls += 1
        try:
            return await self._answer_on(self._call_threads, request, batch, context, counters)
        finally:
            self._calls -= 1

    async def _stream(self, _: object, context: _Context) -> None:
        counters: MethodCounters = self._counters.methods[Method.StreamAuctions]
        if (streams := self._counters.open_streams) >= self._settings.max_streams:
            await _report_overload(context, counters, f"{streams} streams are open")

        async def answer(request: bytes) -> bytes:
            return await self._answer_batch(request, context, counters)

        self._counters.open_streams += 1
        try:
            complete = await answer_in_order(context, answer, until=self._draining)
        except AuctionError as error:
            await context.abort(*status_of(error))
        except _native.StoppedError:
            await _report_deadline(context)
        finally:
            self._counters.open_streams -= 1
        if not complete:
            await context.abort(grpc.StatusCode.UNAVAILABLE, SHUTTING_DOWN)

    async def _answer_batch(
        self, request: bytes, context: _Context, counters: MethodCounters
    ) -> bytes:
        started = perf_counter()
        # One batch per pass of the event loop. A unary call needs several passes, and would
        # otherwise wait in each of them for a batch of every busy stream.
        async with self._stream_turn:
            await asyncio.sleep(0)
        try:
            reply = self._engine.answer_if_quick(request, True)
            if reply is None:
                threads = self._stream_threads
                reply = await self._answer_on(threads, request, True, context, counters)
        except AuctionError as error:
            _count_refusal(counters, started, error)
            raise
        counters.count(perf_counter() - started, reply.auctions, reply.refusals)
        return reply.data

    async def _answer_on(
        self,
        threads: ThreadPoolExecutor,
        request: bytes,
        batch: bool,
        context: _Context,
        counters: MethodCounters,
    ) -> _native.Reply:
        stop = _native.Stop(context.time_remaining())
        loop = asyncio.get_running_loop()
        try:
            return await loop.run_in_executor(threads, self._engine.answer, request, batch, stop)
        except (asyncio.CancelledError, _native.StoppedError):
            stop.cancel()
            counters.abandoned += 1
            raise


def _count_refusal(counters: MethodCounters, started: float, error: AuctionError) -> None:
    refusals = tuple(int(code is error.code) for code in ErrorCode)
    counters.count(perf_counter() - started, 1, refusals)


async def _report_overload(context: _Context, counters: MethodCounters, reason: str) -> NoReturn:
    counters.overloads += 1
    await context.abort(grpc.StatusCode.UNAVAILABLE, f"overloaded, {reason}: retry with backoff")


async def _report_deadline(context: _Context) -> NoReturn:
    await context.abort(grpc.StatusCode.DEADLINE_EXCEEDED, "the deadline passed")
