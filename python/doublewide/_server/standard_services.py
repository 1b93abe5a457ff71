"""Health checking and reflection."""

import asyncio
from collections.abc import AsyncIterable, Awaitable, Callable
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from doublewide._protocol import SERVICE, WORKERS_TRAILER
from doublewide._server.service import SHUTTING_DOWN, Handlers

_Context = grpc.aio.ServicerContext[Any, Any]
_StreamHandler = Callable[[Any, _Context], Awaitable[None]]

# The library speaks v1alpha only. v1 has the same messages under another name.
_REFLECTION_V1 = "grpc.reflection.v1.ServerReflection"


class StandardServices:
    def __init__(self, workers: int, draining: asyncio.Event) -> None:
        self._workers = workers
        self._draining = draining
        self._health = health.aio.HealthServicer()
        # The stubs take its async generator for a coroutine.
        self._reflection: Any = reflection.aio.ReflectionServicer(
            [SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME]
        )

    async def report_serving(self) -> None:
        await self._health.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)

    async def report_not_serving(self) -> None:
        await self._health.enter_graceful_shutdown()

    def handlers_by_service(self) -> dict[str, Handlers]:
        codec = (
            health_pb2.HealthCheckRequest.FromString,
            health_pb2.HealthCheckResponse.SerializeToString,
        )
        check = grpc.unary_unary_rpc_method_handler(self._check, *codec)
        watch = grpc.unary_stream_rpc_method_handler(self._until_drain(self._health.Watch), *codec)
        reflect = grpc.stream_stream_rpc_method_handler(
            self._until_drain(self._reflect),
            reflection_pb2.ServerReflectionRequest.FromString,
            reflection_pb2.ServerReflectionResponse.SerializeToString,
        )
        return {
            health.SERVICE_NAME: {"Check": check, "Watch": watch},
            reflection.SERVICE_NAME: {"ServerReflectionInfo": reflect},
            _REFLECTION_V1: {"ServerReflectionInfo": reflect},
        }

    async def _check(self, request: Any, context: _Context) -> Any:
        context.set_trailing_metadata([(WORKERS_TRAILER, str(self._workers))])
        return await self._health.Check(request, context)

    async def _reflect(self, requests: AsyncIterable[Any], context: _Context) -> None:
        async for response in self._reflection.ServerReflectionInfo(requests, context):
            await context.write(response)

    def _until_drain(self, handler: _StreamHandler) -> _StreamHandler:
        """End a stream when the server drains. Left open, it would use up the whole grace."""

        async def handle(request: Any, context: _Context) -> None:
            handling = asyncio.ensure_future(handler(request, context))
            drained = asyncio.ensure_future(self._draining.wait())
            try:
                await asyncio.wait([handling, drained], return_when=asyncio.FIRST_COMPLETED)
                if handling.done():
                    handling.result()
                    return
            finally:
                handling.cancel()
                drained.cancel()
            await context.abort(grpc.StatusCode.UNAVAILABLE, SHUTTING_DOWN)

        return handle
