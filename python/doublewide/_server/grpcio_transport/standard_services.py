"""Health checking and reflection."""

import asyncio
from collections.abc import AsyncIterable, Awaitable, Callable
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from grpc_health.v1 import health, health_pb2

from doublewide import _native
from doublewide._protocol import SERVICE, WORKERS_TRAILER
from doublewide._server import reflection
from doublewide._server.grpcio_transport.service import Handlers, with_statuses

_Context = grpc.aio.ServicerContext[Any, Any]
_StreamHandler = Callable[[Any, _Context], Awaitable[None]]


class StandardServices:
    def __init__(self, workers: int, draining: asyncio.Event) -> None:
        self._workers = workers
        self._draining = draining
        self._health = health.aio.HealthServicer()

    async def report_serving(self) -> None:
        await self._health.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)

    async def report_not_serving(self) -> None:
        await self._health.enter_graceful_shutdown()

    def handlers_by_service(self) -> dict[str, Handlers]:
        codec = (
            health_pb2.HealthCheckRequest.FromString,
            health_pb2.HealthCheckResponse.SerializeToString,
        )
        watch = self._until_drain(self._health.Watch)
        reflect: grpc.RpcMethodHandler[bytes, bytes]
        reflect = grpc.stream_stream_rpc_method_handler(self._until_drain(_reflect))
        return {
            health.SERVICE_NAME: {
                "Check": grpc.unary_unary_rpc_method_handler(self._check, *codec),
                "List": grpc.unary_unary_rpc_method_handler(self._list),
                "Watch": grpc.unary_stream_rpc_method_handler(watch, *codec),
            },
            **{name: {"ServerReflectionInfo": reflect} for name in reflection.SERVICES},
        }

    async def _check(self, request: Any, context: _Context) -> Any:
        context.set_trailing_metadata([(WORKERS_TRAILER, str(self._workers))])
        return await self._health.Check(request, context)

    async def _list(self, _: bytes, context: _Context) -> bytes:
        statuses = {
            name: await self._health.Check(health_pb2.HealthCheckRequest(service=name), context)
            for name in ("", SERVICE)
        }
        listing = health_pb2.HealthListResponse(statuses=statuses)  # type: ignore[attr-defined]
        return bytes(listing.SerializeToString())

    def _until_drain(self, handler: _StreamHandler) -> _StreamHandler:
        """End a stream when the server drains. Left open, it would use up the whole grace."""

        async def handle(request: Any, context: _Context) -> None:
            handling = asyncio.ensure_future(handler(request, context))
            drained = asyncio.ensure_future(self._draining.wait())
            try:
                await asyncio.wait([handling, drained], return_when=asyncio.FIRST_COMPLETED)
                if not handling.done():
                    raise _native.Service.shutting_down()
                handling.result()
            finally:
                handling.cancel()
                drained.cancel()

        return with_statuses(handle)


async def _reflect(requests: AsyncIterable[bytes], context: _Context) -> None:
    async for request in requests:
        try:
            response = reflection.reflect(request)
        except DecodeError:
            details = "the request is not a message of this method"
            await context.abort(grpc.StatusCode.INVALID_ARGUMENT, details)
        await context.write(response)
