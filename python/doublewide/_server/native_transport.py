"""The native transport. It runs on threads of its own, in `rust_core/server`."""

import asyncio

from doublewide import _native
from doublewide._server.assignment import Tls
from doublewide._server.reflection import reflect
from doublewide._server.settings import Settings, usable_cores


class NativeTransport:
    def __init__(self, settings: Settings, tls: Tls | None, service: _native.Service) -> None:
        self._server = _native.NativeServer(service, settings, usable_cores(), tls, reflect)
        self.port = self._server.port

    def set_tls(self, tls: Tls) -> None:
        self._server.set_tls(tls)

    async def report_not_serving(self) -> None:
        self._server.report_not_serving()

    async def drain(self) -> None:
        await asyncio.to_thread(self._server.drain)
