"""The three auction RPCs, on raw bytes.

A small, easy request is answered on the event loop, where handing it to a thread would cost more
than the auction. The rest go to threads, with unary calls and streams in separate pools, so the
loop stays free for health checks and no kind of work can use up another's threads.
"""

import asyncio
import functools
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from time import perf_counter
from typing import Any, TypeAlias

import grpc

from doublewide import _native
from doublewide._errors import AuctionError, ErrorCode
from doublewide._protocol import status_of
from doublewide._server.counters import Counters, Method, MethodCounters
from doublewide._server.lanes import Lanes
from doublewide._server.pipeline import answer_in_order
from doublewide._server.settings import Settings

SHUTTING_DOWN = "the server is shutting down: retry"

Handlers: TypeAlias = "dict[str, grpc.RpcMethodHandler[Any, Any]]"
_Context = grpc.aio.ServicerContext[bytes, bytes]
_Handler = Callable[[Any, _Context], Awaitable[Any]]


class _UnavailableError(Exception):
    """The request is sound, but this server will not take it now."""


class AuctionService:
    def __init__(self, settings: Settings, counters: Counters, draining: asyncio.Event) -> None:
        self._settings = settings
        self._counters = counters
        self._draining = draining
        self._engine = _native.Engine(settings.max_effort, settings.max_request_bytes)
        # A thread for every admitted call: none waits behind a slow one.
        self._call_threads = ThreadPoolExecutor(settings.max_calls, "call")
        self._calls = 0
        self._lanes = Lanes()
        self._stream_turn = asyncio.Lock()

    def handlers(self) -> Handlers:
        unary, stream = grpc.unary_unary_rpc_method_handler, grpc.stream_stream_rpc_method_handler
        return {
            Method.RunAuction.name: unary(_with_statuses(self._unary(Method.RunAuction))),
            Method.RunAuctions.name: unary(_with_statuses(self._unary(Method.RunAuctions))),
            Method.StreamAuctions.name: stream(_with_statuses(self._stream)),
        }

    def _unary(self, method: Method) -> _Handler:
        counters: MethodCounters = self._counters.methods[method]
        batch = method is Method.RunAuctions

        async def answer(request: bytes, context: _Context) -> bytes:
            started = perf_counter()
            try:
                reply = self._engine.answer_if_quick(request, batch)
                if reply is None:
                    reply = await self._admit(request, batch, context, counters)
            except AuctionError as error:
                _count_refusal(counters, started, error)
                raise
            counters.count(perf_counter() - started, reply.auctions, reply.refusals)
            return reply.data

        return answer

    async def _admit(
        self, request: bytes, batch: bool, context: _Context, counters: MethodCounters
    ) -> _native.Reply:
        if self._calls >= self._settings.max_calls:
            raise _overloaded(counters, f"{self._calls} calls are running")
        self._calls += 1
        try:
            return await self._answer_on(self._call_threads, request, batch, context, counters)
        finally:
            self._calls -= 1

    async def _stream(self, _: object, context: _Context) -> None:
        counters: MethodCounters = self._counters.methods[Method.StreamAuctions]
        if (streams := self._counters.open_streams) >= self._settings.max_streams:
            raise _overloaded(counters, f"{streams} streams are open")

        answer = functools.partial(self._answer_batch, context=context, counters=counters)
        self._counters.open_streams += 1
        try:
            if not await answer_in_order(context, answer, until=self._draining):
                raise _UnavailableError(SHUTTING_DOWN)
        finally:
            self._counters.open_streams -= 1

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
                with self._lanes.join(context) as lane:
                    reply = await self._answer_on(lane, request, True, context, counters)
        except AuctionError as error:
            _count_refusal(counters, started, error)
            raise
        counters.count(perf_counter() - started, reply.auctions, reply.refusals)
        return reply.data

    async def _answer_on(
        self,
        threads: Executor,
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


def _overloaded(counters: MethodCounters, reason: str) -> _UnavailableError:
    counters.overloads += 1
    return _UnavailableError(f"overloaded, {reason}: retry with backoff")


def _with_statuses(handler: _Handler) -> _Handler:
    """Turn a handler's exceptions into its call's status."""

    async def handle(request: Any, context: _Context) -> Any:
        try:
            return await handler(request, context)
        except AuctionError as error:
            code, details, trailers = status_of(error)
        except _native.StoppedError:
            code, details, trailers = grpc.StatusCode.DEADLINE_EXCEEDED, "the deadline passed", ()
        except _UnavailableError as error:
            code, details, trailers = grpc.StatusCode.UNAVAILABLE, str(error), ()
        # `abort` leaves this frame in a reference cycle. Refused requests would pile up in it
        # until the next garbage collection, and just when the server is overloaded.
        del request
        return await context.abort(code, details, trailers)

    return handle
